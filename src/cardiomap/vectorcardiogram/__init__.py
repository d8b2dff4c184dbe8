"""The vectorcardiogram of an averaged beat: loops, areas, angles and frontal axes.

X points to the left, Y down and Z to the back, as in Frank's system.
"""

from cardiomap.vectorcardiogram.leads import standard_leads
from cardiomap.vectorcardiogram.pipeline import Settings, Vectorcardiogram, measure_vectorcardiogram

__all__ = ["Settings", "Vectorcardiogram", "measure_vectorcardiogram", "standard_leads"]
