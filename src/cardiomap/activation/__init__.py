"""Activation through the wall: an equivalent double layer fitted to the QRS (van Dam and others 2009).

It gives a time for the epicardium, both endocardia and the septum, on the person's own anatomy or on the template.
No origin was confirmed by catheter, and a scar breaks its model.
"""

from cardiomap.activation.fitting import fit_activation
from cardiomap.activation.result import Activation, BeatFit
from cardiomap.activation.settings import Settings

__all__ = ["Activation", "BeatFit", "Settings", "fit_activation"]
