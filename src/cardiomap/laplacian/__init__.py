"""The Laplacian ECG and its moments of activation (Antonioli, Tarjan, Lu and others).

Departures from the paper, all ours:

- Beats are aligned on all leads and averaged by shape. The R peak is then read from the averaged lead II.
- The signal is smoothed a little, and the window widened where it would cut the QRS. `published_ms` has neither.
- A one-sided or noise-level signal has no moment, and each moment has an interval.
- The time of each site's steepest rise is given beside the zero crossing, as `slope_activation_ms`.
- The search for an atrial moment stays between the T wave before and the QRS.
- Each placement of the sensors may have a time offset, which is found from the shared sites.
- The Laplacian is also estimated from ordinary electrodes, which the paper argues against.
"""

from cardiomap.io.tables.sensors import RingSensor, read_sensors
from cardiomap.laplacian.joining import Joined, join_placements
from cardiomap.laplacian.moments import Moments, find_moments
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.rings import ring_laplacian
from cardiomap.laplacian.surface import surface_laplacian, virtual_rings

__all__ = [
    "Joined",
    "Moments",
    "Montage",
    "RingSensor",
    "find_moments",
    "join_placements",
    "read_sensors",
    "ring_laplacian",
    "surface_laplacian",
    "virtual_rings",
]
