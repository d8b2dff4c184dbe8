"""An earlier name of `cardiomap.cohort`."""

from cardiomap.cohort import Cohort, analyze_cohort

__all__ = ["Cohort", "analyze_cohort"]
