import json
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.cli import main
from cardiomap.core import GeometryError, LeadKind, Recording, SettingError
from cardiomap.io import write_bdf
from cardiomap.laplacian import RingSensor
from cardiomap.laplacian.comparing import one_site_doubt, side_delay
from cardiomap.laplacian.result import spread_doubt, spread_ms
from cardiomap.report.sections.laplacian import section
from cardiomap.simulate import simulate, simulate_rings
from tests import synthetic
from tests.laplacian.sensors import (
    ATRIAL_MS,
    MOMENTS_MS,
    NAMES,
    SITES_MM,
    bell,
    ring_recording,
    ring_signals,
    write_sensors,
)
from tests.synthetic import cylinder, vest
from validation.laplacian import grid, measured, passing_dipole, rings

PLACEMENTS = [range(start, start + 7) for start in (0, 5, 10, 15)]


def sensors(rows=range(22), recording=None):
    return [
        RingSensor(
            name=NAMES[n], channels=(NAMES[n],), x_mm=SITES_MM[n, 0], y_mm=SITES_MM[n, 1], recording=recording
        )
        for n in rows
    ]


def with_settings(recording, **settings):
    return measured(recording, sensors=sensors(), settings={"laplacian": settings})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    table = write_sensors(tmp_path_factory.mktemp("rings") / "sensors.csv")
    recording = ring_recording(seconds=30, shift_ms=-8.1, one_sided=[3])
    return cardiomap.analyze(recording, sensors=table, settings={"laplacian": {"epoch_s": 10}})


def test_moments_count_from_the_r_peak_of_lead_ii(study):
    found = study.summary()["laplacian"]
    expected = dict(zip(NAMES, MOMENTS_MS, strict=True)) | {"S4": None}
    assert found["activation_ms"] == pytest.approx(expected, abs=0.15)
    assert found["published_ms"] == pytest.approx(expected, abs=0.2)
    assert found["reasons"] == {"S4": "its signal is one-sided"}
    assert list(found["polarity"].values()) == ["up", "down"] * 11
    assert (found["reference"], found["window_ms"]) == ("r_peak", pytest.approx([-100, 99]))
    assert set(study.recording.lead_kinds[1:]) == {LeadKind.RING}


def test_the_atrial_window_finds_the_atrial_crossing(study):
    assert np.delete(study.laplacian.atrial.moments.time_ms, 3) == pytest.approx(ATRIAL_MS, abs=1.5)


def test_a_known_shift_between_beat_groups_is_recovered(study):
    group = study.laplacian.groups[1]
    assert group.shift_ms == pytest.approx(-8.1, abs=0.2)
    assert group.interval_ms[0] < group.shift_ms < group.interval_ms[1]


def test_the_delay_between_the_sides_is_left_less_right(study):
    left, right = SITES_MM[:, 0] >= 60, SITES_MM[:, 0] <= 30
    left[3] = False
    assert study.laplacian.sides.delay_ms == pytest.approx(
        MOMENTS_MS[left].mean() - MOMENTS_MS[right].mean(), abs=0.1
    )
    chosen = with_settings(ring_recording(), right_sites=["S6"], left_sites=["s1"]).sides
    assert chosen.delay_ms == pytest.approx(-40, abs=0.2)


def test_a_study_is_saved_loaded_and_drawn(study, tmp_path):
    assert cardiomap.load(study.save(tmp_path)) == study
    assert len((tmp_path / "laplacian_epochs.csv").read_text().splitlines()) == 4
    figures = {plot.name: plot.draw() for plot in section(study).plots}
    assert len(figures) == 6
    for figure in figures.values():
        figure.canvas.draw()
    dots = figures["laplacian_signals"].axes[0].lines[0].get_xdata()
    assert np.corrcoef(np.delete(dots - SITES_MM[:, 0], 3), np.delete(MOMENTS_MS, 3))[0, 1] > 0.999


@pytest.mark.parametrize("rate_hz", [250, 2048])
def test_the_rate_does_not_count(rate_hz):
    assert with_settings(ring_recording(rate_hz=rate_hz)).activation_ms == pytest.approx(MOMENTS_MS, abs=0.3)


def test_epochs_follow_a_change_through_hum_drift_and_a_gap():
    signals, times_s = ring_signals(MOMENTS_MS, seconds=42, creep_ms=1), np.arange(42_000) / 1000
    signals += 0.02 * np.sin(2 * np.pi * 50 * times_s) + 0.02 * np.sin(2 * np.pi * 0.2 * times_s)
    signals[1, 10_000:20_000] = np.nan
    result = with_settings(synthetic.recording(signals, 1000, ("II", *NAMES)), epoch_s=10)
    expected = MOMENTS_MS + np.arange(4)[:, None]
    expected[1, 0] = np.nan
    assert result.epochs.activation_ms == pytest.approx(expected, abs=0.35, nan_ok=True)
    assert result.epochs.repeatability_ms[1:] == pytest.approx(np.std(range(4), ddof=1), abs=0.15)


def test_epochs_may_be_a_number_of_beats_and_are_bounded():
    recording = ring_recording(seconds=20)
    assert with_settings(recording, epoch_beats=5).epochs.n_beats.tolist() == [5] * 4
    assert len(with_settings(recording, epoch_beats=1, most_epochs=6).epochs.n_beats) == 6
    assert len(with_settings(recording, most_epochs=0).epochs.n_beats) == 0


def test_without_lead_ii_times_are_the_beats_own():
    result = measured(ring_recording().select(NAMES), sensors=sensors())
    assert result.reference == "beat" and "no good lead II" in result.warnings[0]
    assert np.ptp(result.activation_ms - MOMENTS_MS) < 0.3


@pytest.mark.parametrize(("sign", "reference"), [(1, "r_peak"), (-1, "negative_peak")])
def test_lead_ii_is_derived_from_limb_electrodes_and_may_be_inverted(sign, reference):
    signals = ring_signals(MOMENTS_MS)
    signals = np.vstack([sign * np.outer([-0.4, 0.6], signals[0]), signals[1:]])
    result = with_settings(synthetic.recording(signals, 1000, ("RA", "LL", *NAMES)))
    assert result.reference == reference
    assert result.activation_ms == pytest.approx(MOMENTS_MS, abs=0.2)


def test_ring_leads_without_a_table_have_moments_but_no_map():
    signals = ring_signals(MOMENTS_MS[:2])
    signals = np.vstack([signals[:2], signals[0] + np.outer([0, 1, 4], signals[2])])
    names = ("II", "ring 1", "ring 2 disc", "ring 2 middle", "ring 2 outer")
    found = cardiomap.analyze(synthetic.recording(signals, 1000, names), only=["laplacian"])
    expected = {"ring 1": MOMENTS_MS[0], "ring 2": MOMENTS_MS[1]}
    assert found.summary()["laplacian"]["activation_ms"] == pytest.approx(expected, abs=0.2)
    assert all("signals" in plot.name and plot.draw() for plot in section(found).plots)


@pytest.mark.parametrize("estimate", ["bipolar", "quasi_bipolar", "tripolar"])
def test_separate_rings_give_the_laplacian_in_its_unit(estimate):
    lead_ii, laplacian = ring_signals([4.0])
    # On a paraboloid a ring's mean is the centre's potential plus r²/4 times the Laplacian.
    signals = np.vstack([lead_ii, lead_ii + np.outer([0, 3**2 / 4, 6**2 / 4], laplacian)])
    result = measured(
        synthetic.recording(signals, 1000, ("II", "a", "b", "c"), referenced=False),
        sensors=[RingSensor(name="site", channels=("a", "b", "c"), radius_mm=6)],
        settings={"laplacian": {"estimate": estimate}},
    )
    assert result.activation_ms[0] == pytest.approx(4, abs=0.2)
    assert result.ventricular.moments.amplitude[0] == pytest.approx(0.1 * np.exp(-0.5), rel=0.04)
    assert result.units == ("mV/mm²",)


def test_bad_and_excluded_sensors_say_so():
    signals = ring_signals(MOMENTS_MS)
    signals[1] = 0
    result = measured(synthetic.recording(signals, 1000, ("II", *NAMES)), sensors=sensors(), exclude=["S2"])
    assert result.ventricular.moments.reasons[:3] == (
        "its lead S1 is flat: no signal",
        "its lead S2 is excluded",
        "",
    )


def test_an_override_stands_beside_the_automatic_moment():
    recording = ring_recording()
    result = with_settings(recording, overrides_ms={"S1": 30})
    assert (result.activation_ms[0], result.overridden) == (30, ("S1",))
    assert result.ventricular.moments.time_ms[0] == pytest.approx(MOMENTS_MS[0], abs=0.2)
    for faulty in (
        {"overrides_ms": {"S99": 3}},
        {"overrides_ms": {"S1": 300}},
        {"epoch_s": 0},
        {"left_sites": ["S1"]},
    ):
        with pytest.raises(SettingError):
            with_settings(recording, **faulty)


def test_placements_are_joined_from_the_command_line(tmp_path, capsys):
    lines, offsets = ["name,x_mm,y_mm,channel,recording"], [0, 6.5, -9, 3]
    for take, (rows, offset) in enumerate(zip(PLACEMENTS, offsets, strict=True)):
        (tmp_path / str(take)).mkdir()
        write_bdf(
            tmp_path / f"{take}/run.bdf", ring_recording(rows, offset_ms=offset, seed=take, shift_ms=-8.1)
        )
        lines += [f"{NAMES[n]},{SITES_MM[n, 0]},{SITES_MM[n, 1]},{NAMES[n]},{take}/run.bdf" for n in rows]
    (tmp_path / "sensors.csv").write_text("\n".join(lines))
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "analyze",
                f"{tmp_path}/1/run.bdf",
                f"--sensors={tmp_path}/sensors.csv",
                f"-o{tmp_path}/out",
                "--no-report",
            ]
        )
    found = json.loads((tmp_path / "out/results.json").read_text())["laplacian"]
    assert [found["activation_ms"][name] for name in NAMES] == pytest.approx(MOMENTS_MS + 6.5, abs=0.4)
    assert found["placements"]["offsets_ms"] == pytest.approx([0, -6.5, -15.5, -3.5], abs=0.3)
    assert found["placements"]["mismatch_ms"] < 0.2
    assert None not in found["groups"]["1"]["activation_ms"].values()
    assert found["groups"]["1"]["shift_ms"] == pytest.approx(-8.1, abs=0.3)
    assert cardiomap.load(tmp_path / "out").laplacian.joined.residuals_ms.shape == (4, 22)


def test_shared_sites_without_a_moment_join_by_their_signals():
    first = ring_recording(range(6), one_sided=[4, 5])
    second = ring_recording(range(4, 11), one_sided=[0, 1], offset_ms=7.4, seed=1, rate_hz=500)
    result = measured(first, sensors=sensors(range(6)) + sensors(range(4, 11), second))
    assert result.activation_ms[6:] == pytest.approx(MOMENTS_MS[6:11], abs=0.3)


def test_a_sensor_that_slipped_between_placements_earns_a_warning():
    signals = ring_signals(MOMENTS_MS[5:12] + 8 * np.eye(7)[0])
    second = synthetic.recording(signals, 1000, ("II", *NAMES[5:12]))
    result = measured(
        ring_recording(PLACEMENTS[0]), sensors=sensors(PLACEMENTS[0]) + sensors(PLACEMENTS[1], second)
    )
    assert result.joined.mismatch_ms == pytest.approx(2, abs=0.2)
    (warning,) = (text for text in result.warnings if "placements disagree" in text)
    assert float(warning.split()[4]) == pytest.approx(4, abs=0.5)


def test_sensors_that_do_not_fit_the_recordings_are_refused():
    first, other, own = ring_recording(range(7), seconds=3), ring_recording(seconds=3), sensors(range(7))
    for given, words in (
        (sensors(range(9)), "does not have: S8, S9"),
        (own + sensors(range(10, 17), other), "shares no site"),
        (own + own[:1], "'S1' twice"),
        (sensors(range(7), other), "not among the recordings"),
        ([*own, replace(own[0], x_mm=90, recording=other)], "two places"),
    ):
        with pytest.raises(GeometryError, match=words):
            cardiomap.analyze(first, sensors=given)


@pytest.mark.parametrize(("turn", "noise_mv", "rate_hz"), [(0, 0, 1000), (0.5, 0, 500), (0, 0.001, 2048)])
@pytest.mark.parametrize("layout", ["flat", "grid", "3d"])
def test_a_dipole_passing_under_a_grid_is_timed(turn, noise_mv, rate_hz, layout):
    recording, true_ms = passing_dipole(grid(7, 15), turn=turn, noise_mv=noise_mv, rate_hz=rate_hz)
    electrodes = replace(grid(7, 1 if layout == "grid" else 15), layout=layout)
    result = measured(recording, electrodes=electrodes, single_beat=True, length_unit="mm")
    assert (~result.edge).sum() == 25
    assert result.activation_ms[~result.edge] == pytest.approx(true_ms[~result.edge], abs=0.5)


@pytest.mark.parametrize("repeats", [1, 12])
def test_a_wave_too_slow_for_a_qrs_is_still_timed(repeats):
    electrodes = grid(9, 15)
    fast, true_ms = passing_dipole(electrodes)
    signals = np.tile(
        fast.read() * np.clip(np.minimum(np.arange(500), np.arange(500)[::-1]) / 50, 0, 1), repeats
    )
    recording = synthetic.recording(signals, 500, electrodes.names)
    trusted = {"beats": {"good_leads": ["*"]}}
    result = measured(recording, electrodes=electrodes, single_beat=repeats == 1, settings=trusted)
    assert np.ptp((result.activation_ms - 2 * true_ms)[~result.edge]) < 1


def test_a_vest_reaches_across_a_bad_electrode():
    electrodes = grid(7, 15)
    one, true_ms = passing_dipole(electrodes)
    signals = np.tile(np.pad(one.read() * np.hanning(500) ** 0.3, ((0, 0), (200, 200))), 8)
    signals[24] = 0
    recording = Recording.from_array(signals, sampling_rate_hz=1000, unit="mV", lead_names=electrodes.names)
    result = measured(recording, electrodes=electrodes)
    assert "flat" in result.ventricular.moments.reasons[24]
    errors = np.delete(result.activation_ms - true_ms, 24)[~np.delete(result.edge, 24)]
    assert len(errors) == 24 and np.ptp(errors) < 1


def test_without_sensors_or_a_patch_of_electrodes_the_method_is_skipped():
    assert (
        "--sensors"
        in cardiomap.analyze(synthetic.recording(synthetic.ecg()[0]), only="laplacian").skipped["laplacian"]
    )
    line = grid(7, 15).select(f"E{n}" for n in range(1, 8))
    found = cardiomap.analyze(passing_dipole(line)[0], electrodes=line, single_beat=True, only="laplacian")
    assert "one line" in found.skipped["laplacian"]


def test_simulated_blocks_delay_their_own_side():
    assert rings("lbbb", seconds=10).sides.delay_ms > 10
    assert rings("rbbb", seconds=10).sides.delay_ms < -10
    vest = simulate("rbbb", seconds=6, sampling_rate_hz=500)
    assert measured(vest.recording, electrodes=vest.electrodes, torso=vest.torso).sides.delay_ms < -10


def test_a_simulated_infarct_delays_the_sites_over_it():
    (placement,) = simulate_rings("infarct", seconds=10)
    over = placement.truth.infarct[[each.nearest_vertex for each in placement.sensors]]
    times_ms = measured(placement.recording, sensors=placement.sensors).activation_ms
    assert np.nanmean(times_ms[over]) > np.nanmean(times_ms[~over]) + 5


@pytest.mark.parametrize("name", ["nijmegen", "bordeaux", "cage", "sock"])
def test_measured_torsos_give_maps(data, name):
    folder = data / "torso" / name
    found = cardiomap.analyze(
        folder / "signals.mat", electrodes=folder / "electrodes.csv", single_beat=True, only="laplacian"
    )
    times_ms, (onset, end) = found.laplacian.activation_ms, found.beat.qrs_ms
    assert np.isfinite(times_ms).sum() >= 20
    assert onset < np.nanmedian(times_ms) < end
    assert (np.isnan(times_ms) == np.array(found.laplacian.ventricular.moments.reasons, bool)).all()


def test_fitted_offsets_do_not_pass_for_repeatability():
    first, second = ring_recording(range(6)), ring_recording(range(5, 11), offset_ms=4, seed=1)
    result = measured(first, sensors=sensors(range(6)) + sensors(range(5, 11), second))
    assert len(result.epochs.n_beats) == 2
    assert np.isnan(result.epochs.repeatability_ms).all()


def test_a_shift_between_unlike_references_earns_a_warning(study):
    signals = ring_signals(MOMENTS_MS, seconds=14, shift_ms=0)
    for ectopic_s in np.arange(1.25, 13.4, 1.8):
        signals[0, round(1000 * ectopic_s) - 150 :][:300] *= -1
    result = measured(synthetic.recording(signals, 1000, ("II", *NAMES)), sensors=sensors())
    assert any("includes the time between those two" in text for text in result.warnings)
    assert not study.laplacian.warnings


def test_a_virtual_radius_is_not_dropped_quietly():
    (warning,) = with_settings(ring_recording(seconds=4), virtual_radius_mm=18).warnings
    assert "virtual_radius_mm is not used" in warning


def test_the_title_has_a_true_minus(study):
    assert "from −100 to 99 ms" in section(study).plots[0].draw().axes[0].get_title()


@pytest.mark.parametrize("unlike", ["main", "other"])
def test_beats_of_unlike_shape_in_two_placements_are_told_apart(unlike):
    signals = ring_signals(MOMENTS_MS[5:12], shift_ms=-8.1, seed=1)
    for beat_s in np.arange(0.6 if unlike == "main" else 1.25, 9.5, 1.8):
        near = round(1000 * beat_s) + np.arange(-150, 150)
        signals[0, near] -= 0.9 * bell(np.arange(-150, 150) - 60, 15)
    second = synthetic.recording(signals, 1000, ("II", *NAMES[5:12]))
    first = ring_recording(PLACEMENTS[0], shift_ms=-8.1)
    result = measured(first, sensors=sensors(PLACEMENTS[0]) + sensors(PLACEMENTS[1], second))
    assert any("another shape" in text for text in result.warnings) == (unlike == "main")
    # The second placement's ectopic beats count only if they are the first's.
    assert np.isnan(result.groups[1].moments.time_ms[7:]).all() == (unlike == "other")


def test_the_sides_of_a_vest_leave_out_the_waist_and_the_shoulders():
    vest = simulate("lbbb", seconds=6, sampling_rate_hz=500)
    sides = measured(vest.recording, electrodes=vest.electrodes, torso=vest.torso).sides
    heights = vest.electrodes.select(sides.left_sites + sides.right_sites).positions_mm[:, 2]
    assert vest.heart.vertices[:, 2].min() - 20 < heights.min()
    assert heights.max() < vest.heart.vertices[:, 2].max() + 25


def test_the_atrial_search_follows_a_p_wave_that_comes_before_the_usual_window():
    given = {"beats": {"p_onset_ms": -380, "p_end_ms": -290}}
    found = cardiomap.analyze(
        vest(), electrodes=cylinder(), only=["laplacian"], settings=given
    ).laplacian.atrial
    assert np.ptp(found.searched_ms) == pytest.approx(90 + 40) and found.searched_ms[1] < -250


def test_one_site_does_not_decide_a_measure_quietly():
    result = measured(ring_recording(PLACEMENTS[0]), sensors=sensors(PLACEMENTS[0]))
    for count, spread in ((81, 39.0), (21, 90.0)):
        times_ms = np.append(np.linspace(0, 40, count - 1), 90)
        stray = replace(result, activation_ms=times_ms, edge=np.zeros(count, bool))
        assert spread_ms(stray) == pytest.approx(spread, abs=1)
        assert (spread_doubt(stray) is None) == (count == 81)
    left = np.array([0.0, 0, 0, 1, 1, 1])
    sides = side_delay(tuple("abcdef"), np.array([0.0, 0, 0, 10, 10, 40]), 1 - left, left)
    assert (sides.delay_ms, sides.one_site_ms) == pytest.approx((20, 10))
    assert "by 10 ms" in one_site_doubt(sides.delay_ms, sides.one_site_ms)
