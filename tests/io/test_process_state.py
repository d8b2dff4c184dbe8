"""Readers leave the loggers and warning filters of their process as they found them."""

import logging
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

from cardiomap import analyze, io
from cardiomap.io.files import silenced
from cardiomap.simulate import simulate
from tests.io import files
from tests.io.meshes import volumes
from tests.io.test_contract import LACKING

LOGGERS = ("", "nibabel.global", "bioread", "pyxdf.pyxdf", "mne", "pydicom", "charset_normalizer")


def state():
    loggers = [(each.level, each.disabled) for each in map(logging.getLogger, LOGGERS)]
    return loggers, list(warnings.filters), warnings.showwarning


def test_a_thread_that_leaves_last_does_not_restore_another_threads_silence():
    before, inside = state(), threading.Event()

    def first():
        with silenced("bioread"):
            inside.set()
            time.sleep(0.05)

    thread = threading.Thread(target=first)
    thread.start()
    inside.wait()
    with silenced("bioread"):
        thread.join()
    assert state() == before


def test_every_reader_in_threads(tmp_path):
    def read(name):
        return io.read_recording(paths[name], **LACKING.get(name, {})).read()

    paths = {}
    for name, write in files.RECORDINGS.items():
        (folder := tmp_path / name).mkdir()
        paths[name] = write(folder / name)
        read(name)  # A library may set its own logger up as it is imported.
    before = state()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, sorted([*paths] * 4)))
    assert state() == before


def test_analyses_that_read_a_segmentation_in_threads(tmp_path, caplog):
    def run(_):
        return analyze(recording, segmentation=path, only=["vectorcardiogram"])

    recording = simulate(seconds=5, sampling_rate_hz=250, vest=False).twelve_lead()
    path = volumes.nifti(tmp_path / "labels.nii", names={1: "body", 2: "heart"})
    assert "labels.nii" in str(run(0).summary())
    caplog.set_level(logging.INFO, "nibabel.global")
    before = state()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, range(3)))
    assert state() == before
