"""Randomised cheapest and farthest insertion: Algorithm 2 of Ban, Nguyen and Nguyen (2019)."""

from collections.abc import Iterator

import numpy as np

from tdmip.compiled import as_int, inline, kernel
from tdmip.heuristics.rng import Rng, between, uniform
from tdmip.heuristics.tabu_vns.fleet import Fleet, Partial, RoutingData, finished, prefix, refresh_route
from tdmip.problem.checks import Ints

_CANDIDATES = 5
_PLACES_AT_ONCE = 5_000_000


def insert_all(data: RoutingData, fleet: Fleet, rng: Rng) -> Iterator[None]:
    """Build new routes. On many stops it pauses on the way."""
    size = len(data.times)
    fleet.sizes[:], fleet.stops[:, 1] = 0, size - 1
    left, width = np.arange(1, size - 1), _PLACES_AT_ONCE // (_CANDIDATES * size) + 1
    for route in range(len(fleet.sizes)):
        refresh_route(data, fleet, route)
    for count in range(len(left), 0, -width):
        if count < len(left):
            yield
        _insert(data, fleet, left[:count], min(width, count), rng)


@kernel
def _insert(data: RoutingData, fleet: Fleet, left: Ints, steps: int, rng: Rng) -> None:
    """Insert so many of the stops in `left`, and keep the others at its front.

    Each step draws a few stops and a scheme, and inserts the stop whose best insertion is the cheapest, or the
    dearest. Any route may take it, but one that is already too long only if all are.
    """
    for count in range(len(left), len(left) - steps, -1):
        sign = 1.0 if uniform(rng) < 0.5 else -1.0
        best, chosen, route, position = np.inf, 0, 0, 0
        for _ in range(_CANDIDATES):
            index = between(rng, as_int(0), count - 1)
            rise, its_route, its_position = _best_place(data, fleet, left[index])
            if sign * rise < best:
                best, chosen, route, position = sign * rise, index, its_route, its_position
        for later in range(fleet.sizes[route] + 1, position - 1, -1):
            fleet.stops[route, later + 1] = fleet.stops[route, later]
        fleet.stops[route, position], left[chosen] = left[chosen], left[count - 1]
        fleet.sizes[route] += 1
        refresh_route(data, fleet, route)


@inline
def _best_place(data: RoutingData, fleet: Fleet, stop: int) -> tuple[float, int, int]:
    best, best_route, best_position = (np.inf, np.inf), 0, 1
    for route in range(len(fleet.sizes)):
        size = fleet.sizes[route]
        now = finished(data, fleet, prefix(fleet, route, size), route, size + 1)
        for position in range(1, size + 2):
            path = prefix(fleet, route, position - 1)
            time = path.time + data.times[path.last, stop]
            rise = finished(data, fleet, Partial(stop, time, path.total + time), route, position) - now
            if (fleet.excesses[route], rise) < best:
                best, best_route, best_position = (fleet.excesses[route], rise), route, position
    return best[1], best_route, best_position
