import pytest

import cardiomap
from cardiomap import io, report, simulate
from tests import synthetic
from tests.conftest import absent
from tests.report import browsing


@pytest.fixture(scope="module")
def browser():
    if browsing.CHROMIUM is None:
        absent("Chromium is not on PATH.")
    with browsing.chromium() as started:
        yield started


@pytest.fixture(scope="session")
def ecg(tmp_path_factory):
    """A 12-lead study with two beat groups and a flat V3, and the folder with its recording and report."""
    folder = tmp_path_factory.mktemp("ecg")
    signals = synthetic.ecg(14, ectopic_every=4)[0]
    signals[synthetic.LEADS.index("V3")] = 0
    io.write_bdf(folder / "my ecg.bdf", synthetic.recording(signals))
    study = cardiomap.analyze(
        folder / "my ecg.bdf", only=["maps", "organization"], settings={"maps": {"high_r": 0.8}}
    )
    report.write_report(study, folder)
    return study, folder


@pytest.fixture(scope="session")
def vest(tmp_path_factory):
    """A simulated vest with its heart, and the folder with its files and report."""
    folder = tmp_path_factory.mktemp("vest")
    simulate.write_simulation(simulate.simulate("lbbb", seconds=8, sampling_rate_hz=1000), folder)
    study = cardiomap.analyze(
        folder / "recording.bdf",
        electrodes=folder / "electrodes.csv",
        torso=folder / "torso.ply",
        heart=folder / "heart.ply",
    )
    report.write_report(study, folder)
    return study, folder
