"""cardiomap info"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, echo

from cardiomap.cli import options
from cardiomap.cli.console import print_notes, print_rows

if TYPE_CHECKING:
    from cardiomap.core import Electrodes, Recording, Surface
    from cardiomap.core.volume import LabelVolume


def info(
    file: Annotated[Path, Argument(help="A recording, a surface, a label volume or an electrode table.")],
    rate: options.Rate = None,
    unit: options.Unit = None,
    read: options.Read = None,
) -> None:
    """Show what a file holds. This includes all that had to be inferred to read it."""
    from cardiomap import io
    from cardiomap.core import Recording, Surface
    from cardiomap.io.files import head
    from cardiomap.io.meshes.volumes import volume_format

    reading: dict[str, Any] = {"sampling_rate_hz": rate, "unit": unit}
    if read:
        from cardiomap.study.reading import reading_options, with_stated

        reading = with_stated(reading_options(options.split_reading(read))["recording"], **reading)
    if file.is_file() and volume_format(head(file)):
        _print_volume(io.read_volume(file))
        return
    found = io.read_any(file, **reading)
    if isinstance(found, Recording):
        _print_recording(found)
    elif isinstance(found, Surface):
        _print_surface(found)
    else:
        _print_electrodes(found)


def _print_recording(recording: "Recording") -> None:
    reference = "the file's" if recording.referenced else "none; analyze takes Wilson's or the average"
    print_rows(
        [
            ("Recording", recording.name + (" (simulated)" if recording.simulated else "")),
            ("Format", recording.format),
            ("Sampling rate", f"{recording.sampling_rate_hz:.10g} Hz"),
            ("Duration", f"{recording.duration_s:.10g} s ({recording.n_samples} samples)"),
            ("Leads", str(recording.n_leads)),
            ("Reference", reference),
            *_filter_rows(recording),
            *((name, f"{time:g}") for name, time in recording.marks_ms.items()),
        ]
    )
    echo()
    leads = zip(recording.lead_names, recording.lead_kinds, recording.units, strict=True)
    rows = [(name, kind, unit, recording.marked_bad.get(name, "")) for name, kind, unit in leads]
    print_rows([("Lead", "Kind", "Unit in the file", ""), *rows])
    print_notes("Inferred", recording.inferred)
    print_notes("Warning", (*recording.warnings, *(flag.message for flag in recording.flags)))


def _filter_rows(recording: "Recording") -> list[tuple[str, str]]:
    from cardiomap.core.recording import listed

    kinds = zip(recording.lead_names, recording.lead_kinds, strict=True)
    ecg = {name for name, kind in kinds if kind != "not_ecg"}
    leads: dict[str, list[str]] = {}
    for name, filters in recording.filters.items():
        if name in ecg:
            leads.setdefault(str(filters), []).append(name)
    return [
        ("Earlier filters", text if len(names) == len(ecg) else f"{text} ({listed(names, 12)})")
        for text, names in leads.items()
    ] or [("Earlier filters", "not stated")]


def _print_surface(surface: "Surface") -> None:
    size = " x ".join(f"{side:.4g}" for side in surface.vertices.max(axis=0) - surface.vertices.min(axis=0))
    counts = [("Vertices", str(len(surface.vertices))), ("Triangles", str(len(surface.faces)))]
    values = [("Values", ", ".join(surface.point_data))] if surface.point_data else []
    values += [("Coordinates", surface.space)] if surface.space else []
    values += [("Parts", ", ".join(surface.parts))] if surface.parts else []
    unit = "mm" if surface.unit_known else "in the file's unit"
    print_rows([("Surface", surface.name), *counts, ("Size", f"{size} {unit}"), *values])
    print_notes("Inferred", surface.inferred)


def _print_volume(volume: "LabelVolume") -> None:
    from cardiomap.anatomy.labels import present_labels

    steps = " x ".join(f"{step:.3g}" for step in (volume.affine_mm[:3, :3] ** 2).sum(axis=0) ** 0.5)
    names = present_labels(volume)
    labels = [(f"Label {value}", "" if name == str(value) else name) for (_, value), name in names.items()]
    voxels = f"{' x '.join(map(str, volume.layers.shape[1:]))}, of {steps} mm"
    space = volume.space or "not stated"
    print_rows([("Label volume", volume.name), ("Voxels", voxels), ("Coordinates", space), *labels])
    print_notes("Inferred", volume.inferred)


def _print_electrodes(electrodes: "Electrodes") -> None:
    from cardiomap.core.recording import listed

    names = f"{len(electrodes.names)}: {listed(electrodes.names)}"
    print_rows([("Electrode table", electrodes.name), ("Layout", electrodes.layout), ("Electrodes", names)])
    print_notes("Inferred", electrodes.inferred)
