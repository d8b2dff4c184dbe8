import json
import subprocess
import sys

import numpy as np
import pytest

import cardiomap
from cardiomap import io
from cardiomap.cli import main
from tests.synthetic import cylinder, ecg, person, recording, vest


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        captured = capsys.readouterr()
        return stop.value.code, captured.out + captured.err

    return call


def test_help_and_import_load_no_heavy_library():
    code = (
        "import sys, cardiomap\nfrom cardiomap.cli import main\n"
        "try: main(['--help'])\n"
        "except SystemExit: print(sorted(set(sys.modules) & {'scipy', 'numba', 'matplotlib', 'numpy'}))"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "analyze" in printed and printed.endswith("[]\n")


def test_info_shows_leads_rate_unit_and_duration(run, tmp_path):
    io.write_bdf(tmp_path / "a.bdf", person(0))
    code, printed = run("info", "a.bdf")
    assert code == 0
    assert all(text in printed for text in ("500 Hz", "6 s", "aVF", "augmented", "uV"))


def test_analyze_writes_all_its_files_and_says_what_it_skipped(run, tmp_path):
    io.write_bdf(tmp_path / "a.bdf", vest())
    io.write_electrodes(tmp_path / "e.csv", cylinder())
    code, printed = run(
        "analyze", "a.bdf", "--electrodes", "e.csv", "--front", "-x", "--qrs", -40, 50, "-o", "."
    )
    assert code == 0
    assert "imaging" in printed and "report.html" in printed
    assert all(
        (tmp_path / name).is_file() for name in ("report.html", "beats.csv", "figures/isopotential_maps.png")
    )
    summary = json.loads((tmp_path / "results.json").read_text())
    assert summary == cardiomap.load(tmp_path).summary()
    assert summary["beats"]["qrs_duration_ms"] == 90


def test_an_input_in_the_output_folder_is_never_replaced(run, tmp_path):
    cardiomap.analyze(person(0), only=["beats"]).save(tmp_path)
    before = (tmp_path / "averaged_beat.csv").read_bytes()
    code, printed = run("analyze", "averaged_beat.csv", "--single-beat", "--no-report", "-o", ".")
    assert code == 2 and "is an input" in printed
    assert (tmp_path / "averaged_beat.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.edf"], "does not exist"),
        (["empty.edf"], "empty"),
        (["junk.bin"], "junk.bin"),
        (["header.bdf"], "header.bdf"),
        (["bare.npy"], "--rate"),
        (["bare.npy", "--rate", 500], "--unit"),
        (["noise.bdf"], "No beat"),
        (["a.bdf", "--electrodes", "e.csv"], "e.csv"),
        (["a.bdf", "--only", "nothing"], "Choose among"),
        (["a.bdf", "--set", "maps"], "METHOD.KEY=VALUE"),
        (["a.bdf", "--figures", "bmp"], "png, svg and pdf"),
        (["a.bdf", "-o", "a.bdf"], "could not be written"),
        (["a.bdf", "--span", 1], "--span"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(run, tmp_path, arguments, message):
    io.write_bdf(tmp_path / "a.bdf", person(0))
    io.write_bdf(tmp_path / "noise.bdf", recording(np.random.default_rng(0).normal(0, 0.1, (12, 5000))))
    io.write_electrodes(tmp_path / "e.csv", cylinder())
    np.save(tmp_path / "bare.npy", person(0).read())
    (tmp_path / "empty.edf").touch()
    (tmp_path / "junk.bin").write_bytes(bytes(range(256)) * 9)
    (tmp_path / "header.bdf").write_bytes((tmp_path / "a.bdf").read_bytes()[:700])
    code, printed = run("analyze", *arguments)
    assert code == 2 and message in printed
    assert not (tmp_path / "out").exists()


def test_a_cohorts_results_train_an_estimator(run, tmp_path):
    io.write_electrodes(tmp_path / "e.csv", cylinder())
    for seed in range(4):
        io.write_bdf(tmp_path / f"{seed}.bdf", vest(heart_mm=(20, 20 + 3 * seed, 0), seed=seed))
    (tmp_path / "m.csv").write_text(
        "recording,group,electrodes\n" + "".join(f"{k}.bdf,all,e.csv\n" for k in range(4))
    )
    assert run("cohort", "m.csv", "--only", "maps", "--jobs", 1, "--no-report")[0] == 0
    code, printed = run("choose-leads", "out", "--count", 10)
    assert code == 0 and "4 people" in printed
    assert cardiomap.Estimator.load("estimator.h5").matrix.shape == (150, 10)


def test_the_demo_runs_every_method_that_a_sinus_rhythm_allows(run, tmp_path):
    code, printed = run("demo", "--case", "rbbb", "--no-report")
    summary = json.loads((tmp_path / "out" / "results.json").read_text())
    assert code == 0 and "simulated" in printed
    assert list(summary["skipped"]) == ["organization"]
    assert summary["imaging"]["total_activation_ms"] < 0 and summary["high_frequency"]["dyssynchrony_ms"] < 0
    missing = {name for name, each in summary["measures"].items() if each["value"] is None}
    assert len(summary["measures"]) > 12 and missing <= {
        "autocorrelation_type",
        "coupling_interval_ms",
        "activation_origin",
    }
    assert run("demo", "--case", "unknown")[0] == 2


def test_a_cohort_takes_a_species(run, tmp_path):
    np.savez(tmp_path / "a.npz", ecg=ecg()[0], fs=2500.0, unit="mV")
    (tmp_path / "m.csv").write_text("recording,group\na.npz,all\n")
    options = ("--only", "beats", "--jobs", 1, "--no-report", "--table-only")
    for species, flagged in (((), True), (("--species", "rat"), False)):
        assert run("cohort", "m.csv", *options, *species)[0] == 0
        assert ("fast_heart" in (tmp_path / "out" / "cohort.csv").read_text()) == flagged


def test_skipped_methods_share_a_line_unless_their_reasons_are_asked_for(run, tmp_path):
    io.write_bdf(tmp_path / "a.bdf", person(0))
    short, verbose, named = (
        run("analyze", "a.bdf", "--no-report", *more)[1]
        for more in ((), ["--verbose"], ["--only", "beats,imaging"])
    )
    (line,) = [each for each in short.splitlines() if each.startswith("Skipped")]
    assert "laplacian, imaging" in line and "--verbose" in line
    assert "--heart" not in short and "--heart" in verbose and "--heart" in named
