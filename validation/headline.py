"""The README's table, whose figures are cells of the tables that the same run wrote into the manual."""

import re

from validation.common import ROOT, markdown, publish


def cell(key, row, column):
    """Of the first row whose text starts with `row`, in the manual's table `key`."""
    pages = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("docs/**/*.md"))
    table = re.search(rf"(?s)<!-- measured: {re.escape(key)} -->\n(.*?)<!-- end -->", pages)[1]
    header, *rows = (line.replace("*", "").strip("| ").split(" | ") for line in table.splitlines() if line)
    return next(each for each in rows if " | ".join(each).startswith(row))[header.index(column)]


def _first(text):
    """Without the spread in brackets."""
    return text.partition(" (")[0].replace("-", "−")


def table():
    def by(key, row, *columns):
        return "; ".join(_first(cell(key, row, column)) for column in columns)

    flutter = "Flutter against fibrillation, Chapman, set aside"
    tanks = ", ".join(cell("imaging", "Default", tank).split("; ")[1] for tank in ("`cage`", "`sock`"))
    rows = [
        (
            "[Beat detection](docs/evidence/beats.md), F1",
            "24 MIT-BIH records, first lead",
            "No",
            f"{by('detection', 'cardiomap, first', 'F1')} (XQRS: {by('detection', 'XQRS', 'F1')})",
        ),
        (
            "[Ventricular beats](docs/evidence/ectopic.md) found; right",
            "22 MIT-BIH records",
            "In part",
            by("classes", "`mitdb`, all", "V found (%)", "V right (%)").replace(";", " %;") + " %",
        ),
        (
            "[QRS duration; QT](docs/evidence/beats.md), error in ms",
            f"{cell('boundaries-cart', 'Set aside', 'n')} Chapman ECGs, against the recording cart",
            "Yes",
            by("boundaries-cart", "Set aside", "QRS, ms", "QT, ms"),
        ),
        (
            "[P onset; P end](docs/evidence/vectorcardiogram.md), error in ms",
            "LUDB, against cardiologists",
            "Yes",
            by("p-wave", "LUDB, set aside", "P onset", "P end"),
        ),
        (
            "[Swapped arm cables](docs/evidence/flags.md) found; false alarms",
            "Chapman",
            "Yes",
            "; ".join(
                cell("checks-twelve-leads", row, "Chapman, set aside") for row in ("Arms", "Untouched")
            ),
        ),
        (
            "[Activation times by ECGI](docs/evidence/imaging.md), correlation",
            "Two torso tanks, the second with the heart moved to fit",
            "No",
            tanks,
        ),
        (
            "[Total activation time by ECGI](docs/evidence/imaging.md), over the truth",
            "Simulated beats in real anatomy",
            "Yes",
            by("imaging-bias", "`bodies`, wide beats, set aside", "Total / truth"),
        ),
        (
            "[Origin from 12 leads](docs/evidence/activation.md) fits the ECG's pattern (95 % interval)",
            "Real ventricular beats. The patterns are model-labelled; no origin was confirmed by catheter",
            "In part",
            cell("activation ectopic", "All", "It fits the pattern"),
        ),
        (
            "[Flutter against fibrillation](docs/evidence/organization.md): AUC; balanced accuracy",
            "Chapman",
            "In part",
            by(
                "organization-separation",
                flutter,
                "AUC of `score` (95 %)",
                "Balanced accuracy of `organized`",
            ),
        ),
    ]
    return markdown(("What", "Data", "Set aside while tuning", "cardiomap"), rows)


def write():
    publish("headline", table())
