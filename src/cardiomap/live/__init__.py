"""Live mode: a study of a stream's latest epoch, again and again."""

from cardiomap.live.watching import Notice, Update, watch

__all__ = ["Notice", "Update", "watch"]
