"""A heart in a torso, built by code, and its signals with their known truth.

Activation is an eikonal solution in the walls of both ventricles. The currents between neighbouring voxels are the
only sources, and boundary elements take them to the skin of a homogeneous torso. Physiological constants are our own
choices for a plausible ECG unless a comment gives a source; docs/evidence/simulator.md compares it with real ones.
"""

from cardiomap.simulate.cases import CASES, RHYTHMS
from cardiomap.simulate.files import write_rings, write_simulation
from cardiomap.simulate.rings import Placement, Sensor, simulate_rings
from cardiomap.simulate.simulation import Simulation, simulate
from cardiomap.simulate.truth import TrueBeat, Truth

__all__ = [
    "CASES",
    "RHYTHMS",
    "Placement",
    "Sensor",
    "Simulation",
    "TrueBeat",
    "Truth",
    "simulate",
    "simulate_rings",
    "write_rings",
    "write_simulation",
]
