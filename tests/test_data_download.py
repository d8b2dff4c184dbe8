"""`make data`, against a server on this computer that is laid out like PhysioNet."""

import csv
import hashlib
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb

import cardiomap
from validation import common
from validation.data import __main__ as command
from validation.data.sets import RECIPES, record_names


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        self.server.asked.append(self.path)


class Mirror:
    def __init__(self, folder, server, monkeypatch):
        self.files, self.data, self.server, self.patch = (
            folder / "files",
            folder / "data",
            server,
            monkeypatch,
        )

    def folder(self, name, inside=""):
        path = self.files / RECIPES[name].project / inside
        path.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, name, record, samples, rate, leads, inside="", gain=200, comments=()):
        n, folder = len(leads), self.folder(name, inside)
        wfdb.wrsamp(
            record, rate, ["mV"] * n, leads, d_signal=samples, fmt=["16"] * n, adc_gain=[gain] * n,
            baseline=[0] * n, comments=list(comments), write_dir=str(folder),
        )  # fmt: skip
        return folder

    def list_sums(self, name):
        project = self.folder(name)
        lines = [
            f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.relative_to(project).as_posix()}\n"
            for path in sorted(project.rglob("*.*"))
        ]
        (project / "SHA256SUMS.txt").write_text("".join(lines))

    def make(self, name, *records):
        self.patch.setattr(command, "record_names", lambda _: list(records))
        command.main(
            [name, "--into", str(self.data), "--server", f"http://127.0.0.1:{self.server.server_port}"]
        )
        return self.data / "ecg" / name


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path / "files")) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield Mirror(tmp_path, server, monkeypatch)
        server.shutdown()


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def noise(n_samples, n_leads):
    return np.random.default_rng(0).integers(-900, 900, (n_samples, n_leads))


def test_every_set_has_its_list_of_records():
    lists = sorted(path.stem for path in common.ROOT.glob("validation/data/records/*.txt"))
    assert lists == sorted(RECIPES) and all(map(record_names, lists))


def test_a_ptb_excerpt_is_the_first_ten_seconds_of_twelve_leads(mirror):
    samples, leads = noise(11_000, 15), [f"lead{n}" for n in range(15)]
    for record, person, reason in (
        ("a", "patient1", "Healthy control"),
        ("b", "patient2", "Bundle branch block"),
    ):
        comments = [f"Reason for admission: {reason}"]
        (mirror.write("ptb", record, samples, 1000, leads, person, 2000, comments) / f"{record}.xyz").touch()
    mirror.list_sums("ptb")
    folder = mirror.make("ptb-10s", "a", "b")
    np.testing.assert_allclose(
        cardiomap.read_recording(folder / "b.hea").read(), samples[:10_000, :12].T / 2000
    )
    assert [tuple(row.values()) for row in rows(folder / "labels.csv")] == [
        ("a", "patient1", "healthy"),
        ("b", "patient2", "block"),
    ]


def test_qt_marks_count_from_the_start_of_their_excerpt(mirror):
    samples = noise(9000, 2)
    folder = mirror.write("qtdb", "sel1", samples, 250, ["MLII", "V5"])
    whole = list(zip((-50, -40, -30, -10, 0, 12, 60, 90, 100, 120), "(p)(N)t)u)", strict=True))
    # The first beat has no T wave, and the third no P wave.
    beats = [whole[:6], whole, whole[3:], *[whole] * 32]
    marks = [(1000 + 200 * n + at, symbol) for n, beat in enumerate(beats) for at, symbol in beat]
    places, symbols = zip(*marks, strict=True)
    wfdb.wrann("sel1", "qc", np.array(places), list(symbols), write_dir=str(folder))
    (folder / "sel1.qc").rename(folder / "sel1.q1c")
    mirror.list_sums("qtdb")
    made = mirror.make("qtdb", "sel1")
    found = [list(row.values())[1:] for row in rows(made / "marks.csv")]
    assert len(found) == 30
    assert found[:2] == [
        ["1.000", "0.960", "1.048", "1.360", "0.800", "0.880"],
        ["1.800", "1.760", "1.848", "2.160", "", ""],
    ]
    np.testing.assert_allclose(cardiomap.read_recording(made / "sel1.hea").read(), samples[950:7250].T / 200)


def test_noise_is_ten_minutes_that_the_reader_opens(mirror):
    samples = noise(220_000, 2)
    mirror.write("noise", "ma", samples, 360, ["noise1", "noise2"])
    mirror.list_sums("noise")
    found = cardiomap.read_recording(mirror.make("noise", "ma") / "muscle.npz", unit="mV")
    assert (found.sampling_rate_hz, found.duration_s) == (360, 600)
    np.testing.assert_allclose(found.read(), samples[:216_000].T / 200, rtol=1e-3)


def test_the_ectopic_records_come_from_two_projects(mirror):
    samples = noise(1000, 2)
    mirror.write("ectopic", "00503_lr", samples, 100, ["I", "II"], "records100/00000")
    folder = mirror.write("chapman", "JS00034", -samples, 500, ["I", "II"], "training/chapman_shaoxing/g1")
    (folder / "JS00034.dat").rename(folder / "JS00034.mat")
    header = folder / "JS00034.hea"
    header.write_text(header.read_text().replace(".dat", ".mat"))
    mirror.list_sums("ectopic")
    mirror.list_sums("chapman")
    made = mirror.make("ectopic", "00503_lr", "JS00034")
    for record, sign in (("00503_lr", 1), ("JS00034", -1)):
        np.testing.assert_allclose(
            cardiomap.read_recording(made / f"{record}.hea").read(), sign * samples.T / 200
        )


@pytest.mark.parametrize("name", ["ectopic", "svdb"])
def test_the_listed_records_are_those_behind_the_manuals_figures(data, name):
    assert record_names(name) == sorted(path.stem for path in (data / "ecg" / name).glob("*.hea"))


def test_supraventricular_records_keep_their_beat_marks(mirror):
    folder = mirror.write("svdb", "800", noise(500, 2), 128, ["ECG1", "ECG2"])
    wfdb.wrann("800", "atr", np.array([100, 180]), ["N", "S"], write_dir=str(folder))
    mirror.list_sums("svdb")
    assert wfdb.rdann(str(mirror.make("svdb", "800") / "800"), "atr").symbol == ["N", "S"]


def test_a_damaged_download_leaves_no_set_and_a_second_run_fetches_only_the_rest(mirror):
    for record in "ab":
        folder = mirror.write("iafdb", record, noise(100, 1), 1000, ["II"])
    mirror.list_sums("iafdb")
    sound = (folder / "b.dat").read_bytes()
    (folder / "b.dat").write_bytes(sound[:-2])
    with pytest.raises(SystemExit, match=r"b\.dat could not be downloaded"):
        mirror.make("iafdb", "a", "b")
    assert not (mirror.data / "ecg" / "iafdb").exists()
    with pytest.raises(SystemExit, match=r"lists no file c\.dat"):
        mirror.make("iafdb", "c")
    (folder / "b.dat").write_bytes(sound)
    mirror.server.asked.clear()
    assert (mirror.make("iafdb", "a", "b") / "b.dat").read_bytes() == sound
    assert sorted(path.rpartition("/")[2] for path in mirror.server.asked) == ["b.dat", "b.hea"]
    assert (mirror.data / common.PHYSIONET_ONLY).exists()


def test_a_set_that_is_there_is_left_alone(mirror):
    (mirror.data / "ecg" / "ptb").mkdir(parents=True)
    assert list(mirror.make("ptb", "a").iterdir()) == mirror.server.asked == []
    assert not (mirror.data / common.PHYSIONET_ONLY).exists()


@pytest.mark.parametrize(
    ("name", "inside", "columns"),
    [
        ("chapman", "training/chapman_shaoxing/g1", ["rhythm", "block", "age", "sex"]),
        ("vfdb", "", ["rhythm", "start_sample", "end_sample", "seconds"]),
        ("ludb", "data", ["Sex", "Age"]),
    ],
)
def test_real_records_get_the_labels_behind_the_manuals_figures(data, mirror, name, inside, columns):
    source, records = data / "ecg" / name, record_names(name)[: 12 if name == "chapman" else 2]
    for path in (path for record in records for path in source.glob(f"{record}.*")):
        shutil.copyfile(path, mirror.folder(name, inside) / path.name)
    mirror.list_sums(name)

    def chosen(folder):
        return [
            [row[key] for key in columns] for row in rows(folder / "labels.csv") if row["record"] in records
        ]

    assert chosen(mirror.make(name, *records)) == chosen(source) != []


def test_validation_says_what_it_skipped(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(common, "DATA", tmp_path)
    monkeypatch.setattr(common, "_skipped", [])
    monkeypatch.setattr("sys.argv", ["validation"])
    table = common.needs("torso/cage")(lambda: "a table")
    common.publish("forward-tank", table())
    common.run_modules("no-modules")
    assert "needs torso/cage" in capsys.readouterr().out
    (tmp_path / "torso" / "cage").mkdir(parents=True)
    assert table() == "a table"
