import sys

from validation.common import DATA, run_modules

if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(f"The public data is not in {DATA}. Set CARDIOMAP_DATA to its folder.")
    run_modules("validation")
