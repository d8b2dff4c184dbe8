"""What every reader of recordings promises, and its agreement with an independent reader."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import CardiomapError, FormatError, LeadKind, Recording
from tests.io import files

BARE = {"sampling_rate_hz": files.RATE, "unit": "mV", "lead_names": files.NAMES}
LACKING = {"a.npy": BARE, "a.bsm": BARE, "a.asc": BARE}


@pytest.fixture(scope="module", params=files.RECORDINGS)
def path(request, tmp_path_factory):
    return files.RECORDINGS[request.param](tmp_path_factory.mktemp("contract") / request.param)


@pytest.fixture(scope="module")
def recording(path):
    return io.read_recording(path, **LACKING.get(path.name, {}))


def test_gives_the_millivolts_that_were_written(recording):
    assert recording.sampling_rate_hz == files.RATE
    assert_allclose(recording.select(files.NAMES).read(), files.MILLIVOLTS, atol=1e-6)
    assert recording.lead_kinds[recording.index("V1")] is LeadKind.UNIPOLAR
    assert recording.warnings == ()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_blocks_from_several_threads_are_new_arrays_that_join_to_the_whole(recording, dtype):
    edges = [0, 1, 2, 499, 500, 501, 777, 999, 1000]
    with ThreadPoolExecutor(4) as pool:
        blocks = list(pool.map(lambda a, b: recording.read_samples(a, b, dtype), edges, edges[1:]))
    assert all(block.dtype == dtype and block.flags.c_contiguous for block in blocks)
    joined = np.hstack(blocks)
    blocks[3][:] = 0
    assert_array_equal(joined, recording.read_samples(0, 1000, dtype))


def test_lists_every_file_that_it_is_read_from(path, recording):
    assert sorted(recording.files) == sorted(path.parent.iterdir())
    assert io.count_records(path) is None


def test_names_no_patient(recording):
    assert not any(secret in repr(recording) for secret in files.PATIENT)


def test_format_is_told_by_content(path, recording, tmp_path):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    if path.suffix == ".vhdr":  # MNE insists on this suffix, so give the samples instead.
        return assert_array_equal(io.read_recording(tmp_path / "a.eeg").read(), recording.read())
    renamed = (tmp_path / path.name).rename((tmp_path / path.name).with_suffix(".other"))
    return assert_array_equal(
        io.read_recording(renamed, **LACKING.get(path.name, {})).read(), recording.read()
    )


@pytest.mark.parametrize("share", [0, 0.01, 0.2, 0.6, 0.97])
def test_a_file_cut_short_gives_true_samples_or_a_message(path, recording, tmp_path, share):
    shutil.copytree(path.parent, tmp_path, dirs_exist_ok=True)
    cut = files.put(tmp_path / path.name, path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        values = io.read_recording(cut, **LACKING.get(path.name, {})).read()
    except CardiomapError as error:
        assert path.name in str(error)
        assert not any(secret in str(error).replace(str(tmp_path), "") for secret in files.PATIENT)
    else:
        # Nothing tells a table cut in its last number from one without a last line end.
        whole = values.shape[1] - (path.suffix in (".csv", ".txt"))
        assert_array_equal(values[:, :whole], recording.read()[:, :whole])


def test_a_given_rate_and_unit_override_the_file_with_a_warning(path, recording):
    if path.name not in LACKING:
        changed = io.read_recording(path, sampling_rate_hz=250, unit="V")
        factor = {"mV": 1e3, "uV": 1e6}[recording.units[0]]
        assert changed.sampling_rate_hz == 250
        assert_allclose(changed.read(), recording.read() * factor)
        assert all(word in " ".join(changed.warnings) for word in ("250 Hz", "unit V", "too large"))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.vhdr", "mne", "formats"),
        ("a.xdf", "pyxdf", "formats"),
        ("a.acq", "bioread.reader", "formats"),
        ("a.dcm", "pydicom", "dicom"),
        ("a.scp", "ecgdatakit.exceptions", "scp"),
    ],
)
def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch, name, module, extra):
    path = files.RECORDINGS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FormatError, match=rf"pip install 'cardiomap\[{extra}\]'"):
        io.read_recording(path)


def by_wfdb(path):
    import wfdb

    record = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False)
    return [
        (values, record.fs * n) for values, n in zip(record.e_p_signal, record.samps_per_frame, strict=True)
    ]


def by_edfio(path):
    import edfio

    signals = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
    return [
        (
            s.digital if s.label == "Status" else s.data * {"uV": 1e-3, "V": 1e3}[s.physical_dimension],
            s.sampling_frequency,
        )
        for s in signals
    ]


def by_pydicom(path):
    import pydicom

    return [(values / 1000, 1000) for values in pydicom.dcmread(path).waveform_array(0).T]


def by_ecgdatakit(path):
    from ecgdatakit import FileParser

    leads = {lead.label: lead for lead in FileParser().parse(path).leads}
    names = io.read_recording(path).lead_names
    return [
        (leads[n].to_physical().convert_units("mV").samples, leads[n].sampling_rate) if n in leads else None
        for n in names
    ]


def by_scipy(path):
    return [(values, 1000) for values in scipy.io.loadmat(path, simplify_cells=True)["ts"]["potvals"]]


INDEPENDENT = {
    "formats/wfdb/[amtv]*.hea": by_wfdb,
    "ecg/ptb/s0010_re.hea": by_wfdb,
    "ecg/chapman/JS00001.hea": by_wfdb,
    "formats/edf/*": by_edfio,
    "formats/dicom/*": by_pydicom,
    "formats/muse/*": by_ecgdatakit,
    "formats/aecg/Example*": by_ecgdatakit,
    "formats/prucka/*.txt": lambda path: [(values, 977) for values in np.loadtxt(path).T],
    "formats/bard/*": lambda path: [
        (v * 5 / 32768, 1000) for v in np.loadtxt(path, delimiter=",", skiprows=103).T
    ],
    "torso/nijmegen/signals.mat": by_scipy,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pattern", INDEPENDENT)
def test_public_samples_agree_with_an_independent_reader(data, pattern):
    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        recording = io.read_recording(path)
        for ours, theirs in zip(recording.read(), INDEPENDENT[pattern](path), strict=True):
            if theirs is not None:
                values, rate = theirs
                # Compare where both have a sample. Beside a gap, a resampled lead has none.
                places = np.arange(len(values)) * recording.sampling_rate_hz / rate
                shared = np.abs(places - np.rint(places)) < 1e-6
                assert_allclose(
                    ours[np.rint(places[shared]).astype(int)], values[shared], atol=1e-6, err_msg=path.name
                )


def test_the_scp_and_aecg_samples_are_one_recording(data):
    scp = io.read_recording(data / "formats/scp/example.scp")
    aecg = io.read_recording(data / "formats/aecg/Example aECG.xml")
    assert_allclose(scp.read(), aecg.select(scp.lead_names).read(), atol=1e-9)


def test_every_public_sample_reads_as_what_it_is(data):
    lacking = {"cool1-atdr-run1.mat": {"sampling_rate_hz": 1000}, "noisy_bspm.mat": {"unit": "mV"}}
    for path in sorted(data.glob("formats/*/*")):
        if path.name != "license.txt":
            found = io.read_any(path, **lacking.get(path.name, {}))
            geometry = (
                path.parent.name in ("sci", "ecgsim")
                and path.name not in lacking
                and path.suffix != ".refECG"
            )
            expected = "Electrodes" if path.suffix in (".elec", ".channels", ".leadlinks") else "Surface"
            assert type(found).__name__ == (expected if geometry else "Recording"), path.name
            assert not isinstance(found, Recording) or np.isfinite(found.read()).mean() > 0.9
