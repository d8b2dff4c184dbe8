"""The standard leads, the axes and the loops."""

from cardiomap.report.parts import Section
from cardiomap.report.sections import plot
from cardiomap.study import Study
from cardiomap.vectorcardiogram import standard_leads

_SOURCES = {
    "frank": "The vectorcardiogram was taken from the recorded Frank leads. ",
    "kors": "The vectorcardiogram was estimated from I, II and V1 to V6 after Kors and others (1990). ",
    None: "",
}


def section(study: Study) -> Section:
    result, plots = study.vectorcardiogram, []
    assert result is not None and study.beat is not None
    if standard_leads(study.beat):
        caption = (
            "The averaged beat in the standard leads, at 25 mm/s and 10 mm/mV when printed at full size. "
            "The ticks mark P onset and end, QRS onset and end, and T end."
        )
        plots.append(plot("vectorcardiogram", "twelve_leads", study, caption))
    if result.loop_mv is not None:
        caption = "The loops in three planes. The dots are 10 ms apart, and an arrowhead shows the direction."
        plots.append(plot("vectorcardiogram", "loops", study, caption))
    return Section(
        reading="The vectorcardiogram shows the heart's electrical activity as one moving vector. The QRS and T "
        "areas are the magnitude of its time integral over the wave.",
        paper="Frank leads are estimated after Kors and others (1990) where they were not recorded.",
        limits="Estimated leads differ from recorded ones, so do not mix the two in one cohort. Every area depends on "
        "the boundaries and on the baseline.",
        methods=f"{_SOURCES[result.source]}Frontal axes came from net areas, with the level at QRS onset as zero.",
        plots=plots,
    )
