"""Write a release's files from simulated data: `python -m tests.stored.make`.

The files of a release are never written again.
"""

import json
from contextlib import chdir
from dataclasses import asdict
from pathlib import Path

import numpy as np

import cardiomap
from cardiomap import io
from cardiomap.core import Electrodes
from cardiomap.geometry import icosphere
from cardiomap.simulate import simulate
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.methods import METHODS
from cardiomap.study.study import FORMAT_VERSION


def ramp_recording():
    """Beats in whole µV from no random number or library of ours, so that every release makes the same."""
    beat = np.interp(np.arange(400), [100, 112, 124, 140, 200, 250, 290], [0, 1000, -300, 0, 0, 250, 0])
    signals = np.rint(np.outer([1, -0.5, 0.7], np.tile(beat, 6)))
    return cardiomap.Recording.from_array(
        signals, sampling_rate_hz=500, unit="uV", lead_names=["V1", "V2", "V3"]
    )


def small_vest(case, seed, seconds):
    person = simulate(case, seconds=seconds, sampling_rate_hz=600, seed=seed)
    names = [*person.recording.lead_names[:184:5], *person.recording.lead_names[184:]]
    electrodes: Electrodes = person.electrodes.select(names)
    return person, {"recording": person.recording.select(names), "electrodes": electrodes}


def twelve_leads(case, seed=0, seconds=10):
    return simulate(case, seconds=seconds, sampling_rate_hz=250, seed=seed, vest=False).twelve_lead()


def store(study, folder):
    """The study without its tables, and its measures as that release showed them."""
    study.save(folder)
    for path in folder.iterdir():
        if path.is_file() and path.suffix != ".h5" and path.name != "results.json":
            path.unlink()
    shown = {name: asdict(each) for name, each in study.measures.items()}
    (folder / "shown.json").write_text(json.dumps(shown, indent=1) + "\n")


def store_cohort(folder):
    folder.mkdir()
    rows = ["recording,group,subject,age"]
    for seed, case in enumerate(("normal", "normal", "normal", "infarct")):
        io.write_bdf(folder / f"{seed}.bdf", twelve_leads(case, seed, 4))
        rows.append(f"{seed}.bdf,{case},s{seed},{40 + seed}")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n")
    with chdir(folder):
        cardiomap.analyze_cohort("manifest.csv", "results", control="normal", only=["maps"], jobs=1)


def main():
    folder = Path(__file__).parent / f"v{FORMAT_VERSION}-{cardiomap.__version__}"
    folder.mkdir()
    healthy = [cardiomap.analyze(**small_vest("normal", seed, 5)[1], only=["maps"]) for seed in (1, 2, 3)]
    controls = cardiomap.ControlGroup.from_studies(healthy, ["one", "two", "three"])

    person, files = small_vest("lbbb", 0, 12)
    ball = icosphere(45, 1)
    heart = cardiomap.Surface(ball.vertices + person.heart.vertices.mean(axis=0), ball.faces)
    study = cardiomap.analyze(**files, torso=person.torso, heart=heart, only=METHODS, controls=controls)
    assert not study.skipped, study.skipped
    store(study, folder)
    controls.save(folder / "controls.h5")
    cardiomap.learn_estimator(healthy, 8).save(folder / "estimator.h5")
    store(cardiomap.analyze(twelve_leads("bigeminy")), folder / "ectopic")
    store_cohort(folder / "cohort")

    plain = cardiomap.analyze(ramp_recording(), only=["beats"])
    corrections = blank_corrections(plain) | {
        "corrections": {"beats": {"qrs_end_ms": 70.0, "bad_leads": ["V2"]}}
    }
    (folder / "corrections.json").write_text(json.dumps(corrections, indent=1) + "\n")


if __name__ == "__main__":
    main()
