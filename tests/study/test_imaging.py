import io
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.core import Axes, GeometryError, SettingError, Surface
from cardiomap.geometry import transfer_matrix
from cardiomap.geometry.forward import forward_model
from cardiomap.imaging import reconstruct
from cardiomap.imaging.pipeline import search_span_ms
from cardiomap.imaging.position import Shift
from cardiomap.imaging.transfer import move_heart
from cardiomap.report.heart_view import draw_heart, heart_figure
from cardiomap.report.sections import sections
from cardiomap.simulate import simulate
from tests.imaging import spheres
from tests.imaging.spheres import ACTIVATION_MS, ELECTRODES, HEART, TORSO
from validation.imaging import beats_of, correlation, image, score, truth_of

RIGHT_IS_PLUS_Y = np.where(HEART.vertices[:, 1] > 0, "right", "left")


def analyze(imaging=None, **changes):
    arguments = {
        "electrodes": ELECTRODES,
        "torso": TORSO,
        "heart": HEART,
        "front": "+x",
        "up": "+z",
        "only": ["imaging"],
    }
    return cardiomap.analyze(
        spheres.beat().signals_mv,
        sampling_rate_hz=1000,
        unit="mV",
        lead_names=ELECTRODES.names,
        single_beat=True,
        qrs_ms=spheres.QRS_MS,
        settings={"imaging": imaging or {}},
        **arguments | changes,
    )


@pytest.fixture(scope="module")
def study():
    return analyze()


def test_a_study_has_the_promised_results_and_files(study, tmp_path):
    found = study.summary()["imaging"]
    assert study.imaging.potentials_mv.shape == (162, 520)
    assert found["origin_vertex"] == spheres.ORIGIN and found["origin_region"] == "right"
    # Blur shaves both tips of the true 80 ms.
    assert 55 < found["total_activation_ms"] < 80 and found["moved_mm"] == [0, 0, 0]
    assert cardiomap.load(study.save(tmp_path)) == study
    exported = cardiomap.read_surface(tmp_path / "imaging_heart.vtp")
    np.testing.assert_allclose(exported.point_data["activation_ms"], study.imaging.activation_ms, rtol=1e-6)
    table = cardiomap.io.read_table(tmp_path / "imaging_vertices.csv")
    np.testing.assert_allclose(table.numbers("activation_ms"), study.imaging.activation_ms, rtol=1e-4)


def test_the_sign_comes_from_labels_then_axes_and_is_never_guessed(study, tmp_path):
    total, path = study.imaging.total_activation_ms, tmp_path / "regions.csv"
    path.write_text(
        "vertex,region\n" + "\n".join(f"{n + 1},{RIGHT_IS_PLUS_Y[n]}" for n in range(161, -1, -1))
    )
    labelled = replace(HEART, point_data={"region": 2.0 * (RIGHT_IS_PLUS_Y == "right")})
    for change in ({"regions": RIGHT_IS_PLUS_Y}, {"regions": path}, {"heart": labelled}, {"front": "-x"}):
        assert analyze({"max_shift_mm": 0}, **change).imaging.total_activation_ms == pytest.approx(-total)
    unknown = analyze(front=None, up=None)
    assert (
        unknown.imaging.total_activation_ms == pytest.approx(total)
        and not unknown.summary()["imaging"]["signed"]
    )
    assert any("has no sign" in text for text in unknown.warnings)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"heart": None}, "give --heart"),
        ({"torso": None, "heart": None, "electrodes": None}, "--heart, --torso, --electrodes"),
        ({"exclude": ELECTRODES.names[12:]}, "Only 12 good"),
    ],
)
def test_imaging_is_skipped_with_the_reason_and_the_rest_runs(change, reason):
    study = analyze(only=["imaging", "maps"], **change)
    assert reason in study.skipped["imaging"] and study.imaging is None and study.maps is not None


def test_an_open_heart_is_capped_and_a_wide_open_torso_only_on_request():
    heart = replace(HEART, faces=HEART.faces[HEART.vertices[HEART.faces, 2].max(axis=1) < 38])
    heights = TORSO.vertices[TORSO.faces, 2].max(axis=1)
    torso = replace(TORSO, faces=TORSO.faces[heights < 0.8 * heights.max()])
    with pytest.raises(GeometryError, match=r"is open.*imaging\.cap"):
        analyze(torso=torso)
    assert any("is capped" in text for text in analyze({"cap": True}, torso=torso).warnings)
    study, used = analyze(heart=heart), np.isin(np.arange(162), heart.faces)
    assert any("holes are capped" in text for text in study.inferred)
    np.testing.assert_array_equal(np.isfinite(study.imaging.activation_ms), used)
    np.testing.assert_array_equal(np.isfinite(study.imaging.potentials_mv).all(axis=1), used)
    assert np.abs(study.imaging.activation_ms - ACTIVATION_MS)[used].mean() < 3
    assert all(plot.draw().axes for plot in sections(study)["imaging"].plots)


def test_a_users_matrix_stands_in_for_the_boundary_elements(study, tmp_path):
    np.save(tmp_path / "own.npy", spheres.transfer().T)
    for change in (
        {"transfer": spheres.transfer(), "torso": None, "electrodes": None},
        {"transfer": tmp_path / "own.npy"},
        {"transfer": transfer_matrix(HEART, TORSO)},
    ):
        np.testing.assert_allclose(
            analyze(**change).imaging.activation_ms, study.imaging.activation_ms, atol=0.05
        )
    first, second = (
        analyze(transfer=spheres.transfer() - spheres.transfer()[row]).imaging for row in (0, 50)
    )
    np.testing.assert_allclose(first.potentials_mv, second.potentials_mv, atol=1e-3)
    np.testing.assert_allclose(first.activation_ms, study.imaging.activation_ms, atol=2)
    with pytest.raises(GeometryError, match=r"is 106 × 162.*each lead"):
        analyze(transfer=spheres.transfer()[1:])


def test_a_users_matrix_of_the_wrong_sign_or_size_is_never_used_quietly():
    turned = analyze(transfer=-spheres.transfer())
    assert np.abs(turned.imaging.activation_ms - ACTIVATION_MS).mean() < 2.5
    assert any("sign is reversed" in text for text in turned.warnings)
    assert any("sum to 1e+03" in text for text in analyze(transfer=1000 * spheres.transfer()).warnings)
    assert not analyze(transfer=spheres.transfer() - spheres.transfer()[0]).imaging.warnings
    with pytest.raises(SettingError, match="differ in length"):
        analyze(transfer=[[1, 0], [1]])


def test_a_misplaced_heart_is_moved_back_and_said():
    heart = replace(HEART, vertices=HEART.vertices + np.array([0, 15, -15]))
    mended, left = analyze(heart=heart), analyze({"max_shift_mm": 0}, heart=heart)
    np.testing.assert_allclose(mended.imaging.moved_mm, [0, -15, 15], atol=3)
    assert any("Imaging moved it" in text for text in mended.warnings) and not left.imaging.moved_mm.any()
    errors = [np.abs(each.imaging.activation_ms - ACTIVATION_MS).mean() for each in (mended, left)]
    assert errors[0] < errors[1] / 2
    np.testing.assert_array_equal(mended.imaging.paper.activation_ms, left.imaging.paper.activation_ms)


def test_a_heart_that_would_cross_the_torso_goes_half_the_way_or_stays():
    model = forward_model(HEART, TORSO, electrodes=ELECTRODES)
    for wanted_mm, moved_mm in ((70, 35), (140, 0)):
        _, moved, told = move_heart(
            model, ELECTRODES, Shift(vector_mm=np.array([wanted_mm, 0.0, 0]), gain=0.9)
        )
        assert moved.tolist() == [moved_mm, 0, 0] and "check its registration" in told[0]


@pytest.mark.parametrize("missed", [{"qrs_onset_ms": 95.0}, {"qrs_end_ms": 135.0}])
def test_activation_beyond_a_found_boundary_is_still_timed(missed):
    whole = spheres.beat()
    beat = replace(whole, signals_mv=whole.signals_mv[:, 55:], start_ms=55.0, **missed)
    span = search_span_ms(beat, onset_given=False, end_given=False, cut_close=True)
    found = reconstruct(beat, HEART, spheres.transfer(), search_ms=span)
    errors = found.activation_ms + beat.qrs_onset_ms - spheres.QRS_MS[0] - ACTIVATION_MS
    assert np.abs(errors).mean() < 2.5
    assert search_span_ms(beat, onset_given=True, end_given=True, cut_close=True) == beat.qrs_ms


def test_few_leads_give_a_worse_map_and_a_warning(study):
    few = analyze({"max_shift_mm": 0}, exclude=[name for n, name in enumerate(ELECTRODES.names) if n % 3])
    errors = [np.abs(each.imaging.activation_ms - ACTIVATION_MS).mean() for each in (study, few)]
    assert errors[1] > errors[0]
    assert ["maps are coarse" in " ".join(each.warnings) for each in (study, few)] == [False, True]


def test_shuffled_leads_warn():
    shuffled = replace(ELECTRODES, positions_mm=np.random.default_rng(0).permutation(ELECTRODES.positions_mm))
    assert any("may be mismatched" in text for text in analyze(electrodes=shuffled).warnings)


def test_the_section_draws_every_figure(study):
    part = sections(study)["imaging"]
    assert part.numbers[0].headline and part.numbers[0].value == study.imaging.total_activation_ms
    assert {"epicardial_isochrones", "electrograms", "l_curve"} <= {plot.name for plot in part.plots}
    for plot in part.plots:
        plot.draw().savefig(picture := io.BytesIO(), format="raw")
        assert np.frombuffer(picture.getvalue(), np.uint8).std() > 10


@pytest.mark.parametrize(("view", "towards"), list(enumerate([(1, 0, 0), (0, 0, -1), (0, 1, 0)])))
def test_each_view_shows_the_side_that_faces_it_on_the_papers_scale(view, towards):
    figure, axes = heart_figure(), Axes(front=np.array([1.0, 0, 0]), up=np.array([0, 0, 1.0]))
    values = np.where(HEART.vertices @ towards > 0, 0.0, 150.0)
    draw_heart(figure, Surface(HEART.vertices, HEART.faces[:, ::-1]), values, axes, "ms")
    panel = np.split(figure.axes[0].images[0].get_array(), 3, axis=1)[view]
    np.testing.assert_allclose(panel[len(panel) // 2, len(panel) // 2, :3], [127, 0, 0], atol=3)


@pytest.mark.parametrize(("case", "sign"), [("lbbb", 1), ("rbbb", -1)])
def test_a_simulated_block_gets_its_sign(case, sign):
    person = simulate(case, seconds=5, sampling_rate_hz=1000)
    found = cardiomap.analyze(
        person.recording,
        electrodes=person.electrodes,
        torso=person.torso,
        heart=person.heart,
        only=["imaging"],
    ).imaging
    muscle = person.truth.on_muscle
    assert sign * found.total_activation_ms > 50 and not found.moved_mm.any()
    assert correlation(found.activation_ms[muscle], person.truth.beat.activation_ms[muscle]) > 0.85


@pytest.mark.parametrize(
    ("name", "electrograms", "activation"),
    [("cage", 0.975, 0.90), ("sock", 0.62, 0.65), ("paced", 0.83, 0.94)],
)
def test_the_measured_sets_meet_their_targets(data, name, electrograms, activation):
    scores, rising = [], []
    for path in beats_of(name):
        found = image(path)
        scores.append(score(path, found, found.heart.vertices))
        rising.append(correlation(np.abs(scores[-1].errors_ms), found.uncertainty_ms[truth_of(path)["good"]]))
    assert np.median([each.electrograms for each in scores]) >= electrograms
    assert np.median([each.activation for each in scores]) >= activation
    assert name != "paced" or np.median([each.origin_mm for each in scores]) <= 8
    assert np.median(rising) > 0.1


def test_the_default_stays_stable_under_a_wrong_model(data):
    (path,) = beats_of("sock")
    found = image(path, max_shift_mm=0)
    default, plain = (score(path, each, found.heart.vertices) for each in (found, found.paper))
    assert default.electrograms > 2 * plain.electrograms and default.activation >= 0.65
