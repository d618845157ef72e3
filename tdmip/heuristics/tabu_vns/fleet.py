"""Routes for `tabu-vns`, with the running sums that price a move in constant time.

Any stretch of a route, in either direction, is summed up by its duration and the sum of its arrival times,
and two such summaries concatenate (Silva, Subramanian, Vidal and Ochi, 2012). Here both come from prefix sums.
"""

from typing import NamedTuple

import numpy as np

from tdmip.compiled import inline, kernel, subroutine
from tdmip.network.functions import ArcFunctions, arrival
from tdmip.problem.checks import Flags, Floats, Ints

STATIC, BY_POSITION, BY_TIME = range(3)
TIME, TIME_SUM, BACK, BACK_SUM = range(4)


class RoutingData(NamedTuple):
    """A route costs `per_arrival` times the sum of its customers' arrivals, plus `per_end` times its end."""

    times: Floats
    """With service. A forbidden arc takes very long. Unless `kind` is STATIC, only an estimate."""
    per_arrival: float
    per_end: float
    kind: int
    by_position: Floats
    arcs: ArcFunctions
    start: float
    lengths: Floats
    limit: float
    first_successor: Ints
    successors: Ints
    """The stops from `first_successor[i]` up to `[i + 1]` must come after i. Empty without precedences."""
    is_visited: Flags
    """Work space, which is left all false."""
    near: Ints
    """For each stop, the stops that moves try to put next to it."""


class Fleet(NamedTuple):
    """Route r is `stops[r]`: the depot, `sizes[r]` customers and the sink."""

    stops: Ints
    sizes: Ints
    sums: Floats
    """For each route and position: the arrival, the time of the reversed arcs so far, and their running sums."""
    costs: Floats
    excesses: Floats
    """By how much each route is too long, plus the precedences it breaks."""
    route_of: Ints
    position_of: Ints


class Move(NamedTuple):
    """Two stretches change places. One is empty if its end is just before its start.

    Within one route, the first stretch comes before the second.
    """

    route: int
    start: int
    end: int
    flip: int
    other_route: int
    other_start: int
    other_end: int
    other_flip: int


class Partial(NamedTuple):
    """A route so far."""

    last: int
    time: float
    total: float


def new_fleet(size: int, vehicles: int) -> Fleet:
    """Empty routes. Call `refresh_route` on each before use."""
    stops = np.zeros((vehicles, size), dtype=np.int64)
    stops[:, 1] = size - 1
    sizes, places = np.zeros(vehicles, dtype=np.int64), np.zeros((2, size), dtype=np.int64)
    return Fleet(stops, sizes, np.zeros((vehicles, size, 4)), *np.zeros((2, vehicles)), *places)


def customers(stops: Ints, sizes: Ints) -> list[list[int]]:
    """Of each route that has any."""
    return [own[1 : size + 1].tolist() for own, size in zip(stops, sizes, strict=True) if size]


@inline
def prefix(fleet: Fleet, route: int, position: int) -> Partial:
    return Partial(
        fleet.stops[route, position], fleet.sums[route, position, TIME], fleet.sums[route, position, TIME_SUM]
    )


@inline
def joined(times: Floats, fleet: Fleet, path: Partial, route: int, start: int, end: int, flip: int) -> Partial:
    """The path followed by a stretch of a route."""
    if end < start:
        return path
    sums, count = fleet.sums, end - start + 1
    if flip:
        shift = path.time + times[path.last, fleet.stops[route, end]] + sums[route, end, BACK]
        total = count * shift - sums[route, end, BACK_SUM] + sums[route, start - 1, BACK_SUM]
        return Partial(fleet.stops[route, start], shift - sums[route, start, BACK], path.total + total)
    shift = path.time + times[path.last, fleet.stops[route, start]] - sums[route, start, TIME]
    total = count * shift + sums[route, end, TIME_SUM] - sums[route, start - 1, TIME_SUM]
    return Partial(fleet.stops[route, end], shift + sums[route, end, TIME], path.total + total)


@inline
def finished(data: RoutingData, fleet: Fleet, path: Partial, route: int, start: int) -> float:
    """The cost of the path followed by the rest of a route."""
    path = joined(data.times, fleet, path, route, start, fleet.sizes[route], False)
    return data.per_arrival * path.total + data.per_end * (path.time + data.times[path.last, -1])


@inline
def quick_change(data: RoutingData, fleet: Fleet, move: Move) -> float:
    """What the move adds to the cost, in constant time. Exact for STATIC data."""
    times, one, two = data.times, move.route, move.other_route
    path = joined(
        times, fleet, prefix(fleet, one, move.start - 1), two, move.other_start, move.other_end, move.other_flip
    )
    change = -fleet.costs[one]
    if one == two:
        path = joined(times, fleet, path, one, move.end + 1, move.other_start - 1, False)
    else:
        change += finished(data, fleet, path, one, move.end + 1) - fleet.costs[two]
        path = prefix(fleet, two, move.other_start - 1)
    path = joined(times, fleet, path, one, move.start, move.end, move.flip)
    return change + finished(data, fleet, path, two, move.other_end + 1)


@inline
def _copy(fleet: Fleet, out: Ints, count: int, route: int, start: int, end: int, flip: int) -> int:
    for position in range(start, end + 1):
        out[count] = fleet.stops[route, start + end - position if flip else position]
        count += 1
    return count


@subroutine
def spell_out(fleet: Fleet, move: Move, drafts: Ints) -> tuple[int, int]:
    """Write the routes that the move makes, and return their sizes; -1 for the second if there is but one."""
    one, two, first_size = move.route, move.other_route, -1
    out = drafts[0]
    count = _copy(fleet, out, 0, one, 0, move.start - 1, False)
    count = _copy(fleet, out, count, two, move.other_start, move.other_end, move.other_flip)
    count = _copy(
        fleet, out, count, one, move.end + 1, move.other_start - 1 if one == two else fleet.sizes[one] + 1, False
    )
    if one != two:
        first_size, out = count - 2, drafts[1]
        count = _copy(fleet, out, 0, two, 0, move.other_start - 1, False)
    count = _copy(fleet, out, count, one, move.start, move.end, move.flip)
    count = _copy(fleet, out, count, two, move.other_end + 1, fleet.sizes[two] + 1, False)
    return (count - 2, -1) if one == two else (first_size, count - 2)


@subroutine
def measure(data: RoutingData, stops: Ints, size: int) -> tuple[float, float]:
    """A route's cost and excess, stop by stop."""
    time, total, length = 0.0, 0.0, 0.0
    for position in range(size + 1):
        tail, head = stops[position], stops[position + 1]
        total += time
        if data.kind == STATIC or data.arcs.least[tail, head] == np.inf:
            time += data.times[tail, head]
        elif data.kind == BY_POSITION:
            time += data.by_position[position, tail, head]
        else:
            time = arrival(data.arcs, tail, head, data.start + time) - data.start
        length += data.lengths[tail, head]
    broken = _broken_precedences(data, stops, size) if len(data.successors) else 0
    return data.per_arrival * total + data.per_end * time, max(length - data.limit, 0.0) + broken


@inline
def _broken_precedences(data: RoutingData, stops: Ints, size: int) -> int:
    broken = 0
    for position in range(1, size + 1):
        stop = stops[position]
        for index in range(data.first_successor[stop], data.first_successor[stop + 1]):
            broken += data.is_visited[data.successors[index]]
        data.is_visited[stop] = True
    for position in range(1, size + 1):
        data.is_visited[stops[position]] = False
    return broken


@kernel
def refresh_route(data: RoutingData, fleet: Fleet, route: int) -> None:
    stops, sums, size = fleet.stops[route], fleet.sums[route], fleet.sizes[route]
    time, time_sum, back, back_sum = 0.0, 0.0, 0.0, 0.0
    for position in range(1, size + 1):
        tail, head = stops[position - 1], stops[position]
        time += data.times[tail, head]
        back += data.times[head, tail] if position > 1 else 0.0
        time_sum, back_sum = time_sum + time, back_sum + back
        sums[position, TIME], sums[position, TIME_SUM] = time, time_sum
        sums[position, BACK], sums[position, BACK_SUM] = back, back_sum
        fleet.route_of[head], fleet.position_of[head] = route, position
    if is_simple(data):
        fleet.costs[route] = finished(data, fleet, prefix(fleet, route, size), route, size + 1)
    else:
        fleet.costs[route], fleet.excesses[route] = measure(data, stops, size)


@inline
def is_simple(data: RoutingData) -> bool:
    """Whether `quick_change` is all there is to know of a move."""
    return data.kind == STATIC and data.limit == np.inf and len(data.successors) == 0


@subroutine
def set_route(data: RoutingData, fleet: Fleet, route: int, stops: Ints, size: int) -> None:
    for position in range(size + 2):
        fleet.stops[route, position] = stops[position]
    fleet.sizes[route] = size
    refresh_route(data, fleet, route)


@kernel
def price_move(data: RoutingData, fleet: Fleet, move: Move, drafts: Ints) -> tuple[float, float]:
    """What the move adds to the cost and to the excess, stop by stop."""
    first_size, second_size = spell_out(fleet, move, drafts)
    cost, excess = measure(data, drafts[0], first_size)
    cost, excess = cost - fleet.costs[move.route], excess - fleet.excesses[move.route]
    if second_size < 0:
        return cost, excess
    other_cost, other_excess = measure(data, drafts[1], second_size)
    return cost + other_cost - fleet.costs[move.other_route], excess + other_excess - fleet.excesses[move.other_route]
