"""One person's electrodes and surfaces in one frame, the segments of the ventricles, and a template."""

from cardiomap.anatomy.frame import Anatomy
from cardiomap.anatomy.registration import Registration, register_electrodes
from cardiomap.anatomy.segments import NEIGHBOURS, SEGMENT_NAMES, LongAxis, segment_means, segment_name
from cardiomap.anatomy.template import Template, fit_template, standard_template
from cardiomap.anatomy.ventricles import Ventricles, find_ventricles
from cardiomap.anatomy.walls import EPICARDIUM, LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM

__all__ = [
    "EPICARDIUM",
    "LEFT_ENDOCARDIUM",
    "NEIGHBOURS",
    "RIGHT_ENDOCARDIUM",
    "SEGMENT_NAMES",
    "Anatomy",
    "LongAxis",
    "Registration",
    "Template",
    "Ventricles",
    "find_ventricles",
    "fit_template",
    "register_electrodes",
    "segment_means",
    "segment_name",
    "standard_template",
]
