"""What every stream yields."""

from collections.abc import Generator
from dataclasses import dataclass

from cardiomap.core import FloatArray, Recording
from cardiomap.core.value import Value

# Short enough that the live view and Ctrl-C respond at once.
POLL_S = 0.1
LONGEST_CHUNK_S = 1.0


@dataclass(frozen=True, eq=False)
class Chunk(Value):
    """The samples of a stream that arrived together.

    Parameters
    ----------
    leads
        Gives the names, kinds and rate. Its own samples are not to be read.
    start
        The first sample's place from the start of the stream. Samples that were lost leave a gap.
    signals_mv
        Leads × samples.
    behind
        Whether more samples are waiting already.
    """

    leads: Recording
    start: int
    signals_mv: FloatArray
    behind: bool = False

    def continues(self, leads: Recording) -> bool:
        """Whether it has these leads, at their rate."""
        own = self.leads
        return own.lead_names == leads.lead_names and own.sampling_rate_hz == leads.sampling_rate_hz


Stream = Generator[Chunk | str | None, None, None]
"""Yields samples, a text that the user should see, or None after a short wait in which nothing came."""
