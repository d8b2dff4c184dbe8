"""The choices of the high-frequency analysis."""

from dataclasses import dataclass

from cardiomap.core import SettingError
from cardiomap.core.value import Value
from cardiomap.high_frequency.bands import PAPER_BANDS_HZ


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """The settings of the high-frequency analysis.

    Parameters
    ----------
    bands_hz
        The lower and upper edge of each band. Bands that the sampling rate does not allow are left out.
    ultra_high
        At 2500 Hz or more, also give the times from sixteen bands between 150 and 1000 Hz.
    smoothing_hz
        The averaged envelopes are low-passed at this frequency.
    threshold
        The share of its height above which an envelope's centre of mass and width are taken.
    least_snr_db
        The least ratio of an envelope's peak to its noise level. With few beats a higher one is required.
    n_electrodes
        How many electrodes' envelopes are averaged for a point of the heart.
    max_angle_deg
        A point of the heart gets no time if no electrode lies this near its direction from the heart's centre.
    n_resamples
        The number of bootstrap resamples for the 95 % intervals.
    """

    bands_hz: tuple[tuple[float, float], ...] = PAPER_BANDS_HZ
    ultra_high: bool = True
    smoothing_hz: float = 40.0
    threshold: float = 0.5
    least_snr_db: float = 3.0
    n_electrodes: int = 3
    max_angle_deg: float = 60.0
    n_resamples: int = 200

    def __post_init__(self) -> None:
        bands = self.bands_hz
        for name, fits, allowed in (
            (
                "bands_hz",
                1 <= len(set(bands)) == len(bands) <= 32
                and all(low >= 60 and 50 <= high - low <= 500 for low, high in bands),
                "1 to 32 different pairs of edges, from 60 Hz up and 50 to 500 Hz apart",
            ),
            ("smoothing_hz", 10 <= self.smoothing_hz <= 100, "from 10 to 100"),
            ("threshold", 0.1 <= self.threshold <= 0.9, "from 0.1 to 0.9"),
            ("least_snr_db", 3 <= self.least_snr_db <= 60, "from 3 to 60"),
            ("n_electrodes", 1 <= self.n_electrodes <= 12, "from 1 to 12"),
            ("max_angle_deg", 0 < self.max_angle_deg <= 180, "above 0 and at most 180"),
            ("n_resamples", 50 <= self.n_resamples <= 2000, "from 50 to 2000"),
        ):
            if not fits:
                raise SettingError(
                    f"The setting high_frequency.{name} is {getattr(self, name)}, but must be {allowed}."
                )
