"""ECG imaging of one beat, from its transfer matrix to the result that a study keeps."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from cardiomap.beats import Cleaned
from cardiomap.beats.reference import rereference
from cardiomap.core import Beat, FloatArray, IntArray, Recording, Surface
from cardiomap.geometry.regions import RegionSource, total_activation_ms, total_activations_ms
from cardiomap.geometry.remeshing import MOST_DRAWN, Remeshed
from cardiomap.imaging.accuracy import origin_radius_mm, total_interval_ms
from cardiomap.imaging.position import Shift
from cardiomap.imaging.reconstruction import Reconstruction, reconstruct
from cardiomap.imaging.settings import Settings
from cardiomap.imaging.transfer import Transfer

_FEW_LEADS = 60  # Our choice of when to warn of coarse maps.
_DOUBT_MS = 50.0  # Our choice of how far activation is sought beyond an automatic boundary.
_UNSIGNED = (
    "The total activation time has no sign, since the heart's left and right are not known. "
    "Give --front and --up, or --regions."
)
# Beyond this, a row of the inverse for each vertex would take hundreds of MB.
_MOST_ROWS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Imaging(Reconstruction):
    heart: Surface
    """As it was given."""
    regions: IntArray | None
    """0 left, 1 middle, 2 right or −1 for each vertex; None without labels or known axes."""
    region_source: RegionSource | None
    shift: Shift | None
    """The heart's position as estimated from the signals; None if it was not estimated."""
    moved_mm: FloatArray
    """How far the heart was moved for all but the paper's result; usually not at all."""
    left_out: dict[str, str]
    """Lead → reason."""
    total_size_interval_ms: tuple[float, float] | None = None
    """The 95 % interval for the true total activation time, without its sign. None in an older study."""
    origin_radius_mm: float | None = None
    """The true origin lies this near to the earliest vertex in 95 % of beats. None in an older study."""
    segments: IntArray | None = None
    """1 to 20 for each vertex, or 0 for one that is no part of the envelope; None if the heart has no segments."""
    solved: "Imaging | None" = None
    """The result on the mesh that was solved, for a fine heart. Above 20,000 vertices only it has an `inverse`."""
    mesh: Remeshed | None = None
    """Maps `solved` to the vertices of `heart`."""

    @cached_property
    def potentials_mv(self) -> FloatArray:
        """Heart vertices × samples of the beat."""
        if self.solved is None or self.mesh is None:
            return self.inverse @ self.signals_mv
        return self.mesh.carry(self.solved.potentials_mv)

    @property
    def drawn(self) -> "Imaging":
        """The result on a mesh that is coarse enough to draw."""
        return self.solved or self

    @property
    def origin_segment(self) -> int | None:
        return None if self.segments is None else int(self.segments[self.origin_vertex]) or None

    _also_shown = ("total_activation_ms", "origin_vertex")

    @property
    def total_activation_ms(self) -> float | None:
        """Latest minus earliest: negative when the right ventricle is late, and unsigned without `regions`."""
        return total_activation_ms(self.heart, self.activation_ms, self.regions)

    @property
    def total_activation_interval_ms(self) -> tuple[float, float] | None:
        """The 95 % interval for the distance from the truth, on the side of the total's own sign."""
        if (total := self.total_activation_ms) is None or self.total_size_interval_ms is None:
            return None
        low, high = self.total_size_interval_ms
        return (-high, -low) if total < 0 else (low, high)

    @property
    def total_activation_range_ms(self) -> tuple[float, float]:
        """The repeatability: its range over the maps with more noise or another λ."""
        maps_ms = np.vstack([self.activation_ms, self.trials_ms.T])
        totals = total_activations_ms(self.heart, maps_ms, self.regions)
        return float(totals.min()), float(totals.max())

    @property
    def origin_scatter_mm(self) -> float:
        """How far the origin moves in those maps."""
        origins = self.heart.vertices[np.nanargmin(self.trials_ms, axis=0)]
        return float(np.linalg.norm(origins - self.heart.vertices[self.origin_vertex], axis=1).max())


def image_beat(
    beat: Beat,
    heart: Surface,
    transfer: Transfer,
    settings: Settings,
    search_ms: tuple[float, float],
    regions: tuple[IntArray | None, RegionSource | None],
) -> Imaging:
    """`beat` has all leads, and `transfer.beat` those that are imaged."""
    used = transfer.beat.lead_names
    found = reconstruct(
        transfer.beat,
        transfer.heart,
        transfer.matrix,
        settings,
        search_ms=search_ms,
        paper_transfer=transfer.unmoved,
    )
    # Drop the vertices that closing the heart's holes added.
    found = found.with_rows(lambda values: values[: len(heart.vertices)])
    warnings = [*transfer.notes, *found.warnings]
    if len(used) < _FEW_LEADS:
        warnings.append(f"Imaging has only {len(used)} leads, so its maps are coarse.")
    if regions[0] is None:
        warnings.append(_UNSIGNED)
    unused = [name for name in beat.lead_names if name not in used]
    return Imaging(
        **{part.name: getattr(found, part.name) for part in fields(found) if part.name != "warnings"},
        warnings=tuple(warnings),
        heart=heart,
        regions=regions[0],
        region_source=regions[1],
        total_size_interval_ms=total_interval_ms(found, float(np.ptp(beat.qrs_ms))),
        origin_radius_mm=origin_radius_mm(found, heart),
        shift=transfer.shift,
        moved_mm=transfer.moved_mm,
        left_out={name: beat.bad_leads.get(name, "not a unipolar lead with a position") for name in unused},
    )


def search_span_ms(beat: Beat, *, onset_given: bool, end_given: bool, cut_close: bool) -> tuple[float, float]:
    """The QRS, widened where a boundary was found and not given: its slow parts are the easiest to miss."""
    (onset, end), (first, last) = beat.qrs_ms, beat.times_ms[[0, -1]]
    if not end_given:
        end = min(end + _DOUBT_MS, last)
    # Widen the onset only in a file cropped to the QRS. In any other the P wave lies there.
    if not onset_given and cut_close and onset - first < _DOUBT_MS:
        onset = first
    return onset, end


def with_spikes(found: Imaging, recording: Recording, cleaned: Cleaned) -> Imaging:
    """Put a single beat's pacing spikes back into its electrograms, now that these have been timed."""
    if not (len(cleaned.spikes_s) and set(found.lead_names) <= set(cleaned.good_leads)):
        return found
    raw = rereference(recording, cleaned.reference_leads)
    with_them, without = (each.select(found.lead_names).read() for each in (raw, cleaned.recording))
    spikes = np.nan_to_num(with_them - without).astype(np.float32)
    paper = replace(found.paper, signals_mv=found.paper.signals_mv + spikes)
    return replace(found, signals_mv=found.signals_mv + spikes, paper=paper)


def on_own_vertices(found: Imaging, heart: Surface, mesh: Remeshed, regions: IntArray | None) -> Imaging:
    """`found` is the result on `mesh.surface`, which stands in for `heart`."""

    def carry(values: FloatArray) -> FloatArray:
        is_inverse = values is found.inverse or values is found.paper.inverse
        return values[:0] if is_inverse and len(heart.vertices) > _MOST_ROWS else mesh.carry(values)

    def without_caps(values: FloatArray) -> FloatArray:
        return np.where(mesh.covered, values, np.nan) if values.ndim == 1 else values

    own = replace(found.with_rows(carry), heart=heart, regions=regions)
    if len(heart.vertices) <= MOST_DRAWN:
        return own
    return replace(own, solved=found.with_rows(without_caps), mesh=mesh)
