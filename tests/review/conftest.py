import pytest

from cardiomap import io
from tests import synthetic
from tests.report.conftest import browser  # noqa: F401
from tests.review.serving import serving

SIGNALS, TIMES_S, ECTOPIC = synthetic.ecg(30, ectopic_every=4)


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "my &lt; ecg.bdf"
    io.write_bdf(path, synthetic.recording(SIGNALS))
    return path


@pytest.fixture(scope="package")
def _running(recording):
    folder = recording.parent / "out"
    with serving(recording, "-o", folder, "--only", "beats,vectorcardiogram") as started:
        started.file = folder / "corrections.json"
        yield started


@pytest.fixture
def server(_running):
    """One server for all tests, each time without corrections."""
    _running.file.unlink(missing_ok=True)
    return _running
