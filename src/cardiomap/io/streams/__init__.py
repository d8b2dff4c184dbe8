"""Signals that arrive over time, and their record on disk."""

from cardiomap.io.streams.chunks import Chunk, Stream
from cardiomap.io.streams.sources import is_lsl, open_stream

__all__ = ["Chunk", "Stream", "is_lsl", "open_stream"]
