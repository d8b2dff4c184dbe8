"""No run changes a file of the user's, or leaves a result under another input's name."""

import csv
import json
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cardiomap
from cardiomap import io
from cardiomap.cli import main
from cardiomap.cohort import analyze_row, stamps, worker
from cardiomap.core import AnalysisError, CardiomapError, FormatError
from cardiomap.core.files import noting_reads
from cardiomap.core.parallel import reporting_to
from cardiomap.io.streams.writer import StreamWriter
from cardiomap.study import folder as folders
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.folder import staging
from cardiomap.study.study import write_study
from tests.synthetic import person

BEATS = {"only": ["beats"]}
STORED = Path(__file__).parents[1] / "stored" / "v1-0.2.0" / "cohort"


def record(path, seed):
    """Its length tells whose it is."""
    io.write_bdf(path, person(seed, seconds=3 + seed))


def whose(results):
    return json.loads((results / "results.json").read_bytes())["recording"]["duration_s"] - 3


@cache
def study(seed):
    return cardiomap.analyze(person(seed, seconds=3 + seed), **BEATS)


def cohort(folder, *names, manifest="m.csv", **options):
    if names:
        (folder / manifest).write_text("\n".join(["recording,group", *(f"{name},all" for name in names)]))
    return cardiomap.analyze_cohort(folder / manifest, folder / "out", **{"jobs": 1} | BEATS | options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def command(*words):
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code


@pytest.fixture
def folder(tmp_path):
    for seed, name in enumerate("ab"):
        record(tmp_path / f"{name}.bdf", seed)
    return tmp_path


NAMES, PLACES = st.sampled_from("ab"), st.sampled_from([".", "recordings/mine", "a", "b"])
STEPS = st.one_of(
    st.tuples(st.just("cohort"), st.sampled_from(["ab", "a", "b"]), st.sampled_from("mmmn"), st.booleans()),
    st.tuples(st.just("row"), st.integers(1, 2)),
    st.tuples(st.just("analyze"), NAMES, PLACES),
    st.tuples(st.just("replace"), NAMES, st.integers(2, 4)),
    st.tuples(st.just("write"), PLACES, st.sampled_from(["notes.txt", "beats.csv", "cohort.csv"])),
)
BOTH = ("cohort", "ab", "m", False)


@settings(max_examples=10)
@given(st.lists(STEPS, min_size=4, max_size=8))
@example([("analyze", "a", "recordings/mine"), ("analyze", "a", "b"), BOTH, ("cohort", "a", "m", False)])
@example([BOTH, ("replace", "a", 3), ("row", 1), ("cohort", "ab", "m", True), ("row", 1)])
@example([BOTH, ("analyze", "b", "a"), ("write", "b", "beats.csv"), BOTH, ("cohort", "a", "n", False)])
def test_any_sequence_keeps_the_users_files_and_each_result_with_its_input(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("sequence")
    out, present = folder / "out", {"a": 0, "b": 1}
    for name, seed in present.items():
        record(folder / f"{name}.bdf", seed)
    rows = {
        name: out / row["results"]
        for name, row in zip("ab", cohort(folder, "a.bdf", "b.bdf").rows, strict=True)
    }
    shutil.rmtree(out)
    files, edits, studies, tabled, owner = {}, set(), {}, {}, None
    for number, (kind, *how) in enumerate(steps):
        before, refused = contents(out), True
        with suppress(CardiomapError):
            if kind == "replace":
                present[how[0]] = how[1]
                record(folder / f"{how[0]}.bdf", how[1])
            elif kind == "write":
                (path := rows.get(how[0], out / how[0]) / how[1]).parent.mkdir(parents=True, exist_ok=True)
                if path.exists() and path not in files:
                    # An edited result of a row may be renamed.
                    edits.add(path)
                path.write_bytes(files.setdefault(path, b"mine %d" % number))
            elif kind == "analyze":
                place = cardiomap.analyze(folder / f"{how[0]}.bdf", **BEATS).save(
                    rows.get(how[1], out / how[1])
                )
                studies[place] = present[how[0]]
            elif kind == "row":
                assert whose(analyze_row(out, how[0])) == [*tabled.values()][how[0] - 1]
            else:
                found = cohort(
                    folder, *(f"{n}.bdf" for n in how[0]), manifest=f"{how[1]}.csv", table_only=how[2]
                )
                assert owner in (None, how[1])
                tabled = {name: present[name] for name in how[0]}
                for name, row in zip(how[0], found.rows, strict=True):
                    if row["status"] == "ok":
                        owner, expected = how[1], cardiomap.analyze(folder / f"{name}.bdf", **BEATS)
                        assert row["noise_uv"] == pytest.approx(expected.measures["noise_uv"].value)
                        assert not row["results"] or whose(out / row["results"]) == present[name]
            refused = False
        now = contents(out)
        assert not refused or now == before
        for path in [path for path in edits if now.get(path) != files[path]]:
            edits.remove(path)
            (renamed,) = [each for each in path.parent.glob("*.changed-*") if now[each] == files[path]]
            files[renamed] = files.pop(path)
        assert {path: now.get(path) for path in files} == files
        assert {place: whose(place) for place in studies} == studies
        for name, place in rows.items():
            if place not in studies and (place / "results.json").exists():
                assert whose(place) == tabled[name]


def test_another_manifest_is_refused_but_a_moved_one_resumes(folder):
    cohort(folder, "a.bdf", "b.bdf")
    before = contents(folder / "out")
    for names in (["a.bdf"], ["a.bdf", "b.bdf"]):
        with pytest.raises(FormatError, match=r"another cohort, \.\./m\.csv"):
            cohort(folder, *names, manifest="other.csv")
    assert contents(folder / "out") == before
    (folder / "m.csv").unlink()
    assert cohort(folder, manifest="other.csv").n_reused == 2


def test_a_report_in_the_way_is_refused_before_any_work(folder):
    with staging(folder / "out") as stage:
        (stage / "report.html").write_text("of one recording")
    with pytest.raises(FormatError, match=r"holds report\.html"):
        cohort(folder, "a.bdf", write_cohort=print)
    assert [path.name for path in contents(folder / "out")] == ["report.html"]


def test_a_copy_of_a_rows_folder_and_a_result_that_became_an_input_stay(folder):
    first = folder / "out" / cohort(folder, "a.bdf", "b.bdf").rows[0]["results"]
    copy = shutil.copytree(first, first.with_name("kept"))
    cohort(folder, "b.bdf", first / "averaged_beat.csv")
    assert whose(copy) == 0 and [path.name for path in contents(first)] == ["averaged_beat.csv"]


def test_a_file_that_is_replaced_while_its_row_is_written_is_analysed_again(folder):
    cohort(folder, "a.bdf", write_person=lambda *_: record(folder / "a.bdf", 2))
    with pytest.raises(FormatError, match=r"a\.bdf has changed"):
        analyze_row(folder / "out", 1)
    again = cohort(folder)
    assert again.n_reused == 0 and whose(again.folder / again.rows[0]["results"]) == 2


def test_a_report_that_was_added_to_a_row_goes_with_its_study(folder):
    place = folder / "out" / cohort(folder, "a.bdf").rows[0]["results"]
    with staging(place) as stage:
        write_study(cardiomap.load(place), stage)
        (stage / "report.html").write_text("of the first person")
    record(folder / "a.bdf", 2)
    cohort(folder)
    assert whose(place) == 2 and not (place / "report.html").exists()


def test_a_file_that_changes_while_it_is_analysed_gives_no_numbers(folder, monkeypatch):
    def analyze(**arguments):
        record(folder / "a.bdf", 2)
        return cardiomap.analyze(**arguments)

    monkeypatch.setattr(worker, "analyze", analyze)
    assert cohort(folder, "a.bdf").rows[0]["status"].startswith("a.bdf changed while")
    with pytest.raises(AnalysisError, match="failed in the cohort"):
        analyze_row(folder / "out", 1)


def test_a_row_is_refused_while_the_journal_is_ahead_of_the_table(folder):
    def stop(step, done, _):
        if done and step == "Analysing recordings":
            raise KeyboardInterrupt

    cohort(folder, "a.bdf")
    record(folder / "a.bdf", 2)
    with pytest.raises(KeyboardInterrupt), reporting_to(stop):
        cohort(folder)
    with pytest.raises(FormatError, match="no finished cohort"):
        analyze_row(folder / "out", 1)


def test_the_users_columns_pass_through_as_typed(folder):
    own = ["height_cm", "LVEDD (mm)", "qrs_ms", "qrs_mV", "torso_cm", "status", "manifest_status"]
    cells = ["180", "5.10", "007", "1e3", "92", "seen", "sent"]
    (folder / "m.csv").write_text(f"Recording,Group,{','.join(own)}\na.bdf,all,{','.join(cells)}\n")
    assert list(cohort(folder, by=["height_cm", "lvedd"]).groups) == ["group", "height_cm", "LVEDD (mm)"]
    with (folder / "out" / "cohort.csv").open(encoding="utf-8") as file:
        header, row = csv.reader(file)
    assert header[2:9] == [*own[:5], "manifest_manifest_status", own[6]] and row[2:10] == [*cells, "ok"]


def test_a_cohort_of_the_last_release_gives_a_row_and_resumes(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "cohort")
    manifest, out = folder / "manifest.csv", folder / "results"
    assert cardiomap.load(analyze_row(out, 2)).version == cardiomap.__version__
    manifest.write_text("\n".join(manifest.read_text().splitlines()[:-1]))
    found = cardiomap.analyze_cohort(manifest, out, only=["maps"], jobs=1)
    assert {out / row["results"] for row in found.rows} == set(out.glob("recordings/*"))
    assert len(found.rows) == 3 and not list(out.rglob("*.changed-*"))


def test_a_save_with_fewer_groups_leaves_no_empty_folder_but_the_users(tmp_path):
    with staging(tmp_path) as stage:
        for name in ("group_1/figures/a.png", "group_2/a.csv"):
            (stage / name).parent.mkdir(parents=True)
            (stage / name).write_text("ours")
    (tmp_path / "group_2" / "mine").mkdir()
    study(0).save(tmp_path)
    assert {path.name for path in tmp_path.rglob("*") if path.is_dir()} == {"group_2", "mine"}


def test_a_users_file_does_not_become_ours_by_being_the_same(tmp_path):
    shutil.copy(study(0).save(tmp_path / "first") / "beats.csv", tmp_path)
    study(0).save(tmp_path)
    with pytest.raises(FormatError, match=r"holds beats\.csv"):
        study(1).save(tmp_path)


def test_the_other_commands_replace_nothing_of_another_job(tmp_path, capsys):
    study(0).save(tmp_path / "real")
    with staging(tmp_path / "out" / "simulation", "demo") as stage:
        (stage / "recording.bdf").write_text("of the demo")
    (tmp_path / "signals.dat").write_text("of an earlier stream")
    before = contents(tmp_path)
    brief = ("--no-vest", "--seconds", 3, "--rate", 250)
    for words, cause in (
        (("demo", "-o", tmp_path / "real"), "a real recording"),
        (("simulate", *brief, "-o", tmp_path / "out" / "simulation"), "recording.bdf"),
        (("choose-leads", tmp_path / "real", "-o", tmp_path / "real" / "study.h5"), "no estimator"),
        (("live", tmp_path / "a.bdf", "-o", tmp_path, "--no-window"), "signals.dat"),
    ):
        assert command(*words) == 2 and cause in " ".join(capsys.readouterr().err.split())
    with pytest.raises(FormatError, match=r"signals\.dat"):
        StreamWriter(tmp_path)
    assert contents(tmp_path) == before


WRITER = """
import sys
from pathlib import Path
from cardiomap.study.folder import staging, writing
folder, name = Path(sys.argv[1]), sys.argv[2]
print(flush=True)
sys.stdin.readline()
for _ in range(40):
    with writing(folder):
        assert len({path.read_text() for path in folder.glob("[0-9]*.csv")}) <= 1
    with staging(folder) as stage:
        for number in range(12):
            (stage / f"{number}.csv").write_text(name)
        if name == "stalls":
            print(flush=True)
            sys.stdin.readline()
"""


def writer(folder, name):
    words = [sys.executable, "-c", WRITER, folder, name]
    return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)


def test_two_processes_never_leave_a_mixture(tmp_path):
    with writer(tmp_path, "one") as one, writer(tmp_path, "other") as other:
        for each in (one, other):
            each.stdout.readline()
        for each in (one, other):
            each.stdin.write(b"\n")
    assert (one.returncode, other.returncode) == (0, 0)
    assert sorted(contents(tmp_path).values()) in ([b"one"] * 12, [b"other"] * 12)


def test_a_second_writer_is_refused_until_the_first_is_killed(folder, monkeypatch):
    monkeypatch.setattr(folders, "_WAIT_S", 0.1)
    out = study(0).save(folder / "out")
    with writer(out, "stalls") as child:
        try:
            child.stdin.write(b"\n")
            child.stdout.readline(), child.stdout.readline()
            for run in (
                lambda: study(1).save(out),
                lambda: cohort(folder, "a.bdf"),
                lambda: analyze_row(out, 1),
            ):
                with pytest.raises(FormatError, match="Another run is writing"):
                    run()
        finally:
            child.kill()
    assert whose(out) == 0 and whose(study(1).save(out)) == 1
    assert [path.name for path in out.glob(".*")] == [".cardiomap-files.json"]


def test_a_kill_at_any_rename_leaves_a_study_and_no_mixture(tmp_path, monkeypatch):
    def save(text, *names):
        with staging(tmp_path) as stage:
            for name in ("a.csv", "study.h5", "z.csv", "results.json", *names):
                (stage / name).write_text(text)

    def look_and_rename(self, target, rename=Path.replace):
        seen.append({path.name: path.read_text() for path in tmp_path.glob("[!.]*")})
        return rename(self, target)

    save("old", "gone.csv")
    seen = []
    monkeypatch.setattr(Path, "replace", look_and_rename)
    save("new", "added.csv")
    assert {each["study.h5"] for each in seen} == {"old", "new"}
    assert all(len({*each.values()}) == 1 and (len(each) == 5 or "results.json" not in each) for each in seen)


@pytest.mark.parametrize("pattern", ["p1/*/*.nii", "p*/*", "p1/total"])
def test_a_new_file_that_a_pattern_or_folder_takes_in_makes_a_row_stale(tmp_path, pattern):
    (masks := tmp_path / "p1" / "total").mkdir(parents=True)
    (masks / "heart.nii").write_text("no mask")
    read = []
    with noting_reads(read.append), suppress(CardiomapError):
        open_anatomy(None, {"segmentation": tmp_path / pattern}, {"segmentation": {}})
    before = stamps.stamp(read, tmp_path)
    assert stamps.changed(before, tmp_path) is None
    (masks / "body.nii").write_text("no mask")
    assert stamps.changed(before, tmp_path)
