from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.core import Electrodes, GeometryError, SettingError, Surface
from tests.synthetic import LEAD_VECTORS, LEADS, cylinder, dipole, ecg, lead_vectors, person, recording, vest

MAPS = {"only": ["maps"]}
FACING = {"front": "+x", "up": "+z", **MAPS}


@pytest.fixture(scope="module")
def full():
    return cardiomap.analyze(vest(), electrodes=cylinder(), **FACING)


def test_twelve_leads_give_nine_unipolar_ones():
    times_ms = np.arange(-300.0, 500)
    study = cardiomap.analyze(
        recording(LEAD_VECTORS @ dipole(times_ms), 1000), single_beat=True, qrs_ms=(260, 340), **MAPS
    )
    one, two, *chest = LEAD_VECTORS[[0, 1, *range(6, 12)]] @ dipole(np.linspace(-40, 40, 21))
    expected = np.array([*chest, -(one + two) / 3, (2 * one - two) / 3, (2 * two - one) / 3])
    assert study.maps.sites == (*LEADS[6:], "RA", "LA", "LL")
    assert study.maps.potentials_mv == pytest.approx(expected, abs=1e-9)
    assert study.summary()["maps"]["autocorrelation"]["mean_r"] == pytest.approx(
        np.corrcoef(expected.T).mean()
    )
    assert study.summary()["maps"]["over"] == "leads"


def test_the_grid_holds_the_dipoles_field_and_the_maximum_follows_it(full):
    shift_ms = 1000 * (full.beats.times_s[0] - ecg(5)[1][0])
    fine = cylinder(60, 240)
    places, grid = full.maps.sheet.place(fine.positions_mm), full.maps.sheet.lattice(10, 15).reshape(-1, 2)
    field = lead_vectors(fine.positions_mm) @ dipole(full.maps.times_ms + shift_ms)
    expected = field[np.linalg.norm(grid[:, None] - places, axis=2).argmin(axis=1)]
    assert np.linalg.norm(full.maps.potentials_mv - expected) < 0.05 * np.linalg.norm(expected)
    strong = field.max(axis=0) > 0.2 * field.max()
    assert (
        np.linalg.norm(full.maps.maximum.points_mm - places[field.argmax(axis=0)], axis=1)[strong].max() < 25
    )
    assert full.maps.n_extrema == 2


@pytest.mark.parametrize(("factor", "unit"), [(0.001, "m"), (0.1, "cm")])
def test_the_length_unit_is_inferred_and_said(full, factor, unit):
    study = cardiomap.analyze(vest(), electrodes=cylinder().scaled(factor), **FACING)
    assert study.anatomy.electrodes.positions_mm == pytest.approx(cylinder().positions_mm)
    assert any(f"Lengths are in {unit}," in text for text in study.inferred)


def test_electrodes_are_matched_by_name_in_any_order_else_by_order(full):
    electrodes = cylinder()
    for table in (
        electrodes.select(electrodes.names[::-1]),
        replace(electrodes, names=tuple(map(str, range(128)))),
    ):
        study = cardiomap.analyze(vest(), electrodes=table, **FACING)
        assert study.maps.potentials_mv == pytest.approx(full.maps.potentials_mv, abs=1e-6)


def test_leads_without_a_position_are_an_error_until_excluded():
    fewer = cylinder().select(cylinder().names[:120])
    with pytest.raises(GeometryError, match=r"120 electrodes.*128.*E120.*--exclude"):
        cardiomap.analyze(vest(), electrodes=fewer, **FACING)
    assert len(cardiomap.analyze(vest(), electrodes=fewer, exclude=["E12?"], **FACING).maps.leads) == 120


def test_files_in_different_units_are_an_error():
    torso = Surface(cylinder().positions_mm, [[k, k + 1, k + 8] for k in range(120)])
    with pytest.raises(GeometryError, match="same unit"):
        cardiomap.analyze(vest(), electrodes=cylinder().scaled(0.001), torso=torso)


@pytest.mark.parametrize(
    "change", [lambda p: p / 10, lambda p: p[:, [2, 0, 1]], lambda p: np.r_[10 * p[:1], p[1:]]]
)
def test_electrodes_off_the_torso_are_an_error(change):
    tube = [[k, k + 1, (k + 8) % 128] for k in range(128) if k % 8 < 7]
    torso, table = Surface(cylinder().positions_mm, tube), cylinder()
    with pytest.raises(GeometryError, match="same unit"):
        cardiomap.analyze(
            vest(), electrodes=replace(table, positions_mm=change(table.positions_mm)), torso=torso
        )


def test_electrodes_that_nearly_coincide_make_no_peak(full):
    positions = cylinder().positions_mm.copy()
    positions[43] = positions[44] + [0, 0, 1]
    study = cardiomap.analyze(vest(), electrodes=replace(cylinder(), positions_mm=positions), **FACING)
    assert np.ptp(study.maps.potentials_mv) < 1.1 * np.ptp(full.maps.potentials_mv)


def test_a_vest_numbered_from_v1_has_no_chest_leads():
    table = replace(cylinder(), names=tuple(f"V{k + 1}" for k in range(128)))
    turned = replace(table, positions_mm=table.positions_mm[np.arange(128).reshape(16, 8).T.ravel()])
    assert not cardiomap.analyze(vest(turned), electrodes=turned, **MAPS).anatomy.axes.known


def test_a_bad_lead_is_interpolated_across_and_said(full):
    signals = vest().read()
    signals[20] = 0
    study = cardiomap.analyze(recording(signals, names=cylinder().names), electrodes=cylinder(), **FACING)
    assert np.abs(study.maps.potentials_mv - full.maps.potentials_mv).max() < 0.03 * np.ptp(
        full.maps.potentials_mv
    )
    assert any("E20" in text for text in study.warnings)


def test_a_grid_table_and_a_line_of_electrodes():
    names = cylinder().names
    grid = Electrodes(names, [(k // 8, -(k % 8), 0) for k in range(128)], "grid")
    line = Electrodes(names, [(k, k, 0) for k in range(128)], "flat")
    assert cardiomap.analyze(vest(), electrodes=grid, **MAPS).maps.potentials_mv.shape == (150, 21)
    assert cardiomap.analyze(vest(), electrodes=line, **MAPS).maps.grid is None


def test_other_intervals_on_request():
    study = cardiomap.analyze(
        person(0), settings={"maps": {"intervals": ["stt", "qrst"], "n_maps": 31}}, **MAPS
    )
    # The formula's T wave has one direction throughout.
    assert np.nanmin(study.maps.other_autocorrelations["stt"].r[14:24, 14:24]) > 0.99
    assert study.summary()["maps"]["autocorrelation_qrst"]["mean_r"] < 0.9


def test_a_control_group_holds_no_names_and_keeps_a_person_from_themselves(tmp_path):
    studies = [cardiomap.analyze(person(seed), **MAPS) for seed in range(6)]
    cardiomap.ControlGroup.from_studies(studies, [f"Patient-{k}" for k in (0, 1, 2, 3, 4, 0)]).save(
        tmp_path / "c.h5"
    )
    assert b"atient" not in (tmp_path / "c.h5").read_bytes()

    def against(recording, **options):
        return cardiomap.analyze(recording, controls=tmp_path / "c.h5", **MAPS, **options).maps.vulnerability

    assert [against(person(9)).pool_size, against(person(9), subject="patient-0").pool_size] == [6, 4]
    assert [against(person(2)).pool_size, against(person(5)).pool_size] == [5, 4]
    assert [against(person(2), subject=name).pool_size for name in ("new", "patient-0")] == [5, 3]
    twice = cardiomap.ControlGroup.from_studies([*studies, studies[2]], list("abcdefg"))
    assert cardiomap.analyze(person(2), controls=twice, subject="g", **MAPS).maps.vulnerability.pool_size == 5
    assert against(person(9), exclude=["V3"]).left_out == ("V3",)
    other = against(vest(), electrodes=cylinder())
    assert other.index_mv_ms is None and "grid" in other.reason


@pytest.fixture(scope="module")
def estimator():
    hearts = np.random.default_rng(0).normal((25, 25, 0), 8, (6, 3))
    studies = (cardiomap.analyze(vest(heart_mm=heart), electrodes=cylinder(), **FACING) for heart in hearts)
    return cardiomap.learn_estimator(studies, 12, among="electrodes")


def test_a_learnt_lead_set_beats_interpolation_on_a_new_person(estimator, full, tmp_path):
    assert estimator.error_percent < min(4, estimator.interpolation_error_percent / 3)
    estimator.save(tmp_path / "e.h5")
    few = vest().select(estimator.leads[::-1])
    for options in ({}, {"exclude": [estimator.leads[-1]]}):
        study = cardiomap.analyze(few, estimator=tmp_path / "e.h5", **MAPS, **options)
        error = study.maps.integrals.qrst_mv_ms - full.maps.integrals.qrst_mv_ms
        assert (error**2).sum() < 0.04 * (full.maps.integrals.qrst_mv_ms**2).sum()
        assert study.maps.layout == full.maps.layout


def test_a_users_own_matrix_is_applied_as_it_is(tmp_path):
    matrix, few = np.random.default_rng(0).normal(size=(150, 24)), vest(cylinder(4, 6))
    np.savetxt(tmp_path / "m.txt", matrix)
    maps = cardiomap.analyze(few, estimator=tmp_path / "m.txt", **MAPS).maps
    assert maps.integrals.qrs_mv_ms == pytest.approx(matrix @ maps.lead_integrals.qrs_mv_ms)
    with pytest.raises(SettingError, match="150 grid points × 24"):
        cardiomap.analyze(few, estimator=matrix[:, 1:], **MAPS)


def test_nijmegens_maps_are_as_the_paper_describes(data):
    folder = data / "torso" / "nijmegen"
    geometry = {"electrodes": folder / "electrodes.csv", "torso": folder / "torso.ply"}
    maps = cardiomap.analyze(folder / "signals.mat", single_beat=True, **geometry, **MAPS).maps
    early, peak = np.argmax(maps.maximum.values_mv > 0.4), maps.maximum.values_mv.argmax()
    start, top, low = (
        maps.maximum.points_mm[early],
        maps.maximum.points_mm[peak],
        maps.minimum.points_mm[peak],
    )
    # An anterior maximum moves down and to the left; the minimum comes from above and the right.
    assert abs(start[0] / maps.sheet.girth_mm - 0.25) < 0.1
    assert top[0] > start[0] and top[1] < start[1]
    assert low[0] < top[0] and low[1] > top[1]
    assert 0.011 < maps.autocorrelation.mean_r < 0.207


def test_maps_that_overshoot_their_leads_are_warned_of(full):
    belt = cylinder().select(f"E{n}" for n in range(128) if n % 8 in (3, 4))
    positions = belt.positions_mm.copy()
    # One row is turned against the other, and a stray electrode stretches the grid far beyond both.
    positions[1::2], positions[0, 2] = np.roll(positions[1::2], 8, axis=0), 160
    odd = cardiomap.analyze(vest(belt), electrodes=replace(belt, positions_mm=positions), **FACING)
    assert np.ptp(odd.maps.potentials_mv) > 1.5 * np.ptp(full.maps.potentials_mv)
    assert ["range of the leads" in " ".join(each.warnings) for each in (full, odd)] == [False, True]


def test_the_p_wave_has_its_three_kinds_of_map_on_request():
    given = {"maps": {"intervals": ["p"]}, "beats": {"p_onset_ms": -200, "p_end_ms": -105}}
    signals, times_s, _ = ecg(noise_mv=0.001)
    shift_ms = 1000 * (cardiomap.analyze(recording(signals), **MAPS).beats.times_s - times_s).mean()
    given["beats"] = {key: time_ms - shift_ms for key, time_ms in given["beats"].items()}
    maps = cardiomap.analyze(recording(signals), settings=given, **MAPS).maps
    # The formula's P wave is one pattern times a squared sine of 95 ms.
    pattern = LEAD_VECTORS[6:] @ [0.03, 0.08, -0.08]
    assert maps.p_potentials_mv[:6, 10] == pytest.approx(pattern, abs=0.003)
    assert maps.integrals.p_mv_ms[:6] == pytest.approx(pattern * 95 / 2, abs=0.15)
    assert maps.other_autocorrelations["p"].r[5, 15] > 0.99
    alone = cardiomap.analyze(
        recording(signals[:, :500]), single_beat=True, settings={"maps": given["maps"]}, **MAPS
    )
    assert alone.maps.p_potentials_mv is None and any("P wave" in each for each in alone.warnings)
