"""Match an electrode table to a recording's leads, and check it against the torso."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomap.core import Electrodes, GeometryError, LeadKind, Recording, Surface
from cardiomap.core.leads import LIMBS, find_lead, find_leads, standard_name
from cardiomap.core.recording import listed
from cardiomap.geometry.conductor import check_distances
from cardiomap.geometry.mesh import nearest_points


def check_positions(table: Electrodes, torso: Surface | None) -> list[str]:
    """Warnings of electrodes off the torso. Raises if most are off it, or if one is too far to be on the body."""
    trunk = [name for name in table.names if standard_name(name) not in LIMBS]
    if len(trunk) < 4:
        return []
    table = table.select(trunk)
    if torso is not None:
        return list(check_distances(table, torso, nearest_points(torso, table.positions_mm).distances_mm))
    gaps = np.linalg.norm(table.positions_mm - np.median(table.positions_mm, axis=0), axis=1)
    if lost := [row for row in np.argsort(-gaps).tolist() if gaps[row] > 4 * np.quantile(gaps, 0.9)]:
        raise GeometryError(
            f"Electrodes of {table.name} lie far from the middle of the others: "
            f"{listed([f'{trunk[row]} ({gaps[row]:.0f} mm)' for row in lost], 5)}. Check their positions."
        )
    return []


def match_to_leads(
    table: Electrodes, recording: Recording, excluded: Sequence[str], inferred: list[str], warnings: list[str]
) -> Electrodes:
    """The positions under the names of their leads: matched by name, else by order when the counts agree."""
    pairs = list(zip(recording.lead_names, recording.lead_kinds, strict=True))
    unipolar = [name for name, kind in pairs if kind is LeadKind.UNIPOLAR]
    needed = [name for name in unipolar if name not in excluded]
    # The limb potentials of a 12-lead ECG are derived, and may have positions too.
    derived = [limb for limb in LIMBS if find_lead(recording.lead_names, limb) is None]
    rows = find_leads(table.names, (*recording.lead_names, *derived))
    # A vest's table often leaves out the standard leads that were recorded beside it.
    missing = [name for name in needed if name not in rows]
    if missing and not (rows and all(standard_name(name) for name in missing)):
        vest = [name for name in needed if not standard_name(name)]
        orders = (recording.lead_names, unipolar, needed, vest)
        order = next((each for each in orders if len(each) == len(table.names)), None)
        from_zero = table.names == tuple(map(str, range(len(table.names))))
        if order is None or not (
            from_zero or all(rows.get(name, place) == place for place, name in enumerate(order))
        ):
            raise GeometryError(
                f"{table.name} has {len(table.names)} electrodes but {recording.name} has {len(needed)} unipolar "
                f"leads. Leads without a position: {listed(missing, 8)}. Add them to {table.name} or pass "
                f"--exclude {missing[0]!r} and so on (patterns such as 'EXG*' work)."
            )
        rows = {name: place for place, name in enumerate(order)}
        inferred.append(f"{table.name} is matched to the leads by order, since the names differ.")
    elif missing:
        warnings.append(f"{listed(missing)} have no position in {table.name}, and are left out of the maps.")
    names = tuple(name for name in rows if name not in excluded)
    if not names:
        raise GeometryError(
            f"No electrode of {table.name} ({listed(table.names, 4)}) is a lead of {recording.name} "
            f"({listed(recording.lead_names, 4)}). Give the table that belongs to this recording."
        )
    return replace(table, names=names, positions_mm=table.positions_mm[[rows[name] for name in names]])
