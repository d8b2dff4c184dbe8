"""What any release stored opens whole."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import cardiomap
from cardiomap.core.encoding import encode
from tests.stored.make import ramp_recording

V1 = Path(__file__).parent / "v1"


def assert_holds(loaded, stored, where=""):
    """Every stored value is still there. Later releases may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(loaded[key], value, f"{where}/{key}")
    elif isinstance(stored, list):
        for one, other in zip(loaded, stored, strict=True):
            assert_holds(one, other, where)
    else:
        assert loaded == (
            pytest.approx(stored, rel=1e-5, nan_ok=True) if isinstance(stored, float) else stored
        ), where


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("study", cardiomap.load),
        ("controls", cardiomap.ControlGroup.load),
        ("estimator", cardiomap.Estimator.load),
    ],
)
def test_version_1_opens_whole(name, load):
    arrays = {}
    tree = encode(load(V1 / f"{name}.h5"), arrays)
    with h5py.File(V1 / f"{name}.h5") as file:
        assert_holds(tree, json.loads(file["structure.json"][()]))
        assert arrays and all(
            np.array_equal(file[path][...], array, equal_nan=True) for path, array in arrays.items()
        )


def test_a_version_1_study_keeps_every_method_and_key():
    study = cardiomap.load(V1)
    assert tuple(study.results) == ("beats", "maps", "laplacian", "imaging", "high_frequency", "organization")
    assert_holds(study.summary(), json.loads((V1 / "results.json").read_text()))


def test_version_1_corrections_apply():
    study = cardiomap.analyze(ramp_recording(), only=["beats"], corrections=V1 / "corrections.json")
    assert study.beat.qrs_end_ms == 70
    assert list(study.recording.bad_leads) == ["V2"]
