import numpy as np
import pytest

from cardiomap.core import Beat, LeadKind
from cardiomap.maps import count_extrema, integrate, standard_times_ms


def ramp(rate_hz, t_end_ms):
    times_ms = np.arange(round(0.5 * rate_hz)) * 1000 / rate_hz
    return Beat(
        signals_mv=np.array([np.ones_like(times_ms), times_ms / 100]),
        lead_names=("A", "B"),
        lead_kinds=(LeadKind.UNIPOLAR,) * 2,
        sampling_rate_hz=rate_hz,
        noise_mv=np.zeros(2),
        qrs_onset_ms=10.3,
        qrs_end_ms=101.7,
        t_end_ms=t_end_ms,
    )


@pytest.mark.parametrize("rate_hz", [125, 500, 2048])
def test_areas_are_in_mv_ms_at_any_rate(rate_hz):
    found = integrate(ramp(rate_hz, 400.1))
    for area, start, end in (
        (found.qrs_mv_ms, 10.3, 101.7),
        (found.stt_mv_ms, 101.7, 400.1),
        (found.qrst_mv_ms, 10.3, 400.1),
    ):
        assert area == pytest.approx([end - start, (end**2 - start**2) / 200])


def test_without_a_t_end_only_the_qrs_has_an_area():
    found = integrate(ramp(500, None))
    assert (found.stt_mv_ms, found.qrst_mv_ms) == (None, None)


def test_the_first_map_is_at_the_onset_and_the_last_at_the_end():
    assert standard_times_ms(ramp(500, None)) == pytest.approx(10.3 + 4.57 * np.arange(21))


def hills(*peaks):
    rows, columns = np.mgrid[:10, :15]
    return sum(
        size * np.exp(-((rows - row) ** 2 + ((columns - at + 7) % 15 - 7) ** 2) / 4)
        for row, at, size in peaks
    )


@pytest.mark.parametrize(("third", "count"), [(0.05, 2), (0.5, 3), (-0.5, 3)])
def test_only_prominent_extrema_count(third, count):
    assert count_extrema(hills((3, 3, 1), (6, 7, -1), (4, 12, third))) == count


def test_an_extremum_on_the_cut_counts_once():
    grid = hills((4, 0, 1), (5, 7, -1))
    assert (count_extrema(grid), count_extrema(grid, wraps=False)) == (2, 3)
