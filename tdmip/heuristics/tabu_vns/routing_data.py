"""An instance as `tabu-vns` sees it."""

import math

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
_ROWS_AT_ONCE = 200


def new_routing_data(instance: Instance, network: Network | None = None) -> RoutingData:
    """For an instance without windows. Time-dependent travel needs the `network`."""
    allowed, travel = allowed_arcs(instance), instance.travel
    times, by_position = arc_costs(instance), np.empty((0, 0, 0))
    arcs = ArcFunctions(np.empty((0, 0), dtype=np.int64), np.empty((0, 4)), np.where(allowed, 0.0, np.inf), True)
    kind, start, worst = STATIC, 0.0, 0.0
    if isinstance(travel, PositionTravel):
        kind, by_position = BY_POSITION, position_costs(instance)
        worst = float(by_position[:, allowed].max(initial=0.0))
    elif not isinstance(travel, ConstantTravel) and not instance.criterion.counts_distance:
        assert network is not None
        kind, arcs, times, start = BY_TIME, network.arcs, network.arcs.least, float(network.earliest[0])
        worst = float(network.latest[-1]) - start
    elif instance.criterion.counts_time:
        times[:-1] += np.array([slots[0].service for slots in instance.slots])[:, None]
    if (
        kind == STATIC and not instance.criterion.counts_distance
    ):  # a closed road stays dear, but not so dear that the running sums lose the other arcs
        most = ordinary_workload(instance)
        closed = allowed & (times > most)
        times[closed] = most * (1.0 + np.log(times[closed] / most))
    size = len(allowed)
    times = np.where(allowed, times, size**2 * (max(worst, times[allowed].max(initial=0.0)) + 1.0))
    lengths = np.where(allowed, arc_lengths(instance), 2 * (instance.max_route_length or 0.0) + 1.0)
    times[0, -1] = lengths[0, -1] = 0.0  # a vehicle may stay at home
    latency = instance.criterion.counts_visits
    limit = math.inf if instance.max_route_length is None else instance.max_route_length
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
        before=given_precedences(instance),
        ordered=bool(instance.precedences),
        near=_nearest(times, size - 3 if kind == BY_POSITION else min(_NEAR, size - 3)),
    )


def _nearest(times: Floats, count: int) -> Ints:
    """The customers nearest to each stop, in either direction."""
    lists = []
    for low in range(0, len(times), _ROWS_AT_ONCE):
        own = slice(low, low + _ROWS_AT_ONCE)
        apart = np.minimum(times[own], times[:, own].T)
        np.fill_diagonal(apart[:, own], np.inf)
        lists.append(1 + nearest(apart[:, 1:-1], count))
    return np.ascontiguousarray(np.vstack(lists))
