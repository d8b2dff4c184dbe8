import sys

from validation import headline
from validation.common import DATA, ROOT, run_modules

if __name__ == "__main__":
    # A missing set would give tables of no records.
    sets = sorted(path.stem for path in ROOT.glob("validation/data/records/*.txt"))
    if absent := [name for name in sets if not (DATA / "ecg" / name).is_dir()]:
        sys.exit(
            f"{DATA} lacks {', '.join(absent)}. Run `make data`, or set CARDIOMAP_DATA to the data's folder."
        )
    run_modules("validation")
    headline.write()
