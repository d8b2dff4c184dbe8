"""Tell samples that were lost from those that are only late, by their time stamps."""

from collections.abc import Iterator

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.io.recordings.lost_samples import CATCH_UP_S, LEAST_GAP_S

STALE_S = 3600.0  # A longer jump in the stamps is taken for a clock that was reset.


class Arrivals:
    """After a jump in the time stamps, holds samples back until the sender catches up or the loss is certain."""

    def __init__(self, n_leads: int, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._signals: FloatArray = np.empty((n_leads, 0), np.float32)
        self._stamps: FloatArray = np.empty(0)
        self.last_stamp: float | None = None
        """The time stamp of the last sample that `take` gave."""

    def add(self, signals: FloatArray, stamps: FloatArray) -> None:
        self._signals, self._stamps = np.hstack([self._signals, signals]), np.append(self._stamps, stamps)

    def take(self, *, everything: bool = False) -> Iterator[tuple[int, FloatArray]]:
        """Runs of samples, each with the number that were lost before it."""
        while len(stamps := self._stamps):
            before = stamps[0] if self.last_stamp is None else self.last_stamp
            lost = 0
            if stamps[0] - before > LEAST_GAP_S:
                late_s = stamps - before - np.arange(1, len(stamps) + 1) / self._rate_hz
                lasting_s = late_s[: round(CATCH_UP_S * self._rate_hz) + 1].min()
                if lasting_s > LEAST_GAP_S:
                    if not everything and len(stamps) <= CATCH_UP_S * self._rate_hz:
                        return
                    lost = round(min(lasting_s, STALE_S) * self._rate_hz)
            end = 1 + next(iter(np.flatnonzero(np.diff(stamps) > LEAST_GAP_S)), len(stamps) - 1)
            run, self.last_stamp = self._signals[:, :end], stamps[end - 1]
            self._signals, self._stamps = self._signals[:, end:], stamps[end:]
            yield lost, run
