"""A cohort's results belong to the files, rows and settings that are there now."""

import shutil
from functools import partial

import numpy as np
import pytest
from pyarrow import parquet

import cardiomap
from cardiomap import io
from cardiomap.cohort import analyze_row, pools, stamps
from cardiomap.cohort.groups import group_people
from cardiomap.cohort.statistics import describe, difference
from cardiomap.core import FormatError, SettingError
from cardiomap.core.parallel import reporting_to
from tests.synthetic import LEADS, person


def run(source, output, **options):
    return cardiomap.analyze_cohort(source, output, **{"jobs": 1, "only": ["maps"]} | options)


def listing(folder, *rows, header="recording,group"):
    (folder / "all.csv").write_text("\n".join([header, *rows]))
    return folder / "all.csv"


@pytest.fixture
def folder(tmp_path):
    for place in range(4):
        io.write_bdf(tmp_path / f"{place}.bdf", person(place))
    return tmp_path


def write_wfdb(header, signal_name, seed):
    samples = np.rint(person(seed).read().T * 1000).astype("<i2")
    header.with_name(signal_name).write_bytes(samples.tobytes())
    lines = [f"{signal_name} 16 1000/mV 16 0 0 0 0 {lead}" for lead in LEADS]
    header.write_text("\n".join([f"{header.stem} 12 500 {len(samples)}", *lines, ""]))


@pytest.mark.parametrize("settled_s", [0.0, 1e9])
def test_a_row_is_redone_when_any_file_that_its_reader_opened_changes(tmp_path, monkeypatch, settled_s):
    monkeypatch.setattr(stamps, "_SETTLED_S", settled_s)
    manifest = listing(tmp_path, "a.hea,all")
    write_wfdb(tmp_path / "a.hea", "_signal.dat", 0)
    run(manifest, tmp_path / "out")
    assert run(manifest, tmp_path / "out").n_reused == 1
    write_wfdb(tmp_path / "a.hea", "_signal.dat", 1)
    expected = cardiomap.analyze(tmp_path / "a.hea", only=["maps"]).maps.autocorrelation.mean_r
    assert run(manifest, tmp_path / "out").rows[0]["mean_r"] == expected


def add_figure(study, stage, suffix):
    (stage / f"figure.{suffix}").write_text("drawn")


def test_damaged_outputs_are_redone_and_those_that_no_longer_apply_are_removed(folder):
    out = folder / "out"
    first = run(listing(folder, *(f"{place}.bdf,all" for place in range(4))), out)
    emptied, edited, failed, removed = (out / row["results"] for row in first.rows)
    (emptied / "results.json").write_text("")
    (edited / "beats.csv").write_text("my edits")
    (folder / "2.bdf").write_bytes(b"\xffBIOSEMI")
    (removed / "notes.txt").write_text("mine")
    again = run(listing(folder, "0.bdf,all", "1.bdf,all", "2.bdf,all", "gone/3.bdf,all"), out)
    assert again.n_reused == 0 and (emptied / "results.json").stat().st_size
    assert [path.read_text() for path in edited.glob("beats.changed-*")] == ["my edits"]
    assert not failed.exists() and [path.name for path in removed.iterdir()] == ["notes.txt"]
    assert again.rows[3]["status"].startswith("gone/3.bdf does not exist")
    for suffix, reused in (("png", 0), ("png", 2), ("pdf", 0)):
        assert (
            run(folder / "all.csv", out, write_person=partial(add_figure, suffix=suffix)).n_reused == reused
        )
    assert [path.name for path in emptied.glob("figure.*")] == ["figure.pdf"]


def test_a_recording_that_stands_twice_is_named_and_is_not_its_own_control(folder):
    shutil.copy(folder / "0.bdf", folder / "copy.bdf")
    rows = [f"{place}.bdf,all,s{place}" for place in range(4)]
    once = run(listing(folder, *rows, header="recording,group,subject"), folder / "out")
    twice = run(
        listing(folder, *rows, "copy.bdf,all,other", header="recording,group,subject"), folder / "out"
    )
    assert len(twice.warnings) == 1 and "0.bdf, copy.bdf are the same" in twice.warnings[0]
    assert twice.rows[4]["warnings"].startswith(twice.warnings[0])
    for name in ("vulnerability_index_mv_ms", "pool_size"):
        assert [twice.rows[0][name], twice.rows[4][name]] == pytest.approx([once.rows[0][name]] * 2)
    assert len(twice.groups["group"]["all"]) == 4
    alone = cardiomap.analyze(folder / "0.bdf", controls=once.controls, subject="renamed", only=["maps"])
    assert alone.maps.vulnerability.pool_size == 3


def test_a_hidden_age_counts_as_old_and_a_row_in_no_group_is_named():
    ages = ["25", "34", "41", "48", "57", "66", "> 89", "90+", "<1", "> 30", "unknown", ""]
    rows = [{"recording": f"p{place}", "status": "ok", "age": age} for place, age in enumerate(ages)]
    groups, (warning,) = group_people(rows, ages, "age")
    found = {name: [each[0]["age"] for each in people] for name, people in groups.items()}
    assert found == {"≤ 44.5": ["25", "34", "41", "<1"], "> 44.5": ["48", "57", "66", "> 89", "90+"]}
    assert "p9 (> 30), p10 (unknown), p11 (empty)" in warning


def test_the_table_alone_equals_the_full_run_and_a_row_can_be_opened_later(folder):
    full, lean = run(folder / "*.bdf", folder / "full"), run(folder, folder / "lean", table_only=True)
    assert [dict(row) for row in lean.rows] == [row | {"results": None} for row in full.rows]
    assert lean.comparisons == full.comparisons and not (folder / "lean" / "recordings").exists()
    study = cardiomap.load(analyze_row(folder / "lean", 3))
    assert study == cardiomap.load(full.folder / full.rows[2]["results"])
    again = run(folder, folder / "lean", table_only=True)
    assert again.n_reused == 4 and cardiomap.load(again.folder / again.rows[2]["results"]) == study
    stored = parquet.read_table(folder / "lean" / "cohort.parquet")
    assert stored.to_pylist() == [dict(row) for row in again.rows]
    assert stored.schema.field("qt_ms").metadata[b"unit"] == b"ms"
    with pytest.raises(SettingError, match="from 1 to 4"):
        analyze_row(folder / "lean", 5)
    (folder / "0.bdf").unlink()
    with pytest.raises(FormatError, match="have changed"):
        analyze_row(folder / "lean", 3)


def test_a_run_that_is_killed_and_resumed_gives_the_same_table(folder):
    def stop(_, done, total):
        if done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), reporting_to(stop):
        run(folder, folder / "broken", table_only=True)
    with (folder / "broken" / ".cardiomap-rows.jsonl").open("ab") as journal:
        journal.write(b'\n{"row": "recordings/cut sho')
    assert run(folder, folder / "broken", table_only=True).n_reused == 2
    run(folder, folder / "whole", table_only=True)
    assert (folder / "broken" / "cohort.csv").read_bytes() == (folder / "whole" / "cohort.csv").read_bytes()
    assert run(folder, folder / "broken", table_only=True).n_reused == 4


def test_an_archive_is_a_cohort_and_a_column_chooses_within_it(folder):
    np.save(folder / "exams.npy", np.array([person(place).read().T for place in range(3)]))
    stated = {"sampling_rate_hz": 500, "unit": "mV", "lead_names": LEADS}
    whole = run(folder / "exams.npy", folder / "whole", arguments=stated, table_only=True)
    expected = [
        cardiomap.analyze(person(place), only=["maps"]).maps.autocorrelation.mean_r for place in range(3)
    ]
    assert [row["mean_r"] for row in whole.rows] == pytest.approx(expected)
    # Beside a plain file, `record` is just a column of the user's.
    np.save(folder / "1.npy", person(1).read())
    manifest = listing(folder, "exams.npy,all,2", "1.npy,all,s0010", header="recording,group,record")
    assert [row["mean_r"] for row in run(manifest, folder / "out", arguments=stated).rows] == pytest.approx(
        expected[:0:-1], abs=0.01
    )


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(FormatError, match="holds no recording"):
        run(tmp_path, tmp_path / "out")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def refuse(n_workers):
        raise SettingError(f"{n_workers} workers")

    monkeypatch.setattr(pools.sys, "platform", "win32")
    monkeypatch.setattr(pools, "_pool", refuse)
    with pytest.raises(SettingError, match="61 workers"):
        next(pools.run_locally(None, range(100), 64))


def test_directions_have_circular_statistics():
    found = describe([170, 175, 178, -178, -175, -170], circular=True)
    assert abs(found.mean) == pytest.approx(180) and abs(found.median) == pytest.approx(180)
    assert found.sd == pytest.approx(np.sqrt((100 + 25 + 4) / 3), rel=0.01)
    assert found.median_high - found.median_low == pytest.approx(20)
    across = difference([170, 175, 179, -179], [-170, -165, -160, -150], circular=True)
    assert across.t_test_p == pytest.approx(difference([170, 175, 179, 181], [190, 195, 200, 210]).t_test_p)


def test_a_study_that_the_cohort_did_not_write_is_left_alone(tmp_path):
    io.write_bdf(tmp_path / "one.bdf", person(0))
    study = cardiomap.analyze(person(1), only=["beats"])
    mine = study.save(tmp_path / "out" / "recordings" / "mine")
    cardiomap.analyze_cohort(tmp_path / "*.bdf", tmp_path / "out", only=["beats"], jobs=1)
    assert cardiomap.load(mine) == study
