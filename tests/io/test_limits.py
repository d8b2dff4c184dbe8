"""Bad paths, input past the limits, headers that claim too much, and memory that does not grow."""

import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest

from cardiomap import io
from cardiomap.core import FormatError
from tests.io import files

UNDER_A_CAP = """
import resource, sys
import bioread, h5py, mne, pyxdf
from cardiomap import io
from cardiomap.core import CardiomapError
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sys.argv[1:]:
    try:
        print("read", io.read_any(path).name)
    except CardiomapError as error:
        print(error)
"""


def edited(path, old, new):
    assert old in path.read_bytes()
    return files.put(path, path.read_bytes().replace(old, new, 1))


def empty_hdf5(path):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("potvals", (10**9, 100), "f8", chunks=(100, 100))
    return path


def nested_mat(path):
    value = np.zeros((2, 2))
    for _ in range(110):
        value = {"inner": value}
    return files.mat(path, deep=value)


def nested_hdf5(path):
    import h5py

    with h5py.File(path, "w") as file:
        file.create_group("/".join("a" * 500))
    return path


MAT = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
BOMB = zlib.compress(struct.pack("<II", 14, 2**32 - 8) + bytes(10**6))
CLAIMS = {
    "leads.edf": (lambda p: edited(files.edf(p), b"1       3   ", b"1       9999"), "limit is 4096"),
    "record.edf": (lambda p: edited(files.edf(p), b"500     ", b"99999999"), "no whole data record"),
    "gap.edf": (lambda p: files.edf(p, onsets=(0, 10**9)), "months late"),
    "leads.hea": (lambda p: edited(files.wfdb(p), b" 3 500", b" 99999999 500"), "limit is 4096"),
    "rate.hea": (lambda p: edited(files.wfdb(p), b" 500 ", b" 5e9 "), "limit is 1000000 Hz"),
    "slow.hea": (lambda p: edited(files.wfdb(p), b" 500 ", b" 1e-9 "), "limit of 60 days"),
    "shape.npy": (lambda p: edited(files.npy(p), b"(3, 1000), }      ", b"(3, 1000000000), }"), "too short"),
    "size.mat": (lambda p: files.put(p, MAT + struct.pack("<II", 14, 2**32 - 8)), "longer than the file"),
    "bomb.mat": (lambda p: files.put(p, MAT + struct.pack("<II", 15, len(BOMB)) + BOMB), "limit"),
    "deep.mat": (nested_mat, "nests deeper"),
    "deep.h5": (nested_hdf5, "nests too deeply"),
    "deep.txt": (
        lambda p: files.put(p, "# OpenSignals Text File Format\n# " + "[" * 10**5 + "\n1\t2\n"),
        "damaged",
    ),
    "leads.csv": (
        lambda p: files.put(p, ",".join(f"E{n}" for n in range(10**4)) + ("\n" + "1," * 9999 + "1") * 20),
        "limit is 4096",
    ),
    "leads.vhdr": (
        lambda p: edited(files.brainvision(p), b"Channels=3", b"Channels=9999999"),
        "limit is 4096",
    ),
    "leads.xdf": (
        lambda p: edited(
            files.xdf(p), b"3</channel_count><nominal_srate>500", b"9999</channel_count><nominal_srate>"
        ),
        "limit is 4096",
    ),
    "leads.set": (lambda p: files.eeglab(p, nbchan=10**8), "limit is 4096"),
    "count.acq": (
        lambda p: edited(files.acq(p), struct.pack("<i", 1000), struct.pack("<i", 2**30)),
        "too short",
    ),
    "count.csv": (
        lambda p: files.put(
            p, "Fs: 500\nsample,I (mV)\n" + files.rows([[n + 10**9 * (n > 8), n % 3] for n in range(20)], ",")
        ),
        "jumps far ahead",
    ),
    "empty.mat": (empty_hdf5, "claims more"),
    "deep.xml": (lambda p: files.put(p, "<RestingECG>" + "<a>" * 10**6), "nesting"),
    "apart.xml": (
        lambda p: files.aecg(p, [(f"{year}0101", ["I"], files.MICROVOLTS[:1]) for year in (2000, 2020)]),
        "far apart",
    ),
    "times.csv": (lambda p: files.put(p, "t (s),I (mV)\n0,1\n1,2\n2,1\n3,1\n1e12,2\n"), "60 days"),
    "count.ply": (lambda p: edited(files.ply_big_endian(p), b"vertex 6", b"vertex 4000000000"), "limits"),
    "short.ply": (lambda p: edited(files.ply_text(p), b"face 8", b"face 3000000"), "too short"),
    "count.stl": (lambda p: edited(files.stl(p), b" \x08\0\0\0", b" \xff\xff\xff\xff"), "too short"),
    "count.off": (lambda p: edited(files.off(p), b"6 8", b"6 9999999999"), "limits"),
    "count.tri": (lambda p: edited(files.tri(p), b" 6\n", b" 9999999999\n"), "claims"),
    "count.vtk": (
        lambda p: files.put(p, "# vtk DataFile Version 3.0\n\nASCII\nPOINTS 999999999 float\n"),
        "too short",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_claims_are_answered_before_memory_or_time_is_taken(tmp_path):
    paths = [make(tmp_path / name) for name, (make, _) in CLAIMS.items()]
    run = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    for line, (name, (_, cause)) in zip(run.stdout.splitlines(), CLAIMS.items(), strict=True):
        assert name in line and cause in line


@pytest.mark.parametrize(
    "read", [io.read_recording, io.read_surface, io.read_electrodes, io.read_table, io.read_matrix]
)
def test_paths_that_lead_to_no_file_we_know(tmp_path, read):
    causes = {
        tmp_path / "absent": "does not exist",
        tmp_path: "is a folder",
        "http://127.0.0.1:9/a.edf": "is an address",
        files.put(tmp_path / "empty", b""): "is empty",
        files.put(tmp_path / "noise", bytes(range(256)) * 9): "noise is",
    }
    for path, cause in causes.items():
        with pytest.raises(FormatError, match=cause):
            read(path)


def a_day_of_wfdb(path):
    edited(files.wfdb(path), b" 500 1000", b" 500 43200000")
    with path.with_suffix(".dat").open("r+b") as file:
        file.truncate(43_200_000 * 6)
    return path


def a_day_of_bdf(path):
    with files.bdf(path, stated=86400).open("r+b") as file:
        file.truncate(1024 + 43_200_000 * 9)
    return path


def a_day_of_npy(path):
    np.lib.format.open_memmap(path, "w+", "f4", (3, 43_200_000))
    return path


@pytest.mark.parametrize(
    "make",
    [
        a_day_of_wfdb,
        a_day_of_bdf,
        a_day_of_npy,
        lambda path: files.mat73(path, x=np.ones((3, 2_000_000), "f4")),
    ],
)
def test_memory_does_not_grow_with_duration(tmp_path, make):
    import cardiomap.io.matlab_hdf5  # noqa: F401

    path = make(tmp_path / "long.hea")
    tracemalloc.start()
    try:
        recording = io.read_recording(path, sampling_rate_hz=500, unit="mV")
        assert recording.read(recording.duration_s - 10).shape == (3, 5000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert recording.duration_s >= 4000 and peak < 4e6


def test_common_formats_need_no_heavy_import(tmp_path):
    paths = [files.RECORDINGS[name](tmp_path / name) for name in ("a.bdf", "a.hea", "ts.mat", "a.csv")]
    script = (
        "import sys; from cardiomap import io; [io.read_any(p) for p in sys.argv[1:]]; print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, *paths, files.ply_text(tmp_path / "a.ply")], text=True
    )
    assert not {"scipy", "pandas", "numba", "h5py", "wfdb", "openpyxl"} & set(loaded.split())
