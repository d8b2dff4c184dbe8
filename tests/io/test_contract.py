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
from cardiomap.core.recording import Filters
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


@pytest.mark.parametrize("name", files.RECORDINGS)
@pytest.mark.parametrize("at_start", [False, True])
def test_a_calibration_pulse_at_an_end_is_a_gap(tmp_path, name, at_start):
    # The files last 2 s, which is too short to tell padding, so they are read at half their rate.
    ends = slice(0, 150) if at_start else slice(850, None)
    kept = files.MICROVOLTS.copy(), files.MILLIVOLTS.copy()
    try:
        files.MICROVOLTS[:, ends] = np.repeat([0, 1000, 0], 50)
        files.MILLIVOLTS[:] = files.MICROVOLTS / 1000
        path = files.RECORDINGS[name](tmp_path / name)
    finally:
        files.MICROVOLTS[:], files.MILLIVOLTS[:] = kept
    recording = io.read_recording(path, **LACKING.get(name, {}) | {"sampling_rate_hz": 250})
    expected = files.MILLIVOLTS.copy()
    expected[:, ends] = np.nan
    assert_allclose(recording.select(files.NAMES).read(), expected, atol=1e-6)
    assert "0.6 s are padding or a calibration pulse" in recording.inferred[-1]


@pytest.mark.parametrize("rate", [100, 500, 2000])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "tops", [[(0.0, 0.2)], [(0.3, 0.4)], [(0.2, 0.4), (1.2, 1.4), (2.2, 2.4)], [(4.0, 4.2)]]
)
def test_a_calibration_pulse_with_noise_on_it_is_a_gap(rate, way, tops):
    times = np.arange(9 * rate) / rate
    pulses = sum((times >= start) & (times < stop) for start, stop in tops)
    beats = np.exp(-(((times % 1 - 0.8) / 0.015) ** 2)) * (times > tops[-1][1])
    # The six limb leads, of which four are derived.
    signal = np.outer([1, 1, 0, -1, 0.5, 0.5], pulses + beats)
    signal += np.random.default_rng(0).normal(0, 0.02, signal.shape)
    values = io.as_recording(signal[:, ::way], sampling_rate_hz=rate, unit="mV").read()[0, ::way]
    assert np.isnan(values).sum() / rate == pytest.approx(
        tops[-1][1] + 0.04 if tops[0][0] < 1 else 0, abs=0.03
    )
    assert np.isfinite(values[-6 * rate :]).all()


@pytest.mark.parametrize(
    ("signal", "gap"),
    [
        (np.append(np.sin(np.arange(2000) / 9), np.zeros(40_000)), 40_000),
        (np.append(np.cos(np.arange(2000) / 2000), np.zeros(30)), 30),
        (np.append(np.cos(np.arange(2000) / 2000), np.full(30, 0.55)), 0),
        (np.tile(np.append(np.hanning(50), np.zeros(450)), 8), 0),
        (np.tile(np.repeat([0.0, 1], 250), 8), 0),
    ],
    ids=["long", "short with a step", "short hold", "beats without noise", "square wave"],
)
def test_only_padding_is_left_out(signal, gap):
    values = io.as_recording(signal, sampling_rate_hz=500, unit="mV").read()[0]
    assert_array_equal(np.isnan(values), np.arange(len(signal)) >= len(signal) - gap)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("EDA", "uV"),
        ("Aortic pressure", "V"),
        ("Breathing", "mV"),
        ("Galvanic skin", "uV"),
        ("Finapres", "V"),
        ("Effort THO", "uV"),
        ("X7", "mmHg"),
        ("X7", "umho"),
        ("X7", ""),
    ],
)
@pytest.mark.parametrize("form", ["edf", "wfdb"])
def test_a_channel_that_is_no_ecg_sets_neither_rate_nor_unit(tmp_path, form, name, unit):
    fast = np.tile(files.MICROVOLTS[1], 2)
    if form == "edf":
        path = files.edf(tmp_path / "a.edf", [files.MICROVOLTS[0], fast], ("II", name), units=["uV", unit])
    else:
        files.put(tmp_path / "a.dat", np.c_[files.MICROVOLTS[0], fast.reshape(-1, 2)].astype("<i2").tobytes())
        lines = f"a.dat 16 1/uV 16 0 0 0 0 II\na.dat 16x2 1/{unit or 'adu'} 16 0 0 0 0 {name}\n"
        path = files.put(tmp_path / "a.hea", f"a 2 500 1000\n{lines}")
    recording = io.read_recording(path)
    assert (recording.sampling_rate_hz, recording.lead_kinds[1]) == (500, LeadKind.NOT_ECG)
    assert_allclose(recording.read()[0], files.MILLIVOLTS[0])


def test_a_monitors_pressure_keeps_its_own_unit(tmp_path):
    recording = io.read_recording(files.mfer(tmp_path / "a.mwf", pressure=True), unit="uV")
    assert (recording.lead_kinds[-1], recording.units[-1]) == (LeadKind.NOT_ECG, "mmHg")
    assert_allclose(recording.read()[-1], files.MICROVOLTS[2] / 4)


@pytest.mark.parametrize("order", ["I,2,3", "I,II,V1"])
@pytest.mark.parametrize("turn", [1, 500])
def test_a_full_disclosure_is_read_in_either_layout(tmp_path, order, turn):
    recording = io.read_recording(files.disclosure(tmp_path / "a.xml", order, turn))
    one, two = files.MILLIVOLTS[:2]
    assert_allclose(recording.select(["I", "II", "III"]).read(), [one, two, two - one], atol=1e-9)


def test_an_old_segment_marker_is_a_join_and_a_presets_name_states_its_filters(tmp_path):
    names = ("ECG (.05 - 150 Hz)", "EDA (0 - 35 Hz)", "CH4 Input")
    recording = io.read_recording(files.acq(tmp_path / "a.acq", names, {400: "Segment 2", 700: "Cough"}))
    assert np.flatnonzero(np.isnan(recording.read()[0])).tolist() == list(range(385, 415))
    assert recording.lead_kinds == (LeadKind.BIPOLAR, LeadKind.NOT_ECG, LeadKind.NOT_ECG)
    assert recording.filters[names[0]] == Filters(0.05, 150)


@pytest.mark.parametrize(("offsets", "gap"), [(True, range(500, 2000)), (False, range(485, 515))])
def test_a_clock_that_is_reset_leaves_a_gap(tmp_path, offsets, gap):
    values = io.read_recording(files.xdf_with_reset(tmp_path / "a.xdf", offsets)).read()
    assert np.flatnonzero(np.isnan(values[0])).tolist() == list(gap)


def test_each_lead_of_brainvision_has_the_narrower_of_its_own_filters(tmp_path):
    filters = io.read_recording(files.brainvision_with_filters(tmp_path / "a.vhdr")).filters
    assert filters == {"I": Filters(0, 250, 0), "II": Filters(0.5, 40, 50), "V1": Filters(0.0159, 100, 0)}


@pytest.mark.parametrize("status", [b"", b"\x3f\0\3\x0a\1\4"])
def test_each_lead_of_mfer_has_its_own_filters(tmp_path, status):
    filters = io.read_recording(files.mfer(tmp_path / "a.mwf", more=files.MFER_FILTERS + status)).filters
    assert (filters["II"], filters["V1"]) == (Filters(0.5, 40), Filters(0.05, 150, 50))
    assert filters.get("I") == (None if status else Filters(0.05, 150))


def test_opensignals_hdf5_reads_as_its_text_does(tmp_path):
    recording = io.read_recording(files.opensignals_hdf5(tmp_path / "a.h5"))
    text = io.read_recording(files.opensignals(tmp_path / "a.txt")).select(["A1", "A2"])
    assert (recording.sampling_rate_hz, recording.lead_kinds) == (files.RATE, text.lead_kinds)
    assert_array_equal(recording.read(), text.read())


@pytest.mark.parametrize("cell", ["#DIV/0!", "start"])
@pytest.mark.parametrize("header", ["time (s),I,II,V1\n", ""])
def test_text_in_the_first_time_cell_costs_no_sample(tmp_path, header, cell):
    body = files.rows(np.vstack([np.arange(1000) / files.RATE, files.MILLIVOLTS]).T, ",")
    recording = io.read_recording(files.put(tmp_path / "a.csv", header + cell + body[3:]), unit="mV")
    assert_allclose(recording.read(), files.MILLIVOLTS)
    assert "begins with text" in recording.warnings[0]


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


# The first sample of a last record's filling.
PADDED = {"test_subsecond.edf": 89252, "test_utf8.edf": 89252}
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
                if path.name in PADDED:
                    shared &= places < PADDED[path.name]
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
