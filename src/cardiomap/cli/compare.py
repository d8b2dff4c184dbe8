"""cardiomap compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo

from cardiomap.cli import options
from cardiomap.cli.console import print_notes, print_rows, progress_bars


def compare(
    studies: Annotated[
        list[Path],
        Argument(metavar="A B [C ...]", help="Folders of results, or recordings. A@1 is beat group 1 of A."),
    ],
    output: options.Output = Path("comparison"),
    no_report: options.NoReport = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    single_beat: options.SingleBeat = False,
    exclude: options.Exclude = None,
) -> None:
    """Compare recordings of one person, or beat groups, with the first; and rank them as pace maps.

    Analyse a recording first if it needs geometry or other options. One study alone is compared with its groups.
    """
    import cardiomap
    from cardiomap.comparing.comparison import MOVED_ELECTRODES

    leads = options.split_commas(exclude)
    given = {"sampling_rate_hz": rate, "unit": unit, "single_beat": single_beat, "exclude": leads}
    with progress_bars():
        found = cardiomap.compare(*studies, **{name: value for name, value in given.items() if value})
        written = found.save(output) if no_report else cardiomap.report.write_comparison_report(found, output)
    for pair in found.ranked:
        match = f"QRS correlation {pair.match.correlation:.3f}" if pair.match else "no QRS to match"
        print_notes("Compared", [f"{pair.names[1]} with {pair.names[0]}, {match}"])
        shown = [each for each in pair.measures.values() if each.before.headline and not found.further]
        doubts = [f"In doubt: {each.reason}" if each.reason else "" for each in shown]
        print_rows([(f"  {c.before.title}", *c.texts, doubt) for c, doubt in zip(shown, doubts, strict=True)])
        print_notes("Warning", pair.warnings)
    echo(f"{MOVED_ELECTRODES}\n{'Results' if no_report else 'Report'}: {written.resolve()}")
