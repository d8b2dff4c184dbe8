"""Fastest routes through a graph of muscle, which solve the eikonal equation."""

import numpy as np

from cardiomap.core import FloatArray, IntArray


def fastest_routes(
    count: int, first: IntArray, second: IntArray, delays: FloatArray, source: int | None = None
) -> FloatArray:
    """The least time from `source` to each of `count` nodes, or between all pairs without one.

    Nodes `first` and `second` are linked both ways by `delays`. Each link is listed once.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    graph = csr_array((delays, (first.astype(np.int32), second.astype(np.int32))), shape=(count, count))
    return dijkstra(graph, directed=False, indices=source)
