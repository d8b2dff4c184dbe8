"""Choose the body to fit a beat on: the person's own, the template in a vest, or the template alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from cardiomap.activation import template
from cardiomap.activation.lead_field import LeadField, Prior, build_lead_field
from cardiomap.activation.muscle import CONDUCTED, SPEEDS, build_muscle
from cardiomap.activation.search import Candidates
from cardiomap.activation.settings import Settings
from cardiomap.activation.template import solved_template
from cardiomap.anatomy import Anatomy, Ventricles, fit_template
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import AnalysisError, Beat, Electrodes, GeometryError
from cardiomap.core.leads import find_standards
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.mesh import longest_side, nearest_points
from cardiomap.geometry.remeshing import Remeshed

Basis = Literal["own", "vest", "standard"]

FEWEST_LEADS, _VEST_LEADS = 7, 16
_NODES = 1200  # Of the mesh that is fitted; our balance of accuracy and time.
# Our estimate: images are taken in another breath and posture than the ECG, and are registered to the electrodes.
_OWN_PRIOR = Prior(shift_mm=6.0, turn_deg=6.0)
_SMALL = 0.75  # Share of the template's size, under which a heart is a child's or an animal's.


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A heart in a torso, and the leads that record it."""

    basis: Basis
    ventricles: Ventricles
    mesh: Remeshed
    field: LeadField
    leads: tuple[str, ...]
    doubts: tuple[str, ...] = ()

    @cached_property
    def conducted_foci(self) -> list[Candidates]:
        """Every node as the focus, at each of the `CONDUCTED` speeds."""
        return self._foci(range(len(CONDUCTED)))

    @cached_property
    def ectopic_foci(self) -> list[Candidates]:
        return self._foci(range(len(CONDUCTED), len(SPEEDS)))

    def _foci(self, speeds: range) -> list[Candidates]:
        return [Candidates.of(self.field, self.field.muscle.sequences(each)) for each in speeds]


def choose_model(beat: Beat, anatomy: Anatomy, settings: Settings, species: str | None = None) -> Model:
    """The most individual model that the good leads of this beat and the anatomy allow."""
    names, electrodes = beat.unipolar().lead_names, anatomy.electrodes
    placed = None
    if electrodes is not None and electrodes.layout == "3d" and set(names) & set(electrodes.names):
        placed = electrodes.select([name for name in names if name in electrodes.names])
    if anatomy.ventricles is not None and not settings.template:
        return _own(anatomy, anatomy.ventricles, placed)
    if species not in (None, "adult"):
        raise AnalysisError(
            f"The template is an adult human, and the species is {species}. Give this heart's own --ventricles, "
            "--torso and --electrodes."
        )
    if placed is not None and len(placed.names) >= _VEST_LEADS + 3:
        try:
            model = _in_vest(anatomy, placed)
        except GeometryError as error:
            raise AnalysisError(f"The template cannot be bent to {placed.name}. {error}") from error
    else:
        rows = standard_rows(names)
        if len(rows) < FEWEST_LEADS:
            raise AnalysisError(
                f"It needs {FEWEST_LEADS} of the nine electrodes of a 12-lead ECG, and has {len(rows)} good ones. "
                "A vest needs --electrodes with x, y and z."
            )
        model = _at_standard_sites(tuple(rows), tuple(names[row] for row in rows.values()))
    usual_mm = longest_side(solved_template().body.ventricles.surface)
    sizes_mm = [longest_side(each) for each in (anatomy.heart, model.ventricles.surface) if each is not None]
    if min(sizes_mm) < _SMALL * usual_mm:
        small = "The template is an adult human, and this heart or torso is much smaller."
        return replace(model, doubts=(*model.doubts, small))
    return model


def standard_rows(names: Sequence[str]) -> dict[int, int]:
    """Place in `STANDARD_SITES` → place in `names`, for those that are there."""
    return {STANDARD_SITES.index(site): row for site, row in find_standards(names, STANDARD_SITES).items()}


def _own(anatomy: Anatomy, ventricles: Ventricles, placed: Electrodes | None) -> Model:
    if anatomy.torso is None or anatomy.electrodes is None:
        raise AnalysisError(
            "The person's own ventricles need --torso and --electrodes too. Give those, or use the template "
            "with --set activation.template=true."
        )
    if placed is None or len(placed.names) < FEWEST_LEADS:
        raise AnalysisError(
            f"It needs {FEWEST_LEADS} good unipolar leads with x, y and z, and {anatomy.electrodes.name} gives "
            f"{0 if placed is None else len(placed.names)}."
        )
    nodes, mesh = ventricles.coarse(_NODES)
    muscle = build_muscle(nodes.surface, nodes.walls, nodes.segments)
    medium = bounded_medium(anatomy.torso, electrodes=placed, inner=anatomy.inner)
    field = build_lead_field(muscle, *medium, _OWN_PRIOR)
    return Model(basis="own", ventricles=ventricles, mesh=mesh, field=field, leads=placed.names)


def _in_vest(anatomy: Anatomy, placed: Electrodes) -> Model:
    assert anatomy.axes is not None and anatomy.electrodes is not None
    solved = solved_template()
    body = fit_template(anatomy.electrodes, anatomy.axes)
    before, after = solved.body.ventricles.surface.vertices, body.ventricles.surface.vertices
    # The heart was only moved and scaled, so its fastest routes stay valid.
    movement = np.linalg.lstsq(np.column_stack([before, np.ones(len(before))]), after)[0]
    nodes = replace(solved.mesh.surface, vertices=solved.mesh.surface.vertices @ movement[:3] + movement[3])
    sites, medium = bounded_medium(body.torso)
    # Limb electrodes may lie well off the template's trunk, so each counts as at its nearest point.
    reading = nearest_points(body.torso, placed.positions_mm).matrix(len(sites))
    muscle, prior = replace(solved.field.muscle, surface=nodes), replace(template.PRIOR, lead_gain=0.0)
    assumed = "The body's front and top were assumed. Set --front and --up."
    return Model(
        basis="vest",
        ventricles=body.ventricles,
        mesh=replace(solved.mesh, surface=nodes),
        field=build_lead_field(muscle, sites, reading @ medium, prior),
        leads=placed.names,
        doubts=() if anatomy.axes.known else (assumed,),
    )


@lru_cache(maxsize=2)
def _at_standard_sites(sites: tuple[int, ...], leads: tuple[str, ...]) -> Model:
    solved = solved_template()
    field = solved.field.select(sites)
    movement = template.mean_movement(replace(field.muscle, surface=solved.mesh.surface))
    ventricles = solved.body.ventricles.moved(*movement)
    mesh = replace(solved.mesh, surface=field.muscle.surface)
    return Model(basis="standard", ventricles=ventricles, mesh=mesh, field=field, leads=leads)
