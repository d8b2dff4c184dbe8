"""The map sequence as an animation."""

from os import PathLike
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from PIL import Image

from cardiomap.core import SettingError
from cardiomap.core.files import replacing
from cardiomap.maps.isopotential import Interval, potentials_at, standard_times_ms
from cardiomap.report import torso_map
from cardiomap.report.colours import COLOURS, SIGNED
from cardiomap.report.figures.maps import INTERVAL_NAMES, draw_bars, shade_interval, shown_maps
from cardiomap.report.style import add_axes, add_colour_bar, new_figure, result_of, styled
from cardiomap.study import Study

_WIDTH_IN = 4.0


@styled
def save_animation(
    study: Study,
    path: str | PathLike[str],
    *,
    interval: Interval = "qrs",
    n_frames: int = 60,
    frames_per_s: float = 12.5,
) -> Path:
    """Save the isopotential maps through an interval as a GIF, on one colour scale.

    Parameters
    ----------
    study
        A study with maps.
    path
        The file, ending in `.gif`.
    interval
        `p`, `qrs`, `stt` or `qrst`.
    n_frames
        The number of maps, from 2 to 1000.
    frames_per_s
        From 0.1 to 50.

    Returns
    -------
    pathlib.Path
        The file.
    """
    file = Path(path)
    for fits, fault in (
        (file.suffix.lower() == ".gif", f"An animation is a GIF. Name it {file.stem}.gif."),
        (interval in INTERVAL_NAMES, f"There is no interval {interval!r}. Choose p, qrs, stt or qrst."),
        (2 <= n_frames <= 1000, f"n_frames is {n_frames}, but must be from 2 to 1000."),
        (0.1 <= frames_per_s <= 50, f"frames_per_s is {frames_per_s}, but must be from 0.1 to 50."),
    ):
        if not fits:
            raise SettingError(fault)
    result, beats = result_of(study, "maps"), result_of(study, "beats")
    beat = beats.beat
    sheet, matrix, note = shown_maps(study) or (None, np.eye(len(result.leads)), "")
    times_ms = standard_times_ms(beat, interval, n_frames)
    leads_mv = potentials_at(beat.unipolar().select(result.leads), interval, times_ms)
    maps = matrix @ leads_mv
    limit, step = float(np.abs(maps).max()), torso_map.round_step(maps, 24)

    height = 1.6 if sheet is None else torso_map.height_in(sheet, _WIDTH_IN)
    figure = new_figure(_WIDTH_IN + 1.3, height + 1.45)
    lead, axes = add_axes(figure, 0.55, 0.25, _WIDTH_IN, 0.6), add_axes(figure, 0.55, 1.15, _WIDTH_IN, height)
    shade_interval(lead, beat, beats.shown_lead, interval)
    cursor, canvas, frames = lead.axvline(times_ms[0], c=COLOURS[0]), FigureCanvasAgg(figure), []
    palette = _palette()
    for index, time in enumerate(times_ms):
        axes.clear()
        if sheet is None:
            draw_bars(axes, result.leads, maps[:, index], 1.05 * limit)
            axes.set_ylabel("Potential (mV)")
        else:
            values = maps[..., index]
            image = torso_map.draw_map(axes, sheet, values, limits=(-limit, limit), step=step, extrema=True)
            torso_map.frame_map(axes, sheet)
            if not index:
                label = f"mV; lines every {step:g}"
                add_colour_bar(figure, image, label, _WIDTH_IN + 0.68, 1.15, 0.09, height)
        cursor.set_xdata([time, time])
        simulated = ", simulated" if study.recording.simulated else ""
        estimated = ", estimated" if note else ""
        axes.set_title(f"{time - beat.qrs_ms[0]:.1f} ms after QRS onset{simulated}{estimated}")
        pixels, size = canvas.print_to_buffer()
        frame = Image.frombuffer("RGBA", size, pixels).convert("RGB")
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
    with replacing(file) as partial:
        frames[0].save(partial, save_all=True, append_images=frames[1:], duration=1000 / frames_per_s, loop=0)
    return file


def _palette() -> Image.Image:
    """One for all frames, so that a potential keeps its colour."""
    scale = colormaps[SIGNED](np.linspace(0, 1, 200))[:, :3]
    greys = colormaps["gray"](np.linspace(0, 1, 24))[:, :3]
    colours = np.vstack([scale, greys, to_rgba_array(COLOURS)[:, :3]])
    image = Image.new("P", (1, 1))
    image.putpalette(np.rint(255 * colours).astype(np.uint8).tobytes())
    return image
