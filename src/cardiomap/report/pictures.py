"""Draw a page's figures, and write them to files."""

import base64
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg

from cardiomap.core import CardiomapError, SettingError
from cardiomap.report.parts import Plot
from cardiomap.report.png import encode_png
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
    """A figure that fails costs only itself, and not the results that were to be saved with it."""
    try:
        figure = plot.draw()
        (canvas := FigureCanvasAgg(figure)).draw()
    except CardiomapError as error:
        return Picture(fault=str(error))
    except Exception as error:
        fault = f"cardiomap failed to draw {plot.name} ({type(error).__name__}: {error}). Please report it."
        warnings.warn(fault, RuntimeWarning, stacklevel=1)
        return Picture(fault=fault)
    content = encode_png(canvas.buffer_rgba(), figure.dpi)
    if stage is not None:
        for suffix in formats:
            (stage / "figures").mkdir(exist_ok=True)
            path = stage / "figures" / f"{plot.name}.{suffix}"
            if suffix == "png":
                path.write_bytes(content)
            else:
                figure.savefig(path, dpi=300)
    return Picture(content, canvas.get_width_height())
