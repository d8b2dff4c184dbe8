"""The colours of the figures and of the page's views."""

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
"""Okabe and Ito's, which colour-blind readers tell apart."""
WAVE_COLOURS = {"P": COLOURS[2], "QRS": COLOURS[0], "T": COLOURS[1]}
INK, GREY = "#1a1a1a", "#8a8a8a"
SIGNED, ORDERED = "RdBu_r", "viridis"
"""Colour maps for values around zero, and for times and sizes."""


def group_colour(group: int) -> str:
    return GREY if group < 0 else COLOURS[min(group, len(COLOURS) - 1)]
