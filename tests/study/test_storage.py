import csv
import errno
import json
from pathlib import Path

import h5py
import pytest

import cardiomap
from cardiomap import io
from cardiomap.core import FormatError
from tests.study.writers import hold_open
from tests.synthetic import cylinder, ecg, person, recording, vest


@pytest.fixture(scope="module")
def studies():
    return cardiomap.analyze(vest(), electrodes=cylinder()), cardiomap.analyze(person(0), only=["beats"])


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_loaded_study_is_equal(studies, tmp_path):
    loaded = cardiomap.load(studies[0].save(tmp_path))
    assert loaded == studies[0] and loaded != studies[1]
    assert loaded.summary() == studies[0].summary() == json.loads((tmp_path / "results.json").read_text())


def test_any_lead_name_is_kept_and_none_becomes_a_formula(tmp_path):
    names = ["=1+1", "a/b", "$array", "é<b>", "@x", "0"]
    study = cardiomap.analyze(recording(ecg()[0][6:], names=names))
    assert cardiomap.load(study.save(tmp_path)) == study
    for table in tmp_path.glob("*.csv"):
        cells = [cell for row in csv.reader(table.read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_a_new_run_replaces_all_of_the_old_one_and_nothing_of_the_users(studies, tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    studies[0].save(tmp_path)
    (tmp_path / "extrema.csv").write_text("edited")
    studies[1].save(tmp_path)
    assert cardiomap.load(tmp_path) == studies[1]
    assert not (tmp_path / "integrals.csv").exists()
    assert [(tmp_path / name).read_text() for name in ("notes.csv", "extrema.csv")] == ["mine", "edited"]


def test_a_users_file_of_the_same_name_is_not_replaced(studies, tmp_path):
    (tmp_path / "beats.csv").write_text("mine")
    with pytest.raises(FormatError, match=r"beats\.csv"):
        studies[1].save(tmp_path)
    assert contents(tmp_path) == {Path("beats.csv"): b"mine"}


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), FormatError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_an_interruption_leaves_earlier_results_whole(
    studies, tmp_path, monkeypatch, fault, raised
):
    before = contents(studies[0].save(tmp_path))

    def fail(*_):
        raise fault

    monkeypatch.setattr(io, "write_table", fail)
    with pytest.raises(raised):
        studies[1].save(tmp_path)
    assert contents(tmp_path) == before


def test_a_run_that_dies_between_two_renames_can_be_run_again(studies, tmp_path, monkeypatch):
    studies[0].save(tmp_path)
    rename = Path.replace

    def die_at_leads(self, target):
        if self.name == "leads.csv" and target == tmp_path / "leads.csv":
            raise KeyboardInterrupt
        return rename(self, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", die_at_leads)
        studies[1].save(tmp_path)
    assert cardiomap.load(tmp_path) == studies[0]
    assert cardiomap.load(studies[0].save(tmp_path)) == studies[0]


def test_a_missing_damaged_newer_or_other_file_is_refused(studies, tmp_path):
    with pytest.raises(FormatError, match="does not exist"):
        cardiomap.load(tmp_path)
    path = studies[1].save(tmp_path) / "study.h5"
    with pytest.raises(FormatError, match="is a study"):
        cardiomap.ControlGroup.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(FormatError, match="Upgrade"):
        cardiomap.load(tmp_path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(FormatError, match="damaged"):
        cardiomap.load(tmp_path)


@pytest.mark.parametrize("locked", ["leads.csv", "integrals.csv", "results.json"])
def test_a_file_that_windows_holds_open_is_named_and_nothing_is_replaced(
    studies, tmp_path, monkeypatch, locked
):
    before = contents(studies[0].save(tmp_path))
    with monkeypatch.context() as patch, pytest.raises(FormatError, match=rf"{locked} could not.*close it"):
        hold_open(patch, tmp_path / locked)
        studies[1].save(tmp_path)
    ledger = Path(".cardiomap-files.json")
    assert contents(tmp_path) | {ledger: b""} == before | {ledger: b""}
    assert cardiomap.load(studies[1].save(tmp_path)) == studies[1]
