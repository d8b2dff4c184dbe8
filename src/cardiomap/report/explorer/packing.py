"""Embed data in the page, small. `assets/scripts/unpack.js` reads it back."""

import base64
import gzip
import json
from typing import Any

import numpy as np

from cardiomap.core.encoding import jsonable

_LARGEST, _MISSING = 32767, -32768


def compress(content: bytes, level: int = 1) -> str:
    # On samples and on plotly.js, higher levels take three times as long and save a seventh.
    return base64.b64encode(gzip.compress(content, level, mtime=0)).decode()


def pack(data: dict[str, Any]) -> str:
    """Arrays have one or two axes. Those of floats keep 16 bits of each row's largest value; all else is exact."""
    body, offsets = bytearray(), dict[bytes, int]()

    def stored(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: stored(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [stored(item) for item in value]
        if not isinstance(value, np.ndarray):
            return jsonable(value)
        entry: dict[str, Any] = {"packedShape": value.shape}
        if value.dtype.kind == "f":
            known = np.isfinite(rows := np.atleast_2d(value).astype(float))
            scales = np.abs(rows).max(axis=1, where=known, initial=1e-30) / _LARGEST
            whole = np.where(known, np.rint(rows / scales[:, None]), _MISSING).astype("<i2").ravel()
            content = whole.view("u1").reshape(-1, 2).T.tobytes()  # High bytes compress better together.
            entry["scales"] = scales.tolist()
        else:
            content = value.astype("<i4").tobytes()
        # Beat groups share their meshes and rhythm data, which need storing only once.
        if content not in offsets:
            offsets[content] = len(body)
            body.extend(content + bytes(-len(content) % 4))
        return entry | {"offset": offsets[content]}

    tree = json.dumps(stored(data), separators=(",", ":"), allow_nan=False).encode()
    return compress(len(tree).to_bytes(4, "little") + tree + body)
