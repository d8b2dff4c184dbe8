"""Write a figure's pixels as a PNG file.

Pillow tries every filter on every row. On figures, which are mostly flat colour, that triples the time and saves 3 %.
"""

import struct
import zlib

import numpy as np
from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _PER_METRE, _INCH_M = 8, 2, 1, 0.0254


def encode_png(rgba: memoryview, dpi: float) -> bytes:
    """The file's content, from rows × columns × 4 bytes. The fourth is dropped."""
    pixels = np.asarray(rgba)
    height, width = pixels.shape[:2]
    rgb = Image.frombuffer("RGBA", (width, height), pixels).tobytes("raw", "RGB")
    # Each row starts with the number of its filter, and 0 is none.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    rows[:, 1:] = np.frombuffer(rgb, np.uint8).reshape(height, -1)
    density = round(dpi / _INCH_M)
    chunks = (
        b"IHDR" + struct.pack(">IIBB3x", width, height, _BITS, _RGB),
        b"pHYs" + struct.pack(">IIB", density, density, _PER_METRE),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
