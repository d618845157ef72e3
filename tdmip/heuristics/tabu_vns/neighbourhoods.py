"""The neighbourhoods of Ban (2019) and of Ban, Nguyen and Nguyen (2019), as lists of moves around one stop.

The papers scan each neighbourhood whole. Here a stop is only ever put next to one of the stops near it, after
the depot, or at the end of a route. That leaves out few good moves, and makes a descent some hundred times faster.
"""

from tdmip.compiled import as_int, inline, subroutine
from tdmip.heuristics.tabu_vns.fleet import Fleet, Move, RoutingData
from tdmip.problem.checks import Ints

SHORT_MOVES, REVERSALS, CHAINS, BLOCKS = range(4)
"""SHORT_MOVES: remove-insert, move-up and move-down, swap-adjacent, swap, insert-2-routes and swap-2-routes.
REVERSALS: 2-opt, and between routes the exchange of their ends.
CHAINS: move-forward and move-backward of two or three stops, either way round.
BLOCKS: the Or neighbourhood, in which two neighbouring stretches of any length change places.
"""
NEIGHBOURHOODS = 4
_LONGEST_CHAIN = 3


def most_moves(near: int, vehicles: int) -> int:
    return (near + 2 * vehicles) * max(8, 2 * near + 2)


@inline
def move_at(moves: Ints, index: int) -> Move:
    row = moves[index]
    return Move(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


@inline
def _add(fleet: Fleet, moves: Ints, count: int, move: Move) -> int:
    """List the move, with its stretches in order, unless it leaves a route or they overlap."""
    if move.start < 1 or move.other_start < 1 or move.end < move.start - 1 or move.other_end < move.other_start - 1:
        return count
    if move.end > fleet.sizes[move.route] or move.other_end > fleet.sizes[move.other_route]:
        return count
    turned = move.route == move.other_route and move.end >= move.other_start
    if turned and move.other_end >= move.start:
        return count
    mine, theirs, row = 4 * turned, 4 - 4 * turned, moves[count]
    row[mine], row[mine + 1], row[mine + 2], row[mine + 3] = move.route, move.start, move.end, move.flip
    row[theirs], row[theirs + 1] = move.other_route, move.other_start
    row[theirs + 2], row[theirs + 3] = move.other_end, move.other_flip
    return count + 1


@subroutine
def list_moves(data: RoutingData, fleet: Fleet, neighbourhood: int, stop: int, moves: Ints) -> int:
    """Fill `moves`, and return how many there are."""
    route, here, count = fleet.route_of[stop], fleet.position_of[stop], 0
    near, vehicles = data.near.shape[1], len(fleet.sizes)
    for index in range(near + (2 * vehicles if neighbourhood <= REVERSALS else 0)):
        if index < near:
            other, there = fleet.route_of[data.near[stop, index]], fleet.position_of[data.near[stop, index]]
        else:
            other = (index - near) >> 1
            there = (fleet.sizes[other] + 1) * ((index - near) & 1)
        if neighbourhood == REVERSALS:
            count = _reversals(fleet, moves, count, route, here, other, there)
        elif neighbourhood == BLOCKS:
            count = _blocks(data, fleet, moves, count, route, here, there) if route == other else count
        elif neighbourhood == CHAINS:
            for length in range(2, _LONGEST_CHAIN + 1):
                count = _insertions(fleet, moves, count, route, here, length, other, there)
        else:
            count = _insertions(fleet, moves, count, route, here, as_int(1), other, there)
            for place in (there - 1, there + 1):
                count = _add(fleet, moves, count, Move(route, here, here, 0, other, place, place, 0))
    return count


@inline
def _insertions(
    fleet: Fleet, moves: Ints, count: int, route: int, here: int, length: int, other: int, there: int
) -> int:
    """A chain that starts or ends at `here` goes just after or just before `there`."""
    for variant in range(4 if length > 1 else 2):
        after, ends_here = variant & 1, variant >> 1
        start, gap = here - ends_here * (length - 1), there + after
        move = Move(route, start, start + length - 1, int(after == ends_here), other, gap, gap - 1, 0)
        count = _add(fleet, moves, count, move)
    return count


@inline
def _reversals(fleet: Fleet, moves: Ints, count: int, route: int, here: int, other: int, there: int) -> int:
    low, high = min(here, there), max(here, there)
    for side in range(2):
        if route == other:
            move = Move(route, low + side, high - 1 + side, 1, route, high + side, high - 1 + side, 0)
        else:
            move = Move(route, here + side, fleet.sizes[route], 0, other, there + 1 - side, fleet.sizes[other], 0)
        count = _add(fleet, moves, count, move)
    return count


@inline
def _blocks(data: RoutingData, fleet: Fleet, moves: Ints, count: int, route: int, here: int, there: int) -> int:
    """Cut out what lies between two stops, and put it back next to a stop near its first, or at the end."""
    start, end = min(here, there) + 1, max(here, there) - 1
    if end <= start:
        return count
    first = fleet.stops[route, start]
    for index in range(data.near.shape[1] + 1):
        place = fleet.sizes[route]
        if index < data.near.shape[1]:
            if fleet.route_of[data.near[first, index]] != route:
                continue
            place = fleet.position_of[data.near[first, index]]
        for flip in range(2):
            gap = place + 1 - flip * (index < data.near.shape[1])
            count = _add(fleet, moves, count, Move(route, start, end, flip, route, gap, gap - 1, 0))
    return count
