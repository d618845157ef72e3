"""The compiled part of `tabu-vns`: the descent with its tabu lists, the shakes, and the walk between optima."""

import math
from typing import NamedTuple

import numpy as np

from tdmip.compiled import as_int, inline, kernel, subroutine
from tdmip.heuristics.rng import Dice, between, uniform
from tdmip.heuristics.tabu_vns.fleet import (
    STATIC,
    Fleet,
    Move,
    Terrain,
    is_simple,
    price_move,
    quick_change,
    set_route,
    spell_out,
)
from tdmip.heuristics.tabu_vns.neighbourhoods import CHAINS, NEIGHBOURHOODS, list_moves, most_moves, move_at
from tdmip.problem.checks import Flags, Floats, Ints
from tdmip.problem.tolerances import PROGRESS, TIME_RELATIVE

WORK, ITERATION, WAITING = range(3)
CURRENT, WALK_BEST, BEST = range(3)
"""The plans that are kept: the walk's present optimum, its best, and the best feasible one of all."""

_BETWEEN_ROUTES = 2


class Desk(NamedTuple):
    """Work space, and what the search remembers."""

    moves: Ints
    drafts: Ints
    waiting: Ints
    """A stack of the stops whose surroundings have changed."""
    is_waiting: Flags
    tabu_until: Ints
    """For each of the three lists and each arc, the iteration up to which it may not come back."""
    frequency: Ints
    """How many promising plans have had each arc."""
    kept_stops: Ints
    kept_sizes: Ints
    kept_values: Floats
    counters: Ints
    dice: Dice


class Tactics(NamedTuple):
    penalty: float
    tenure: int
    temperature: float


def new_desk(terrain: Terrain, vehicles: int, dice: Dice) -> Desk:
    size = len(terrain.times)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return Desk(
        moves=whole(most_moves(terrain.near.shape[1], vehicles), 8),
        drafts=whole(2, size),
        waiting=whole(size),
        is_waiting=np.zeros(size, dtype=bool),
        tabu_until=whole(3, size, size),
        frequency=whole(size, size),
        kept_stops=whole(3, vehicles, size),
        kept_sizes=whole(3, vehicles),
        kept_values=np.full(3, np.inf),
        counters=np.array([0, 1, 0]),
        dice=dice,
    )


@inline
def _wake(desk: Desk, stop: int) -> None:
    if 0 < stop < len(desk.waiting) - 1 and not desk.is_waiting[stop]:
        desk.is_waiting[stop], desk.waiting[desk.counters[WAITING]] = True, stop
        desk.counters[WAITING] += 1


@inline
def value_of(fleet: Fleet, tactics: Tactics) -> float:
    value = 0.0
    for route in range(len(fleet.sizes)):
        value += fleet.costs[route] + tactics.penalty * fleet.excesses[route]
    return value


@subroutine
def make_move(terrain: Terrain, fleet: Fleet, desk: Desk, move: Move, tabu_list: int, tenure: int) -> None:
    """The stops at the arcs that go are woken, and those arcs become tabu."""
    for route, position in (
        (move.route, move.start - 1),
        (move.route, move.end),
        (move.other_route, move.other_start - 1),
        (move.other_route, move.other_end),
    ):
        tail, head = fleet.stops[route, position], fleet.stops[route, position + 1]
        _wake(desk, tail)
        _wake(desk, head)
        if tabu_list >= 0:
            desk.tabu_until[tabu_list, tail, head] = desk.counters[ITERATION] + tenure
    first_size, second_size = spell_out(fleet, move, desk.drafts)
    set_route(terrain, fleet, move.route, desk.drafts[0], first_size)
    if second_size >= 0:
        set_route(terrain, fleet, move.other_route, desk.drafts[1], second_size)
    desk.counters[WORK] += (first_size + second_size) // 2 + 10


@inline
def _is_tabu(fleet: Fleet, desk: Desk, move: Move, tabu_list: int) -> bool:
    """Whether the arc that would lead into the first stretch is on the list."""
    if tabu_list < 0 or move.end < move.start:
        return False
    joins_up = move.route == move.other_route and move.end + 1 == move.other_start
    ahead = move.other_start - 1
    if joins_up:
        ahead = move.start - 1 if move.other_end < move.other_start else move.other_end
    tail, head = fleet.stops[move.other_route, ahead], fleet.stops[move.route, move.end if move.flip else move.start]
    return desk.tabu_until[tabu_list, tail, head] > desk.counters[ITERATION]


@inline
def _list_of(neighbourhood: int, move: Move) -> int:
    """As in the papers, moves of several stops within a route have no tabu list."""
    if move.route != move.other_route:
        return _BETWEEN_ROUTES
    return neighbourhood if neighbourhood < CHAINS else -1


@subroutine
def _improve_around(terrain: Terrain, fleet: Fleet, desk: Desk, tactics: Tactics, stop: int) -> None:
    """Make the best move of the first neighbourhood that has an improving one."""
    value, simple = value_of(fleet, tactics), is_simple(terrain)
    for neighbourhood in range(NEIGHBOURHOODS):
        count = list_moves(terrain, fleet, neighbourhood, stop, desk.moves)
        best, chosen = -max(PROGRESS, 1e3 * TIME_RELATIVE * value), -1
        desk.counters[WORK] += 3 * count + 5
        for index in range(count):
            move = move_at(desk.moves, index)
            change = quick_change(terrain, fleet, move) if terrain.kind == STATIC else -np.inf
            if not simple:
                if change - tactics.penalty * (fleet.excesses[move.route] + fleet.excesses[move.other_route]) >= best:
                    continue
                cost, excess = price_move(terrain, fleet, move, desk.drafts)
                change = cost + tactics.penalty * excess
                desk.counters[WORK] += 2 * (fleet.sizes[move.route] + fleet.sizes[move.other_route])
            if change < best:
                aspires = value + change < desk.kept_values[WALK_BEST] - PROGRESS
                if tactics.tenure == 0 or aspires or not _is_tabu(fleet, desk, move, _list_of(neighbourhood, move)):
                    best, chosen = change, index
        if chosen >= 0:
            move = move_at(desk.moves, chosen)
            make_move(terrain, fleet, desk, move, _list_of(neighbourhood, move), tactics.tenure)
            if value_of(fleet, tactics) < value + best / 2:  # rounding on forbidden arcs must not start a loop
                _wake(desk, stop)
            else:
                _calm(desk)
            return


@inline
def _calm(desk: Desk) -> None:
    desk.counters[WAITING] = 0
    for stop in range(len(desk.is_waiting)):
        desk.is_waiting[stop] = False


@kernel
def walk(terrain: Terrain, fleet: Fleet, desk: Desk, tactics: Tactics, last_iteration: int, work_limit: int) -> bool:
    """Steps 2 and 3: descend, then kick and descend again, until `last_iteration`. False if the work ran out.

    A worse optimum is accepted as in annealing. It also returns early at a new best plan.
    """
    counters = desk.counters
    while True:
        while counters[WAITING] > 0:
            if counters[WORK] > work_limit:
                return False
            counters[WAITING] -= 1
            stop = desk.waiting[counters[WAITING]]
            desk.is_waiting[stop] = False
            _improve_around(terrain, fleet, desk, tactics, stop)
        value, record = value_of(fleet, tactics), False
        if value < desk.kept_values[WALK_BEST] - PROGRESS:
            _keep(fleet, desk, as_int(WALK_BEST), value)
        if value < desk.kept_values[BEST] - PROGRESS and fleet.excesses.sum() == 0.0:
            _keep(fleet, desk, as_int(BEST), value)
            record = True
        if value <= desk.kept_values[CURRENT] - tactics.temperature * math.log(1.0 - uniform(desk.dice)):
            _keep(fleet, desk, as_int(CURRENT), value)
        else:
            restore(terrain, fleet, desk.kept_stops[CURRENT], desk.kept_sizes[CURRENT])
        counters[ITERATION] += 1
        counters[WORK] += len(desk.waiting) + 20
        if counters[ITERATION] > last_iteration:
            return True
        shake(terrain, fleet, desk, as_int(1), as_int(2**62), tactics.tenure)
        if record or counters[WORK] > work_limit:
            return False


@subroutine
def _keep(fleet: Fleet, desk: Desk, slot: int, value: float) -> None:
    desk.kept_values[slot] = value
    for route in range(len(fleet.sizes)):
        desk.kept_sizes[slot, route] = fleet.sizes[route]
        for position in range(fleet.sizes[route] + 2):
            desk.kept_stops[slot, route, position] = fleet.stops[route, position]


@kernel
def restore(terrain: Terrain, fleet: Fleet, stops: Ints, sizes: Ints) -> None:
    for route in range(len(sizes)):
        set_route(terrain, fleet, route, stops[route], sizes[route])


@kernel
def shake(terrain: Terrain, fleet: Fleet, desk: Desk, moves: int, too_common: int, tenure: int) -> None:
    """Step 5: double bridges within a route, and exchanges between two.

    A move that would make an arc which `too_common` promising plans have had is tried afresh.
    """
    for _ in range(20 * moves):
        move = _random_move(terrain, fleet, desk.dice)
        tail, head = fleet.stops[move.route, move.start - 1], fleet.stops[move.other_route, move.other_start]
        if move.end >= move.start and desk.frequency[tail, head] < too_common:
            make_move(terrain, fleet, desk, move, _list_of(as_int(0), move), tenure)
            moves -= 1
            if moves == 0:
                return


@inline
def _random_move(terrain: Terrain, fleet: Fleet, dice: Dice) -> Move:
    """Two stretches that start at stops a few steps apart on the map. The first is empty if the try failed."""
    stop = between(dice, as_int(1), len(terrain.times) - 2)
    partner = _nearby(terrain, stop, dice)
    one, start, two, other_start = (
        fleet.route_of[stop],
        fleet.position_of[stop],
        fleet.route_of[partner],
        fleet.position_of[partner],
    )
    flip, other_flip = int(uniform(dice) < 0.25), int(uniform(dice) < 0.25)
    if len(fleet.sizes) > 1 and uniform(dice) < 0.1:
        two = between(dice, as_int(0), len(fleet.sizes) - 1)
        other_start = between(dice, as_int(1), fleet.sizes[two] + 1)
    if one == two:
        start, other_start = min(start, other_start), max(start, other_start)
    room = other_start - 1 if one == two else fleet.sizes[one]
    end = _end_of_stretch(terrain, fleet, dice, stop, one, start, room)
    other_end = _end_of_stretch(terrain, fleet, dice, partner, two, other_start, fleet.sizes[two])
    return Move(one, start, end, flip, two, other_start, other_end, other_flip)


@inline
def _nearby(terrain: Terrain, stop: int, dice: Dice) -> int:
    for _ in range(between(dice, as_int(1), as_int(3)) if terrain.near.shape[1] > 0 else 0):
        stop = terrain.near[stop, between(dice, as_int(0), terrain.near.shape[1] - 1)]
    return stop


@inline
def _end_of_stretch(terrain: Terrain, fleet: Fleet, dice: Dice, anchor: int, route: int, start: int, room: int) -> int:
    """At a stop near the anchor, or after a few stops, or as late as there is room."""
    other, chance = _nearby(terrain, anchor, dice), uniform(dice)
    if chance < 0.5 and fleet.route_of[other] == route and start <= fleet.position_of[other] <= room:
        return fleet.position_of[other]
    return room if chance > 0.7 else min(start + between(dice, as_int(0), as_int(len(terrain.times) // 10 + 2)), room)
