"""Fuzz the readers: `python -m validation.fuzz [SECONDS] [SEED] [FILE_NAME ...]`.

Each small valid file is damaged at random and read under a cap on memory and time. The only outcomes allowed are a
result or a `CardiomapError` that names no patient. Files that break this are kept, to become tests. POSIX only.
"""

import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import matio
import numpy as np
from scipy.sparse import csc_array

from cardiomap import io
from cardiomap.anatomy.labels import present_labels
from cardiomap.core import CardiomapError, Recording
from tests.io import files
from tests.io.meshes import volumes

_MEMORY_BYTES = 3 * 2**30
_CPU_SECONDS = 3
_WORDS = (
    *(
        b"0",
        b"-1",
        b"1",
        b"2",
        b"99999999",
        b"4294967295",
        b"9" * 30,
        b"1e308",
        b"1e-300",
        b"-0",
        b"0.5",
        b"nan",
        b"inf",
    ),
    *(
        b"",
        b" ",
        b"\n",
        b"\r",
        b"\t",
        b",",
        b";",
        b'"',
        b"#",
        b"~",
        b"/",
        b":",
        b"(",
        b"<",
        b"\0",
        b"\xb5",
        b"\xff\xfe",
    ),
    *(b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\xf0\x7f", "²".encode()),
)
_MORE = {
    "gaps.edf": lambda path: files.edf(path, onsets=(0, 3)),
    "rates.bdf": lambda path: files.bdf(
        path, [files.MICROVOLTS[0], files.MICROVOLTS[1, :300]], ("I", "Status")
    ),
    "four.mat": lambda path: files.put(
        path, b"\x1e\0\0\0\2\0\0\0\x08\0\0\0\0\0\0\0\4\0\0\0val\0" + bytes(range(32))
    ),
    "marks.mat": lambda path: files.mat(
        path,
        ts={
            "potvals": files.MILLIVOLTS[:, :9],
            "leadinfo": [0, 1, 0],
            "badLeads": 1,
            "fids": {"type": 2, "value": 3},
        },
    ),
    "packed.hea": lambda path: files.put(
        files.wfdb(path),
        "packed 2 250 90\npacked.dat 212x2:1+3 200(7)/mV 12 0 0 0 0 I\npacked.dat 212 0 12 0 0 0 0 V\n",
    ),
    "parts.hea": lambda path: (
        files.wfdb(path.with_name("one.hea"))
        and files.put(path, "parts/3 3 500 2100\none 1000\n~ 100\none 1000\n")
    ),
    "clock.csv": lambda path: files.put(
        path,
        "Fs: 500 Hz\nZeit;I;II\n;µV;µV\n" + "".join(f"10:00:00,{2 * n:03};{n},5;-1,25\n" for n in range(30)),
    ),
    "opensignals.txt": files.opensignals,
    "opensignals.h5": files.opensignals_hdf5,
    "disclosure.xml": files.disclosure,
    "reset.xdf": files.xdf_with_reset,
    "filters.vhdr": files.brainvision_with_filters,
    "pressure.mwf": lambda path: files.mfer(path, pressure=True, more=files.MFER_FILTERS),
    "segments.acq": lambda path: files.acq(path, ("ECG (.05 - 150 Hz)", "EDA", "RSP"), {400: "Segment 2"}),
    "padded.edf": lambda path: files.edf(path, np.pad(files.MICROVOLTS, ((0, 0), (200, 300))), records=5),
    "worded.csv": lambda path: files.put(
        path, "t,I\nstart,0.1\n" + files.rows([[n / 500, n % 7 / 10] for n in range(1, 40)], ",")
    ),
    "blocks.txt": lambda path: files.put(
        path, (files.LABCHART + files.rows(files.MILLIVOLTS.T[:40], "\t")) * 2
    ),
    "openbci.txt": lambda path: files.put(
        path,
        "%OpenBCI Raw EEG Data\n%Sample Rate = 250 Hz\n"
        + "".join(
            f"{n % 16}, {n % 7}.5, 2, 3, 4, 0, 0, 0, 12:00:00.{4 * n:03}\n" for n in range(80) if n % 11
        ),
    ),
    "counter.csv": lambda path: files.put(
        path,
        "packet,I,timestamp\n"
        + files.rows([[n // 2 % 16, n % 7, n / 500] for n in range(90) if n % 30 > 1], ","),
    ),
    "counter.npy": lambda path: files.npy(
        path, np.array([[n % 32, n % 7] for n in range(99) if n % 11], float)
    ),
    "described.csv": lambda path: files.put(
        path, "HP: 0.5 Hz\nLabels:,I,II,V1\nGain,9,9,9\n50,50,50\n" + files.rows(files.MILLIVOLTS.T[:50], ",")
    ),
    "watch.csv": lambda path: files.put(
        path,
        "Sample Rate,512 hertz\nLead,Lead I\nUnit,µV\n"
        + files.rows(files.MILLIVOLTS.T[:60, :1]).replace(".", ","),
    ),
    "filters.edf": lambda path: files.edf(path, filters="HP:0.1Hz LP:75Hz N:50Hz"),
    "groups.dcm": lambda path: files.dicom(path, _in_groups),
    "epochs.set": lambda path: files.eeglab(
        path, pnts=5, trials=2, data=files.MICROVOLTS[:, :10].reshape(3, 5, 2)
    ),
    "archive.mat": lambda path: files.mat(path, x=files.MILLIVOLTS.reshape(3, 200, 5)),
    "archive.npy": lambda path: files.npy(path, files.MILLIVOLTS.reshape(5, 3, 200)),
    "objects.mat": lambda path: _objects(path, "v7"),
    "objects73.mat": lambda path: _objects(path, "v7.3"),
    "spaces.txt": lambda path: files.put(
        path, "# t I II\n" + files.rows([[2 * n, n % 3, 0.5] for n in range(30)])
    ),
}


def _in_groups(data, group, item) -> None:
    data.WaveformSequence = [group("", files.MICROVOLTS[:1, :20], [name]) for name in files.NAMES]
    for number, each in enumerate(data.WaveformSequence, 1):
        each.MultiplexGroupTimeOffset, each.SamplingFrequency = 40 * number, 250 * number
        each.ChannelDefinitionSequence[0].ChannelSampleSkew = 0.5


def _objects(path: Path, version: str) -> Path:
    labels = np.array([files.NAMES], np.dtypes.StringDType())
    values = {"ecg": csc_array(files.MILLIVOLTS[:, :20]), "labels": labels}
    matio.save_to_mat(path, values, version=version, do_compression=False)
    return path


def mutated(content: bytes, rng: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(rng.choice((1, 1, 2, 3, 6))):
        # Headers are at the start.
        at = rng.randrange(min(len(data), rng.choice((64, 400, 1400, len(data)))) or 1)
        word, span = rng.choice(_WORDS), rng.choice((1, 2, 8, 40, 400))
        match rng.randrange(8):
            case 0:
                data[at : at + 1] = [rng.randrange(256)]
            case 1:
                data[at : at + len(word)] = word
            case 2:
                data[at:at] = word
            case 3:
                del data[at : at + span]
            case 4:
                del data[at:]
            case 5:
                data[at:at] = data[at : at + span] * rng.choice((1, 1, 50))
            case _:
                if number := re.compile(rb"-?\d+\.?\d*").search(bytes(data), at):
                    data[number.start() : number.end()] = (
                        word.ljust(len(number[0])) if rng.random() < 0.5 else word
                    )
    return bytes(data)


def outcome(path: Path, rng: random.Random) -> str:
    """Raises whatever is neither a result nor a clear error."""
    options = rng.choice(({}, {"sampling_rate_hz": 500, "unit": "mV"}))
    if path.stem in ("archive", "epochs"):
        options["record"] = 1
    try:
        if path.name in volumes.VOLUMES:
            present_labels(io.read_volume(path))
            return "result"
        result = rng.choice(
            (io.read_matrix, io.read_table, *[lambda file: io.read_any(file, **options)] * 8)
        )(path)
        if isinstance(result, Recording):
            for start in (0, max(0, result.n_samples - 2000)):
                assert result.read_samples(start, start + 2000).shape == (result.n_leads, 2000)
    except CardiomapError as error:
        assert "does not fit in memory" not in str(error), "memory was taken on a header's word"
        assert len(str(error)) < 2000, "the message is no line or two"
        assert files.PATIENT[0] not in str(error), "the message names the patient"
        return "error"
    return "result"


def fuzz(seconds: float, seed: int, names: list[str]) -> int:
    def too_slow(*_: object) -> None:
        raise KeyboardInterrupt("too slow")  # No reader catches this.

    folder, rng = Path(tempfile.mkdtemp(prefix="cardiomap-fuzz-")), random.Random(seed)
    makers = files.RECORDINGS | files.SURFACES | files.ELECTRODES | _MORE
    makers |= volumes.VOLUMES | volumes.POINTS | {"parts.glb": volumes.glb}
    samples = []
    for name in names or makers:
        (folder / name).mkdir()
        path = makers[name](folder / name / name)
        outcome(path, rng)
        samples += [(path, part, part.read_bytes()) for part in sorted(path.parent.iterdir())]
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    warnings.simplefilter("error")
    outcomes, faults, end = Counter[str](), set(), time.monotonic() + seconds
    while time.monotonic() < end:
        path, part, content = rng.choice(samples)
        part.write_bytes(mutated(content, rng))
        try:
            signal.setitimer(signal.ITIMER_PROF, _CPU_SECONDS)
            outcomes[outcome(path, rng)] += 1
        except (Exception, KeyboardInterrupt) as error:
            outcomes["fault"] += 1
            frames = [f for f in traceback.extract_tb(error.__traceback__) if "cardiomap/io" in f.filename]
            place = f"{Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else path.name
            if (place, type(error)) not in faults:
                faults.add((place, type(error)))
                kept = shutil.copytree(path.parent, folder / f"fault-{len(faults)}")
                print(f"{kept / path.name}: {place}: {error!r:.200}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        part.write_bytes(content)
    print(dict(outcomes))
    if not faults:
        shutil.rmtree(folder)
    return len(faults)


if __name__ == "__main__":
    given = sys.argv[1:]
    sys.exit(bool(fuzz(float(given[0]) if given else 600, int(given[1]) if given[1:] else 0, given[2:])))
