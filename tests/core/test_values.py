import numpy as np
import pytest

from cardiomap.core import Beat, Electrodes, GeometryError, LeadKind, SettingError, Surface
from cardiomap.core.leads import infer_kinds
from cardiomap.core.parallel import in_threads, reporting_to
from tests.synthetic import recording

SAMPLES = np.arange(3000.0).reshape(3, 1000)


def test_a_recording_reads_ranges_and_is_nan_outside():
    whole = recording(SAMPLES, 100)
    assert np.array_equal(whole.crop(2, 5).select(["3", "1"]).read(1, 2), SAMPLES[[2, 0], 300:400])
    assert np.array_equal(whole.read_samples(-1, 1)[0], [np.nan, 0], equal_nan=True)
    with pytest.raises(SettingError, match="between 0 and 10 s"):
        whole.read(11)


def test_kinds_can_be_overridden_by_pattern():
    changed = recording(SAMPLES, names=["EXG1", "EXG2", "A1"]).with_kinds({"exg*": "not_ecg"})
    assert changed.lead_kinds == (LeadKind.NOT_ECG, LeadKind.NOT_ECG, LeadKind.UNIPOLAR)


@pytest.mark.parametrize("pair", [("I", "II"), ("II", "III"), ("I", "III")])
def test_any_two_limb_leads_give_the_limb_potentials(pair):
    ra, la, ll = limbs = np.array([[-0.5, 0.1], [0.2, -0.4], [0.3, 0.3]])
    leads = {"I": la - ra, "II": ll - ra, "III": ll - la}
    beat = Beat(
        signals_mv=[leads[name] for name in pair],
        lead_names=pair,
        lead_kinds=infer_kinds(pair),
        sampling_rate_hz=1000,
        noise_mv=np.zeros(2),
    )
    assert beat.unipolar().signals_mv == pytest.approx(limbs)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Surface(np.empty((0, 3)), np.empty((0, 3))),
        lambda: Surface(np.eye(3), [[0, 1, 3]]),
        lambda: Surface(np.eye(3) * np.nan, [[0, 1, 2]]),
        lambda: Electrodes(("A", "A"), np.eye(3)[:2]),
        lambda: Electrodes(("A",), [[0, np.nan, 0]]),
    ],
)
def test_faulty_geometry_cannot_be_made(make):
    with pytest.raises(GeometryError):
        make()


def test_threads_keep_the_order_and_report_progress():
    heard = []
    with reporting_to(lambda *step: heard.append(step)):
        assert list(in_threads(lambda k: k * k, range(5), "Squaring")) == [0, 1, 4, 9, 16]
    assert heard == [("Squaring", done, 5) for done in range(1, 6)]
