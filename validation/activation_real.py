"""Activation through the wall beyond `bodies`: real blocks, our own simulator, measured hearts and bad input."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree

import cardiomap
from cardiomap.activation import BeatFit, Settings
from cardiomap.activation.fitting import fit_beat
from cardiomap.activation.lead_field import Prior, build_lead_field
from cardiomap.activation.model import Model, choose_model
from cardiomap.activation.muscle import build_muscle
from cardiomap.anatomy import EPICARDIUM, Anatomy, LongAxis, Ventricles
from cardiomap.core import AnalysisError, Beat
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.mesh import used_vertices
from cardiomap.geometry.remeshing import remesh
from cardiomap.geometry.voxels import Grid
from cardiomap.simulate import simulate
from cardiomap.simulate.activation import SITES
from validation.activation import BASES, NAMES, beat_of, holds, model_of, share
from validation.common import CART, DATA, SIDES, labels, markdown, needs, publish
from validation.imaging import QRS_MS, beats_of, correlation, truth_of
from validation.imaging_bias import rows_of


@cache
def blocks(folder: str) -> list[tuple[str, bool, Beat]]:
    """The side, whether it was set aside, and the beat of each block of 120 ms or more."""
    found = []
    for place, row in enumerate(sorted(labels(folder), key=lambda row: row["record"])):
        named = {"LBBB": "left", "RBBB": "right"}
        side = row.get("pattern") or next((named[w] for w in row["findings"].split() if w in named), "")
        if side in named.values():
            beat = cardiomap.analyze(DATA / "ecg" / folder / f"{row['record']}.hea", only=["beats"]).beat
            if float(row.get("qrs_duration_ms") or beat.qrs_end_ms - beat.qrs_onset_ms) >= 120:
                found.append((side, place % 3 == 2, beat))
    return found


def _fitted(beat: Beat) -> BeatFit | None:
    try:
        return fit_beat(beat, choose_model(beat, Anatomy(), Settings()), Settings(), label="N")
    except AnalysisError:
        return None


@needs(CART, SIDES)
def _blocks() -> str:
    rows = []
    for folder in ("chapman-cart", "ptb-10s"):
        for aside, title in ((False, "tuned on"), (True, "**set aside**")):
            chosen = [(side, _fitted(beat)) for side, part, beat in blocks(folder) if part == aside]
            fits = [(side, fit) for side, fit in chosen if fit]
            means = [
                [fit.left_minus_right_ms for side, fit in fits if side == each] for each in ("left", "right")
            ]
            rows.append(
                [
                    f"`{folder}`, {title}",
                    share(
                        [
                            bool(fit) and (fit.left_minus_right_ms > 0) == (side == "left")
                            for side, fit in chosen
                        ]
                    ),
                    *(f"{min(each):+.0f} to {max(each):+.0f}" if each else "" for each in means),
                    f"{np.median([fit.correlation for _, fit in fits]):.2f}",
                    share([bool(fit.doubts) for _, fit in fits]),
                ]
            )
    header = ["Records", "Late ventricle correct", "Left blocks (ms)", "Right blocks (ms)", "Fit", "In doubt"]
    return markdown(header, rows)


@cache
def _simulated_person(seed: int) -> tuple[Ventricles, dict[str, Model]]:
    """The outline of the simulator's cubes of muscle stands for the person's images."""
    simulation = simulate(seconds=2, sampling_rate_hz=500, seed=seed)
    heart = simulation._body.heart
    tissue = heart.ventricles.tissue
    mask = np.pad(tissue.mask, 4)
    outline = Grid(tissue.corner_mm - 4 * tissue.spacing_mm, tissue.spacing_mm, mask.shape).surface_of(
        mask, 2400, "it"
    )
    given = {
        "torso": simulation.torso,
        "ventricles": replace(outline, vertices=heart.to_body(outline.vertices)),
    }
    models, beat = {}, simulation.truth.beat.clean
    for basis, parts in (("own", given), ("vest", {}), ("standard", {"electrodes": None})):
        parts = {"electrodes": simulation.electrodes} | parts
        anatomy = cardiomap.analyze(
            simulation.recording, **parts, front="-y", up="+z", only=["beats"]
        ).anatomy
        models[basis] = choose_model(beat, anatomy, Settings())
    return models["own"].ventricles, models


def _simulator() -> str:
    groups = {
        "Paced at seven sites": [("paced", site) for site in SITES],
        "Left and right block": [("lbbb", None), ("rbbb", None)],
    }
    groups |= {"Normal": [("normal", None)], "Infarct": [("infarct", None)]}
    rows = []
    for title, group in groups.items():
        scores = {basis: [] for basis in BASES}
        for seed in range(2):
            ventricles, models = _simulated_person(seed)
            outer = ventricles.walls == EPICARDIUM
            for case, site in group:
                simulation = simulate(case, seconds=2, sampling_rate_hz=500, seed=seed, pacing_site=site)
                true = simulation.truth.beat
                true_ms = true.activation_ms[
                    KDTree(simulation.heart.vertices).query(ventricles.surface.vertices)[1]
                ]
                segment = ventricles.segments[
                    np.linalg.norm(ventricles.surface.vertices - true.origin_mm, axis=1).argmin()
                ]
                for basis, model in models.items():
                    fit = fit_beat(true.clean, model, Settings(), label="/" if site else "N")
                    own = basis == "own"
                    scores[basis].append(
                        (
                            correlation(fit.activation_ms[outer], true_ms[outer]) if own else np.nan,
                            np.linalg.norm(fit.origin_mm - true.origin_mm) if own and site else np.nan,
                            segment == fit.origin_segment,
                            segment in fit.likely_segments,
                            holds(fit.left_minus_right_interval_ms, ventricles.left_minus_right_ms(true_ms)),
                            holds(fit.total_activation_interval_ms, np.ptp(true_ms[outer])),
                            bool(fit.doubts),
                        )
                    )
        for basis, each in scores.items():
            r, distance, exact, held, *rest = map(list, zip(*each, strict=True))
            paced = group[0][1] is not None
            numbers = (
                f"{np.median(r):.2f}",
                f"{np.median(distance):.1f}",
                share(exact) * paced,
                share(held) * paced,
            )
            rows.append(
                [
                    f"{title}: {BASES[basis].lower()}",
                    *(n.replace("nan", "") for n in numbers),
                    *map(share, rest),
                ]
            )
    header = ["Beats", "r on the epicardium", "Origin (mm)", "Segment correct", "In the 90 % set"]
    return markdown([*header, "Left minus right in its interval", "Total in its interval", "In doubt"], rows)


def _solid_heart(study: cardiomap.Study) -> Model:
    """An epicardium as the surface of a heart without cavities."""
    heart, beat = study.anatomy.heart, study.beat.unipolar()
    mesh = remesh(heart, 800)
    walls, segments = (
        np.zeros(len(mesh.surface.vertices), np.int8),
        np.ones(len(mesh.surface.vertices), np.int8),
    )
    electrodes = study.anatomy.electrodes.select(
        [n for n in beat.lead_names if n in study.anatomy.electrodes.names]
    )
    medium = bounded_medium(study.anatomy.torso, electrodes=electrodes)
    field = build_lead_field(build_muscle(mesh.surface, walls, segments), *medium, Prior(6.0, 6.0))
    used, axis = (
        used_vertices(heart).astype(np.int8),
        LongAxis(base_mm=np.zeros(3), apex_mm=np.ones(3), to_septum=np.ones(3)),
    )
    ventricles = Ventricles(surface=heart, walls=used - 1, segments=used, axis=axis)
    return Model(basis="own", ventricles=ventricles, mesh=mesh, field=field, leads=electrodes.names)


@needs("torso/cage", "torso/sock", "torso/paced")
def _measured() -> str:
    rows = []
    for name in ("cage", "sock", "paced"):
        scores = []
        for path in beats_of(name):
            parts = {part: path.with_name(f"{part}.ply") for part in ("torso", "heart")}
            study = cardiomap.analyze(
                path,
                electrodes=path.with_name("electrodes.csv"),
                **parts,
                single_beat=True,
                qrs_ms=QRS_MS[name],
                only=["imaging"],
            )
            fit, truth = fit_beat(study.beat, _solid_heart(study), Settings()), truth_of(path)
            points, row = study.anatomy.heart.vertices, []
            for each in (fit, study.imaging):
                good = np.zeros(len(points), bool)
                good[truth["good"]] = True
                good &= np.isfinite(each.activation_ms)
                found, true = each.activation_ms[good], truth["activation_ms"][good]
                site = points[truth["pacing_vertex"]] if "pacing_vertex" in truth else np.nan
                row += [
                    correlation(found, true),
                    np.ptp(found) / np.ptp(true),
                    np.linalg.norm(points[each.origin_vertex] - site),
                ]
            scores.append(row)
        medians = np.median(scores, axis=0)
        cells = [
            f"{medians[n]:.{d}f}".replace("nan", "") for k, d in enumerate((2, 2, 0)) for n in (k, k + 3)
        ]
        rows.append([f"`{name}`", *cells])
    titles = ("r", "Total over the true total", "Origin (mm)")
    return markdown(
        ["Set", *(f"{title}, {method}" for title in titles for method in ("double layer", "Tikhonov"))], rows
    )


@needs("torso/bodies", CART, SIDES)
def _bad_input() -> str:
    rng = np.random.default_rng(0)
    foci = [
        (body, beat_of(body, name)) for body in NAMES for name in rows_of(body) if name.startswith("focus")
    ]
    real = [("kit", beat) for folder in ("chapman-cart", "ptb-10s") for *_, beat in blocks(folder)]
    sets = [(f"`bodies`: {title.lower()}", basis, foci) for basis, title in BASES.items()]
    rows = []
    for title, basis, beats in [*sets, ("Real blocks, if taken for ventricular beats", "standard", real)]:
        confident = {"as it is": [], "shuffled": [], "white": [], "slow": []}
        for body, beat in beats:
            model = model_of(body, basis) if beats is foci else choose_model(beat, Anatomy(), Settings())
            beat = beat.unipolar().select(model.leads)
            noise = rng.normal(size=beat.signals_mv.shape)
            onset = np.searchsorted(beat.times_ms, beat.qrs_onset_ms)
            drift = noise.cumsum(axis=1) - noise.cumsum(axis=1)[:, [onset]]
            for key, signals in zip(
                confident, (beat.signals_mv, rng.permutation(beat.signals_mv), noise, drift), strict=True
            ):
                fit = fit_beat(
                    replace(beat, signals_mv=signals), model, Settings(), label=None if beats is foci else "V"
                )
                confident[key].append(not (fit.doubts or fit.origin_doubts))
        rows.append([title, *map(share, confident.values())])
    return markdown(
        ["Origins that are not in doubt", "As recorded", "Leads shuffled", "White noise", "Random walks"],
        rows,
    )


def main() -> None:
    publish("activation blocks", _blocks())
    publish("activation simulator", _simulator())
    publish("activation measured", _measured())
    publish("activation bad input", _bad_input())
