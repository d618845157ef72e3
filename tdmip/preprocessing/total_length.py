"""Whether all routes together are longer than their limits allow (after Held and Karp, 1971).

Without their last arcs, k routes are a spanning tree with k edges at the depot; with them, each customer has
two edges. Penalties on these degrees change no plan's length, but lengthen the shortest such tree.
"""

from collections.abc import Callable

import numpy as np

from tdmip.problem.checks import Flags, Floats
from tdmip.problem.tolerances import PENALTY_SUM

_STEPS = 150
_SHRINKAGE = 0.97
_HOPELESS = 0.5
"""Penalties are not tried if the plain tree takes less than this share of the limits."""


def exceeds_limits(lengths: Floats, usable: Flags, vehicles: int, limit: float, check: Callable[[], None]) -> bool:
    """True only if no plan of up to `vehicles` routes keeps each within `limit`. The last stop is the sink."""
    arcs = np.where(usable, lengths, np.inf)
    edges, last_arcs = np.minimum(arcs, arcs.T)[:-1, :-1], arcs[1:-1, -1]
    penalties, step = np.zeros(len(edges)), float(limit * vehicles / len(edges))
    for number in range(_STEPS):
        tree, degrees = _shortest_tree(edges + penalties + penalties[:, None])
        endings = last_arcs + penalties[1:] - penalties[0] - limit
        ends = np.argsort(endings)[: np.clip((endings < 0).sum(), 1, vehicles)]
        excess = tree + endings[ends].sum() - 2 * penalties[1:].sum()
        if excess > PENALTY_SUM * (vehicles * limit + len(edges) * np.abs(penalties).sum()):
            return True
        degrees[ends + 1] += 1
        degrees[1:] -= 2
        degrees[0] -= len(ends)
        if not degrees.any() or (number == 0 and excess < -(1 - _HOPELESS) * vehicles * limit):
            break
        penalties += step * _SHRINKAGE**number * degrees / np.linalg.norm(degrees)
        check()
    return False


def _shortest_tree(edges: Floats) -> tuple[float, Floats]:
    """Its length and each stop's degree, by Prim's algorithm. The length is infinite if there is none."""
    size = len(edges)
    nearest, parent, degrees = edges[0].copy(), np.zeros(size, dtype=np.int64), np.zeros(size)
    outside, length = np.arange(size) > 0, 0.0
    for _ in range(size - 1):
        stop = np.flatnonzero(outside)[nearest[outside].argmin()]
        length += nearest[stop]
        outside[stop] = False
        degrees[[stop, parent[stop]]] += 1
        parent[edges[stop] < nearest] = stop
        nearest = np.minimum(nearest, edges[stop])
    return float(length), degrees
