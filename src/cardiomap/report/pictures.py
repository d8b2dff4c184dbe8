"""Draw a page's figures, and write them to files."""

import base64
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from cardiomap.core import CardiomapError, SettingError
from cardiomap.report.parts import Plot
from cardiomap.report.style import styled

FORMATS = ("png", "svg", "pdf")


@dataclass(frozen=True)
class Picture:
    png: bytes = b""
    size: tuple[int, int] = (0, 0)
    fault: str = ""
    """Why there is no picture."""

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def checked_formats(formats: str | Sequence[str]) -> tuple[str, ...]:
    chosen = tuple(each.lower() for each in ([formats] if isinstance(formats, str) else formats))
    if unknown := [each for each in chosen if each not in FORMATS]:
        raise SettingError(f"The figure format {unknown[0]!r} is not known. Choose among png, svg and pdf.")
    return chosen


def draw_pictures(
    plots: Iterable[Plot], stage: Path | None = None, formats: Sequence[str] = ()
) -> dict[str, Picture]:
    """Name → picture. Each also goes into the stage's `figures/`, in these formats."""
    return {plot.name: draw_picture(plot, stage, formats) for plot in plots}


@styled
def draw_picture(plot: Plot, stage: Path | None, formats: Sequence[str]) -> Picture:
    """A figure that fails gives a `fault` and no exception, so that the other results are still saved."""
    try:
        figure = plot.draw()
        (canvas := FigureCanvasAgg(figure)).draw()
    except CardiomapError as error:
        return Picture(fault=str(error))
    except Exception as error:
        fault = f"cardiomap failed to draw {plot.name} ({type(error).__name__}: {error}). Please report it."
        warnings.warn(fault, RuntimeWarning, stacklevel=1)
        return Picture(fault=fault)
    image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    # Figures are mostly flat colour, so the fastest level compresses them well enough.
    image.save(buffer := BytesIO(), "png", dpi=(figure.dpi, figure.dpi), compress_level=1)
    content = buffer.getvalue()
    if stage is not None:
        for suffix in formats:
            (stage / "figures").mkdir(exist_ok=True)
            path = stage / "figures" / f"{plot.name}.{suffix}"
            if suffix == "png":
                path.write_bytes(content)
            else:
                figure.savefig(path, dpi=300)
    return Picture(content, canvas.get_width_height())
