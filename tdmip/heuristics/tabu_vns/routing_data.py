"""An instance as `tabu-vns` sees it."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from tdmip.heuristics.nearest import nearest
from tdmip.heuristics.tabu_vns.fleet import BY_POSITION, BY_TIME, STATIC, RoutingData
from tdmip.network.functions import ArcFunctions
from tdmip.network.matrices import allowed_arcs, arc_costs, arc_lengths, given_precedences, position_costs
from tdmip.network.network import Network
from tdmip.problem.checks import Floats, Ints
from tdmip.problem.instance import Instance
from tdmip.problem.magnitude import ordinary_workload
from tdmip.problem.tolerances import time_slack
from tdmip.problem.travel import ConstantTravel, PositionTravel

_NEAR = 8
_ARCS_AT_ONCE = 1_000_000


def new_routing_data(
    instance: Instance, network: Network | None = None, check_clock: Callable[[], None] = lambda: None
) -> RoutingData:
    """For an instance without windows. Time-dependent travel needs the `network`.

    The clock is checked only on over a thousand stops, so that a smaller fleet gets a plan however short the time is.
    """
    allowed, travel, size = allowed_arcs(instance), instance.travel, len(instance.stops) + 1
    blocks = partial(_blocks_of_rows, size, check_clock)
    times, by_position = arc_costs(instance), np.empty((0, 0, 0))
    arcs = ArcFunctions(np.empty((0, 0), dtype=np.int64), np.empty((0, 4)), np.empty((0, 0)), True)
    kind, start, worst = STATIC, 0.0, 0.0
    if isinstance(travel, PositionTravel):
        kind, by_position = BY_POSITION, position_costs(instance)
        arcs = arcs._replace(least=np.where(allowed, 0.0, np.inf))
        worst = float(by_position.max(where=allowed, initial=0.0))
    elif not isinstance(travel, ConstantTravel) and not instance.criterion.counts_distance:
        assert network is not None
        kind, arcs, times, start = BY_TIME, network.arcs, network.arcs.least.copy(), float(network.earliest[0])
        worst = float(network.latest[-1]) - start
    elif instance.criterion.counts_time:
        times[:-1] += np.array([slots[0].service for slots in instance.slots])[:, None]
    ordinary = ordinary_workload(instance) if kind == STATIC and not instance.criterion.counts_distance else math.inf
    for rows in blocks():
        # A closed road stays dear, but not so dear that the running sums lose the other arcs.
        closed = allowed[rows] & (times[rows] > ordinary)
        times[rows][closed] = ordinary * (1.0 + np.log(times[rows][closed] / ordinary))
        worst = max(worst, float(times[rows].max(where=allowed[rows], initial=0.0)))
    np.putmask(times, ~allowed, size**2 * (worst + 1.0))
    lengths, limit = times, math.inf
    if instance.max_route_length is not None:
        lengths, limit = arc_lengths(instance), instance.max_route_length
        np.putmask(lengths, ~allowed, 2 * limit + 1.0)
    times[0, -1] = lengths[0, -1] = 0.0  # a vehicle may stay at home
    latency, near = instance.criterion.counts_visits, size - 3 if kind == BY_POSITION else min(_NEAR, size - 3)
    tails, successors = np.nonzero(given_precedences(instance) if instance.precedences else np.zeros((0, 0)))
    return RoutingData(
        times=times,
        per_arrival=float(latency),
        per_end=float(instance.returns or not latency),
        kind=kind,
        by_position=by_position,
        arcs=arcs,
        start=start,
        lengths=lengths,
        limit=limit + time_slack(limit) / 2,
        first_successor=np.searchsorted(tails, np.arange(size + 1)),
        successors=successors.copy(),
        is_visited=np.zeros(size, dtype=bool),
        near=np.ascontiguousarray(np.vstack([_nearest(times, rows, near) for rows in blocks()])),
    )


def _blocks_of_rows(size: int, check_clock: Callable[[], None]) -> Iterator[slice]:
    width = _ARCS_AT_ONCE // size + 1
    for low in range(0, size, width):
        if width < size:
            check_clock()
        yield slice(low, low + width)


def _nearest(times: Floats, rows: slice, count: int) -> Ints:
    """The customers nearest to each of these stops, in either direction."""
    apart = np.minimum(times[rows], times[:, rows].T)
    np.fill_diagonal(apart[:, rows], np.inf)
    return 1 + nearest(apart[:, 1:-1], count)
