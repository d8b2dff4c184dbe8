"""Draw a page's figures, and write them to files."""

import base64
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from cardiomap.core import CardiomapError, SettingError
from cardiomap.report.explorer.packing import compress
from cardiomap.report.parts import Plot
from cardiomap.report.style import styled

FORMATS = ("png", "svg", "pdf")
_PATH, _FINE_DIGITS = re.compile(rb' d="M[^"]*'), re.compile(rb"(?<=\.\d\d)\d+")
_LARGE_PNG, _NOT_XML = re.compile(rb'image/png;base64,([^"]{30000,})'), bytes({*range(32)} - {*b"\t\n"})


@dataclass(frozen=True)
class Picture:
    raster: bytes = b""
    size: tuple[int, int] = (0, 0)
    fault: str = ""
    """Why there is no picture."""
    svg: str = ""
    """Compressed. A page shows this, so the raster beside it is only a small JPEG for readers without scripts."""

    @property
    def address(self) -> str:
        return f"data:image/{'jpeg' if self.svg else 'png'};base64," + base64.b64encode(self.raster).decode()


def checked_formats(formats: str | Sequence[str]) -> tuple[str, ...]:
    chosen = tuple(each.lower() for each in ([formats] if isinstance(formats, str) else formats))
    if unknown := [each for each in chosen if each not in FORMATS]:
        raise SettingError(f"The figure format {unknown[0]!r} is not known. Choose among png, svg and pdf.")
    return chosen


def draw_pictures(
    plots: Iterable[Plot], stage: Path | None = None, formats: Sequence[str] = ()
) -> dict[str, Picture]:
    """Name → picture. Each also goes into the stage's `figures/`, in these formats."""
    return {plot.name: draw_picture(plot, stage, formats, vector=stage is not None) for plot in plots}


@styled
def draw_picture(plot: Plot, stage: Path | None, formats: Sequence[str], *, vector: bool = False) -> Picture:
    """A figure that fails gives a `fault` and no exception, so that the other results are still saved."""
    try:
        figure = plot.draw()
        (canvas := FigureCanvasAgg(figure)).draw()
        size, pixels = canvas.get_width_height(), bytes(canvas.buffer_rgba())
        svg = _svg(figure) if vector else ""
    except CardiomapError as error:
        return Picture(fault=str(error))
    except Exception as error:
        fault = f"cardiomap failed to draw {plot.name} ({type(error).__name__}: {error}). Please report it."
        warnings.warn(fault, RuntimeWarning, stacklevel=1)
        return Picture(fault=fault)
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    # Figures are mostly flat colour, so the fastest level compresses them well enough.
    image.save(buffer := BytesIO(), "png", dpi=(figure.dpi, figure.dpi), compress_level=1)
    if stage is not None:
        for suffix in formats:
            (stage / "figures").mkdir(exist_ok=True)
            path = stage / "figures" / f"{plot.name}.{suffix}"
            if suffix == "png":
                path.write_bytes(buffer.getvalue())
            else:
                figure.savefig(path, dpi=300)
    if vector:
        image.save(buffer := BytesIO(), "jpeg", quality=35, optimize=True)
    return Picture(buffer.getvalue(), size, svg=svg)


def _svg(figure: Figure) -> str:
    """Paths are cut to a hundredth of a point, which halves their size."""
    figure.savefig(buffer := BytesIO(), format="svg", metadata={"Date": None})
    text = _LARGE_PNG.sub(_as_jpeg, buffer.getvalue().translate(None, _NOT_XML))
    return compress(_PATH.sub(lambda path: _FINE_DIGITS.sub(b"", path[0]), text), level=6)


def _as_jpeg(found: re.Match[bytes]) -> bytes:
    """A field of colour inside an SVG. Only the white sheet lies beneath its holes."""
    image = Image.open(BytesIO(base64.b64decode(found[1])))
    opaque = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
    opaque.save(buffer := BytesIO(), "jpeg", quality=85, subsampling=0, optimize=True)
    return b"image/jpeg;base64," + base64.b64encode(buffer.getvalue())
