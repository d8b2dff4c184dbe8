"""How often a default run on a normal ECG has a warning, or a headline in doubt."""

import cardiomap
from validation.checks import set_aside
from validation.common import CART, DATA, labels, markdown, needs, publish


@needs(CART)
def main() -> None:
    found = {}
    for row in labels("chapman-cart"):
        if row["rhythm"] == "sinus" and not row["findings"]:
            study = cardiomap.analyze(DATA / "ecg/chapman-cart" / f"{row['record']}.hea")
            doubted = any(each.headline and each.in_doubt for each in study.measures.values())
            found[row["record"]] = (bool(study.warnings), doubted, bool(study.warnings) or doubted)
    aside, rows = set_aside("chapman-cart"), []
    for title, names in {"Tuned on": found.keys() - aside, "Set aside": found.keys() & aside}.items():
        rows.append((title, len(names), *map(sum, zip(*(found[name] for name in names), strict=True))))
    header = ["Normal Chapman ECGs", "Records", "With a warning", "With a headline in doubt", "With either"]
    publish("quiet-normal", markdown(header, rows))
