"""3D Slicer's point lists: `.mrk.json`, and the older `.fcsv`. Both are in mm unless they say otherwise."""

import csv
import json
import re
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.io.text import read_text

Points = tuple[list[str], FloatArray, str, list[str]]
"""Names, positions in mm, their space, and what was inferred."""

_COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label"


def is_markups(text: str) -> bool:
    return bool(re.match(r'(?s)\s*\{.*"markups"|\W*Markups fiducial file', text))


def read(path: Path) -> Points:
    text = read_text(path)
    return _json(path, text) if text.lstrip().startswith("{") else _fcsv(path, text)


def _json(path: Path, text: str) -> Points:
    names, positions, spaces, unplaced = [], [], [], 0
    for markup in json.loads(text)["markups"]:
        spaces.append(_space(path, markup.get("coordinateSystem", "LPS")))
        unit = markup.get("coordinateUnits", "mm")
        scale = MM_PER_UNIT[unit if isinstance(unit, str) else unit[0]]
        flip = 1 if spaces[-1] == spaces[0] else -1
        for point in markup.get("controlPoints", ()):
            if point.get("positionStatus", "defined") != "defined":
                unplaced += 1
                continue
            names.append(str(point.get("label", "")).strip())
            positions.append(scale * np.array(point["position"], float).reshape(3) * [flip, flip, 1])
    notes = [f"{unplaced} of its points are not placed, and are left out."] if unplaced else []
    return names, np.reshape(positions, (-1, 3)), spaces[0], notes


def _fcsv(path: Path, text: str) -> Points:
    stated = {key.lower(): value for key, value in re.findall(r'(?m)^"?#\s*(\w+)\s*=\s*(.*)', text)}
    columns = [each.strip(' "') for each in stated.get("columns", _COLUMNS).split(",")]
    # A stray carriage return in a cell leaves the rest of its row on a line that is too short for a point.
    most = max(columns.index("label") - 2, 0)
    text = re.sub(rf"\n(?=,(?:[^,\n]*,){{0,{most}}}[^,\n]*$)", "", text, flags=re.M)
    lines = [line for line in text.split("\n") if line.strip(", ") and not line.lstrip(' "').startswith("#")]
    # Slicer 5 writes two cells more than its header names.
    rows = [dict(zip(columns, cells, strict=False)) for cells in csv.reader(lines)]
    positions = np.array([[row[axis] for axis in "xyz"] for row in rows], float).reshape(-1, 3)
    space = _space(path, stated.get("coordinatesystem", "RAS"))
    return [row["label"].strip() for row in rows], positions, space, []


def _space(path: Path, stated: str) -> str:
    space = {"0": "RAS", "1": "LPS"}.get(word := str(stated).strip(' ,"').upper(), word)
    if space not in ("RAS", "LPS"):
        raise FormatError(f"The points of {path.name} are in neither RAS nor LPS. Save them in one of those.")
    return space
