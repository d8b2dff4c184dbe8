import argparse
import sys
from pathlib import Path

import pooch

from validation.common import DATA, PHYSIONET_ONLY
from validation.data.physionet import PHYSIONET, DownloadError
from validation.data.sets import RECIPES, build, record_names


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m validation.data", description="Download the validation records."
    )
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"among {', '.join(RECIPES)}; by default all")
    parser.add_argument("--into", type=Path, default=DATA, help="the data folder (default: %(default)s)")
    parser.add_argument("--server", default=PHYSIONET, help="PhysioNet or a mirror (default: %(default)s)")
    given = parser.parse_args(arguments)
    if unknown := sorted(set(given.sets) - set(RECIPES)):
        parser.error(f"There is no set {unknown[0]!r}. Choose among {', '.join(RECIPES)}.")
    pooch.get_logger().setLevel("WARNING")
    try:
        given.into.mkdir(parents=True, exist_ok=True)
        if not any(given.into.iterdir()):
            (given.into / PHYSIONET_ONLY).write_text(
                "`make data` made this folder. While this file is here, tests skip what the folder lacks.\n"
            )
        for name in given.sets or RECIPES:
            folder, records = given.into / "ecg" / name, record_names(name)
            print(
                f"{name}: {'is there already' if folder.exists() else f'{len(records)} records'}", flush=True
            )
            if not folder.exists():
                build(name, records, folder, given.server, given.into / "downloads")
    except (DownloadError, OSError) as error:
        sys.exit(str(error))
    print(f"The records are in {given.into}. docs/data.md says what PhysioNet does not have.")


if __name__ == "__main__":
    main()
