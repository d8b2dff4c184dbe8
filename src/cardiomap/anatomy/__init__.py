"""One person's electrodes and surfaces, in one frame and matched to the leads."""

from cardiomap.anatomy.frame import Anatomy

__all__ = ["Anatomy"]
