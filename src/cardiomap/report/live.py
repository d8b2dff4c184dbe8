"""The live view: a picture that is replaced at each update, and a window where there is a display."""

from contextlib import suppress
from pathlib import Path
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

from cardiomap.core import FloatArray
from cardiomap.core.files import LockedError, replacing
from cardiomap.live import Notice, Update
from cardiomap.report.colours import COLOURS
from cardiomap.report.figures.laplacian import draw_isochrones, draw_signals, isochrone_levels, time_label
from cardiomap.report.style import add_axes, add_colour_bar, new_figure, styled

__all__ = ["LiveView", "live_figure"]

_SIZE_IN = (11.0, 4.6)
_DPI = 120


def describe(update: Update) -> str:
    """One line on an update."""
    span = f"{update.start_s:.1f} to {update.end_s:.1f} s"
    if update.study is None or update.study.laplacian is None or update.study.beat is None:
        return f"{span}: No map. {update.reason}"
    result = update.study.laplacian
    parts = [
        f"{update.study.beat.n_beats} beats",
        f"{np.isfinite(result.activation_ms).sum()} of {len(result.sites)} sites",
        *(
            f"{each.title} {each.text}{' (in doubt)' if each.in_doubt else ''}"
            for each in update.study.measures_of("laplacian").values()
            if each.headline and each.value is not None
        ),
    ]
    return f"{span}: {'; '.join(parts)}"


def doubts(update: Update | None) -> str:
    """Why values of `describe` are in doubt."""
    if update is None or update.study is None or update.study.laplacian is None:
        return ""
    measures = update.study.measures_of("laplacian").values()
    return " ".join(dict.fromkeys(each.caution for each in measures if each.headline and each.in_doubt))


@styled
def live_figure(update: Update | None, *, alert: str = "", levels: FloatArray | None = None) -> Figure:
    """The signals and the isochrones of an update, under a line that says what is wrong, if anything is."""
    figure = new_figure(*_SIZE_IN)
    figure.set_dpi(_DPI)
    figure.text(0.01, 0.96, shorten(describe(update), 170) if update else "", size=9)
    figure.text(0.01, 0.92, shorten(alert or doubts(update), 150), size=9, weight="bold", c=COLOURS[1])
    if update is None or (study := update.study) is None or (result := study.laplacian) is None:
        return figure
    mapped = np.isfinite(result.activation_ms + result.positions_mm[:, 0]).any()
    signals = add_axes(figure, 0.6, 0.7, 4.6 if mapped else 10.0, 3.4)
    draw_signals(signals, study, result.ventricular, result.activation_ms)
    if mapped:
        axes = add_axes(figure, 5.9, 0.7, 4.2, 3.4, aspect="equal")
        add_colour_bar(figure, draw_isochrones(axes, study, levels), time_label(result), 10.25, 0.7, 0.1, 3.4)
    return figure


class LiveView:
    """Shows each event. The last map stays in sight when the signal stops, and is marked as old."""

    def __init__(self, picture: Path, *, window: bool = True) -> None:
        self._picture, self._wants_window = picture, window
        self._update: Update | None = None
        self._levels: FloatArray | None = None
        self._window: Any = None

    def show(self, event: Update | Notice) -> None:
        if isinstance(event, Notice):
            if not event.stale or self._update is None:
                return
            alert = f"OLD MAP. {event.text}"
        elif event.study is None or event.study.laplacian is None:
            if self._update is None:
                return
            alert = f"OLD MAP. {describe(event)}"
        else:
            self._update, alert = event, ""
            self._keep_colours(event.study.laplacian.activation_ms)
        self._put(live_figure(self._update, alert=alert, levels=self._levels))

    def is_open(self) -> bool:
        """Let the window answer the user, and say whether it is still wanted. Without one, always True."""
        if self._window is None:
            return True
        from matplotlib import pyplot

        if not pyplot.fignum_exists(self._window.number):
            return False
        self._window.canvas.flush_events()
        return True

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)

    def _keep_colours(self, times_ms: FloatArray) -> None:
        """A colour keeps its time from map to map, while the scale fits."""
        if np.isfinite(times_ms).any():
            new, old = isochrone_levels(times_ms), self._levels
            if old is None or new[0] < old[0] or new[-1] > old[-1] or np.ptp(new) < np.ptp(old) / 2:
                self._levels = new

    @styled
    def _put(self, figure: Figure) -> None:
        figure.canvas.draw()
        pixels = np.array(figure.canvas.buffer_rgba())  # type: ignore[attr-defined]
        # A figure has reference cycles, so its memory would otherwise wait for the garbage collector.
        figure.clear()
        # A viewer may hold the picture open. The next update tries again.
        with suppress(LockedError), replacing(self._picture) as partial:
            imsave(partial, pixels, pil_kwargs={"compress_level": 2})
        if self._wants_window:
            self._window, self._wants_window = _open_window(pixels), False
        elif self._window is not None:
            self._window.axes[0].images[0].set_data(pixels)
            self._window.canvas.draw_idle()


def _open_window(pixels: Any) -> Any:
    """None where matplotlib has no back end with a window."""
    from matplotlib import pyplot
    from matplotlib.backends.registry import backend_registry

    try:
        if backend_registry.resolve_backend(pyplot.get_backend())[1] is None:
            return None
        window = pyplot.figure("cardiomap live", figsize=_SIZE_IN, dpi=_DPI)
    except (ImportError, RuntimeError):
        return None
    window.add_axes((0, 0, 1, 1), frameon=False, xticks=[], yticks=[]).imshow(pixels)
    window.show(warn=False)
    return window
