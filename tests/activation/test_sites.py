"""The names of sites, the ECG's pattern, and what a beat's class does to its origin."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.activation import Settings
from cardiomap.activation.fitting import fit_beat
from cardiomap.activation.model import choose_model
from cardiomap.activation.reading import read_qrs
from cardiomap.activation.sites import LEFT_OUTFLOW, RIGHT_OUTFLOW, UNDETERMINED, name_site, regions
from cardiomap.activation.template import solved_template
from cardiomap.anatomy import Anatomy
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import Beat, LeadKind
from cardiomap.simulate import simulate


def drawn(axis_deg, r_waves, s_waves):
    """An R wave and then an S wave in each chest lead, and one wave along an axis in Einthoven's triangle."""
    times = np.arange(200.0)
    first, second = (np.sin(np.pi * np.clip((times - start) / 70, 0, 1)) ** 2 for start in (20, 90))
    limbs = np.outer(np.cos(np.radians(np.array([-150, -30, 90]) - axis_deg)), first + second)
    return Beat(
        signals_mv=np.vstack([limbs, np.outer(r_waves, first) - np.outer(s_waves, second)]),
        lead_names=STANDARD_SITES,
        lead_kinds=(LeadKind.UNIPOLAR,) * 9,
        sampling_rate_hz=1000,
        noise_mv=np.zeros(9),
        qrs_onset_ms=20,
        qrs_end_ms=160,
    )


OUTFLOW = drawn(85, [0.1, 0.2, 0.5, 1.2, 1.5, 1.5], [1.5, 2, 1, 0.3, 0, 0])


def test_the_reading_is_that_of_the_drawn_waves():
    reading = read_qrs(OUTFLOW)
    assert (
        reading.text
        == "left bundle pattern, inferior axis (85°), transition at V4, S in V2 over R in V3 = 4.0"
    )
    other = read_qrs(drawn(-70, [1] * 6, [0.1] * 6))
    assert other.text == "right bundle pattern, superior axis (-70°), no transition"
    assert read_qrs(OUTFLOW.select(STANDARD_SITES[1:])) is None


def test_an_outflow_pattern_contradicts_every_segment_but_the_outflow_tracts_and_the_basal_septum():
    reading = read_qrs(OUTFLOW)
    assert [n for n in range(1, 21) if not reading.contradiction(n, UNDETERMINED)] == [1, 2, 3, 18]
    assert reading.contradiction(18, RIGHT_OUTFLOW) is None
    assert RIGHT_OUTFLOW in reading.contradiction(2, LEFT_OUTFLOW)


def test_the_sites_lie_as_in_a_human_chest():
    solved = solved_template()
    found = regions(replace(solved.field.muscle, surface=solved.mesh.surface), solved.body.ventricles.axis)
    assert min(nodes.sum() for nodes in found.values()) >= 5
    left, back, up = (
        {name: row[nodes].mean() for name, nodes in found.items()} for row in solved.mesh.surface.vertices.T
    )
    assert up[RIGHT_OUTFLOW] > up["septum near the His bundle"] > up["crux"]
    assert back[RIGHT_OUTFLOW] < back[LEFT_OUTFLOW] < back["mitral annulus, posterior"]
    assert up["near the anterolateral papillary muscle"] > up["near the posteromedial papillary muscle"]
    assert (
        up["tricuspid annulus, anterior"]
        > up["tricuspid annulus, lateral"]
        > up["tricuspid annulus, inferior"]
    )
    assert left["tricuspid annulus"] < left["right ventricular apex"] < left["left ventricular apex"]


@pytest.mark.parametrize(
    ("segments", "site"),
    [
        ([18], RIGHT_OUTFLOW),
        ([17], "left ventricular apex"),
        ([4, 10, 15], "left ventricle, inferior"),
        (range(1, 21), "left ventricle"),
        ([6, 19], UNDETERMINED),
    ],
)
def test_the_site_is_no_finer_than_the_probability_allows(segments, site):
    solved = solved_template()
    muscle = replace(solved.field.muscle, surface=solved.mesh.surface)
    by_node = muscle.focus_prior * np.isin(muscle.segments, segments)
    assert name_site(muscle, solved.body.ventricles.axis, by_node / by_node.sum(), segments[0])[0] == site


def test_only_a_ventricular_or_paced_beat_has_an_origin_without_doubt():
    beat = simulate(
        "paced", pacing_site="lv_lateral", seconds=2, sampling_rate_hz=500, vest=False
    ).truth.beat.clean
    model = choose_model(beat, Anatomy(), Settings())
    fits = {label: fit_beat(beat, model, Settings(), label=label) for label in "V/NFQ"}
    assert [label for label, fit in fits.items() if not fit.origin_reason] == ["V", "/"]
    assert fits["N"].site is None and "mitral annulus" in fits["V"].site


def test_a_bundle_branch_block_has_a_late_ventricle_but_no_origin():
    study = cardiomap.analyze(simulate("lbbb", seconds=10, sampling_rate_hz=500, vest=False).twelve_lead())
    origin = study.measures["activation_origin"]
    assert origin.value is None and "conducted" in origin.reason and study.summary()["origins"] == []
    assert study.measures["left_minus_right_ms"].value > 15
    assert np.isnan(study.tables()["activation_segments"]["origin_probability"]).all()


@pytest.mark.parametrize(("record", "time_s"), [("00266_hr", 4.41), ("JS00086", 2.09), ("JS00587", 7.83)])
def test_a_real_outflow_beat_starts_in_an_outflow_tract(data, record, time_s):
    study = cardiomap.analyze(data / "ecg" / "ectopic" / f"{record}.hea")
    (origin,) = (
        each for each in study.summary()["origins"] if min(abs(t - time_s) for t in each["times_s"]) < 0.15
    )
    assert origin["segment"] in (1, 2, 18) and not origin["reason"]
    assert study.measures["ectopic_origin_probability_percent"].value == pytest.approx(
        100 * max(origin["probabilities"]), abs=0.01
    )


def test_ectopic_beats_in_too_few_leads_get_a_doubt_or_the_reason_why_they_have_no_origin():
    ecg = simulate(
        "bigeminy", pacing_site="lv_lateral", seconds=10, sampling_rate_hz=500, vest=False
    ).twelve_lead()
    assert "V1 or a limb" in cardiomap.analyze(ecg, exclude=["V1"]).summary()["origins"][0]["reason"]
    assert "has 6 good ones" in cardiomap.analyze(ecg, exclude=["V1", "V2", "V3"]).skipped["activation"]


def test_a_shape_that_the_file_cuts_has_no_origin_and_the_other_shape_keeps_its_own(data):
    study = cardiomap.analyze(data / "ecg" / "ectopic" / "00266_hr.hea")
    (origin,) = study.summary()["origins"]
    assert origin["times_s"] == pytest.approx([1.26, 4.41], abs=0.1)
    assert any("cut by a gap or an end" in text for text in study.warnings)


@pytest.mark.parametrize("label", ["V", None])
def test_a_typical_block_has_no_confident_origin_unless_it_is_known_to_be_paced(label):
    left = drawn(-20, [0, 0, 0, 0.5, 1, 1], [0] * 6)
    times = left.times_ms
    early, late = (np.exp(-(((times - 20 - peak_ms) / 22) ** 2)) for peak_ms in (40, 100))

    def with_chest(first, second):
        chest = np.outer(first, early) + np.outer(second, late)
        return replace(left, signals_mv=np.vstack([left.signals_mv[:3], chest]))

    blocks = [
        with_chest([-1, -2, -1, 0, 0.5, 0.5], [-0.5, -1, -0.5, 0, 1, 1]),
        with_chest([-0.3, 0, 0.5, 1, 1, 1], [1, 1, 0.5, 0, -0.3, -0.4]),
    ]
    slow = [
        with_chest([-0.5, -1, -0.5, 0, 0.5, 0.5], [-1, -2, -1, 0, 1, 1]),
        with_chest([0.5, 0.5, 0.5, 0.3, 0.2, 0.2], [1, 1, 0.5, -0.5, -1, -1]),
    ]
    assert [read_qrs(each).typical_block for each in (*blocks, *slow, OUTFLOW)] == [True] * 2 + [False] * 3
    model = choose_model(left, Anatomy(), Settings())
    assert "aberration" in fit_beat(blocks[0], model, Settings(), label=label).origin_reason
    assert "aberration" not in (fit_beat(blocks[0], model, Settings(), label="/").origin_reason or "")


def test_origins_are_in_doubt_where_most_beats_are_of_unknown_class(data):
    origins = cardiomap.analyze(data / "ecg" / "vt12" / "JS45543.hea").summary()["origins"]
    assert origins and all(each["reason"] for each in origins)
