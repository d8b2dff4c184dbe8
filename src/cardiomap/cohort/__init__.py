"""Analyse many recordings, compare each person with controls, and compare groups."""

from cardiomap.cohort.result import Cohort
from cardiomap.cohort.running import analyze_cohort, analyze_row

__all__ = ["Cohort", "analyze_cohort", "analyze_row"]
