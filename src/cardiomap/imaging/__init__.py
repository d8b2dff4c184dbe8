"""ECG imaging: electrograms and activation times on the heart, from potentials on the body (Jurak and others).

The paper's result, Tikhonov of order 0 timed by the steepest downslope, is `Reconstruction.paper`. The paper gives no
rule for λ; it is taken from the L-curve. The default departs from it:

- The penalty is on the surface gradient (order 1), and λ comes from a robust cross-validation.
- The leads are smoothed a little in time.
- A time is the centre of the downslopes, weighted by the local gradient, and the map is smoothed over the surface.
- The map is then given the dispersion of all downslopes pooled, which averaging and smoothing had shrunk.
- `find_shift` tells when the signals speak strongly for another position of the heart; a study then moves it.
"""

from cardiomap.imaging.position import find_shift
from cardiomap.imaging.reconstruction import Reconstruction, reconstruct
from cardiomap.imaging.settings import Settings
from cardiomap.imaging.tikhonov import Tikhonov, factorise
from cardiomap.imaging.timing import activation_times, recovery_times

__all__ = [
    "Reconstruction",
    "Settings",
    "Tikhonov",
    "activation_times",
    "factorise",
    "find_shift",
    "reconstruct",
    "recovery_times",
]
