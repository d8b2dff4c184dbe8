"""Run the methods on a recording or a cohort, and keep what they find."""

from cardiomap.study.analysis import analyze
from cardiomap.study.storage import load
from cardiomap.study.study import Study

__all__ = ["Study", "analyze", "load"]
