"""The compiled part of `tabu-vns`: the descent with its tabu lists, the shakes, and the walk between optima."""

import math
from typing import NamedTuple

import numpy as np

from tdmip.compiled import as_int, inline, kernel, subroutine
from tdmip.heuristics.rng import Rng, between, uniform
from tdmip.heuristics.tabu_vns.fleet import (
    STATIC,
    Fleet,
    Move,
    RoutingData,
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
_TABU_COLUMNS = 1024
"""On more stops, arcs out of one stop share an entry. A whole table would take seconds to clear."""


class SearchState(NamedTuple):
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
    rng: Rng


class Parameters(NamedTuple):
    penalty: float
    tenure: int
    temperature: float


def new_search_state(data: RoutingData, vehicles: int, rng: Rng) -> SearchState:
    size = len(data.times)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    return SearchState(
        moves=whole(most_moves(data.near.shape[1], vehicles), 8),
        drafts=whole(2, size),
        waiting=whole(size),
        is_waiting=np.zeros(size, dtype=bool),
        tabu_until=whole(3, size, min(size, _TABU_COLUMNS)),
        frequency=whole(size, size),
        kept_stops=whole(3, vehicles, size),
        kept_sizes=whole(3, vehicles),
        kept_values=np.full(3, np.inf),
        counters=np.array([0, 1, 0]),
        rng=rng,
    )


@inline
def _wake(state: SearchState, stop: int) -> None:
    if 0 < stop < len(state.waiting) - 1 and not state.is_waiting[stop]:
        state.is_waiting[stop], state.waiting[state.counters[WAITING]] = True, stop
        state.counters[WAITING] += 1


@inline
def value_of(fleet: Fleet, parameters: Parameters) -> float:
    value = 0.0
    for route in range(len(fleet.sizes)):
        value += fleet.costs[route] + parameters.penalty * fleet.excesses[route]
    return value


@subroutine
def make_move(data: RoutingData, fleet: Fleet, state: SearchState, move: Move, tabu_list: int, tenure: int) -> None:
    """The stops at the arcs that go are woken, and those arcs become tabu."""
    for route, position in (
        (move.route, move.start - 1),
        (move.route, move.end),
        (move.other_route, move.other_start - 1),
        (move.other_route, move.other_end),
    ):
        tail, head = fleet.stops[route, position], fleet.stops[route, position + 1]
        _wake(state, tail)
        _wake(state, head)
        if tabu_list >= 0:
            state.tabu_until[tabu_list, tail, head % _TABU_COLUMNS] = state.counters[ITERATION] + tenure
    first_size, second_size = spell_out(fleet, move, state.drafts)
    set_route(data, fleet, move.route, state.drafts[0], first_size)
    if second_size >= 0:
        set_route(data, fleet, move.other_route, state.drafts[1], second_size)
    state.counters[WORK] += (first_size + second_size) // 2 + 10


@inline
def _is_tabu(fleet: Fleet, state: SearchState, move: Move, tabu_list: int) -> bool:
    """Whether the arc that would lead into the first stretch is on the list."""
    if tabu_list < 0 or move.end < move.start:
        return False
    joins_up = move.route == move.other_route and move.end + 1 == move.other_start
    ahead = move.other_start - 1
    if joins_up:
        ahead = move.start - 1 if move.other_end < move.other_start else move.other_end
    tail, head = fleet.stops[move.other_route, ahead], fleet.stops[move.route, move.end if move.flip else move.start]
    return state.tabu_until[tabu_list, tail, head % _TABU_COLUMNS] > state.counters[ITERATION]


@inline
def _list_of(neighbourhood: int, move: Move) -> int:
    """As in the papers, moves of several stops within a route have no tabu list."""
    if move.route != move.other_route:
        return _BETWEEN_ROUTES
    return neighbourhood if neighbourhood < CHAINS else -1


@subroutine
def _improve_around(data: RoutingData, fleet: Fleet, state: SearchState, parameters: Parameters, stop: int) -> None:
    """Make the best move of the first neighbourhood that has an improving one."""
    value, simple = value_of(fleet, parameters), is_simple(data)
    for neighbourhood in range(NEIGHBOURHOODS):
        count = list_moves(data, fleet, neighbourhood, stop, state.moves)
        best, chosen = -max(PROGRESS, 1e3 * TIME_RELATIVE * value), -1
        state.counters[WORK] += 3 * count + 5
        for index in range(count):
            move = move_at(state.moves, index)
            change = quick_change(data, fleet, move) if data.kind == STATIC else -np.inf
            if not simple:
                if (
                    change - parameters.penalty * (fleet.excesses[move.route] + fleet.excesses[move.other_route])
                    >= best
                ):
                    continue
                cost, excess = price_move(data, fleet, move, state.drafts)
                change = cost + parameters.penalty * excess
                state.counters[WORK] += 2 * (fleet.sizes[move.route] + fleet.sizes[move.other_route])
            if change < best:
                aspires = value + change < state.kept_values[WALK_BEST] - PROGRESS
                if parameters.tenure == 0 or aspires or not _is_tabu(fleet, state, move, _list_of(neighbourhood, move)):
                    best, chosen = change, index
        if chosen >= 0:
            move = move_at(state.moves, chosen)
            make_move(data, fleet, state, move, _list_of(neighbourhood, move), parameters.tenure)
            if value_of(fleet, parameters) < value + best / 2:  # rounding on forbidden arcs must not start a loop
                _wake(state, stop)
            else:
                _calm(state)
            return


@inline
def _calm(state: SearchState) -> None:
    state.counters[WAITING] = 0
    for stop in range(len(state.is_waiting)):
        state.is_waiting[stop] = False


@kernel
def walk(
    data: RoutingData, fleet: Fleet, state: SearchState, parameters: Parameters, last_iteration: int, work_limit: int
) -> bool:
    """Steps 2 and 3: descend, then kick and descend again, until `last_iteration`. False if the work ran out.

    A worse optimum is accepted as in annealing. It also returns early at a new best plan.
    """
    counters = state.counters
    while True:
        while counters[WAITING] > 0:
            if counters[WORK] > work_limit:
                return False
            counters[WAITING] -= 1
            stop = state.waiting[counters[WAITING]]
            state.is_waiting[stop] = False
            _improve_around(data, fleet, state, parameters, stop)
        value, record = value_of(fleet, parameters), False
        if value < state.kept_values[WALK_BEST] - PROGRESS:
            _keep(fleet, state, as_int(WALK_BEST), value)
        if value < state.kept_values[BEST] - PROGRESS and fleet.excesses.sum() == 0.0:
            _keep(fleet, state, as_int(BEST), value)
            record = True
        if value <= state.kept_values[CURRENT] - parameters.temperature * math.log(1.0 - uniform(state.rng)):
            _keep(fleet, state, as_int(CURRENT), value)
        else:
            restore(data, fleet, state.kept_stops[CURRENT], state.kept_sizes[CURRENT])
        counters[ITERATION] += 1
        counters[WORK] += len(state.waiting) + 20
        if counters[ITERATION] > last_iteration:
            return True
        shake(data, fleet, state, as_int(1), as_int(2**62), parameters.tenure)
        if record or counters[WORK] > work_limit:
            return False


@subroutine
def _keep(fleet: Fleet, state: SearchState, slot: int, value: float) -> None:
    state.kept_values[slot] = value
    for route in range(len(fleet.sizes)):
        state.kept_sizes[slot, route] = fleet.sizes[route]
        for position in range(fleet.sizes[route] + 2):
            state.kept_stops[slot, route, position] = fleet.stops[route, position]


@kernel
def restore(data: RoutingData, fleet: Fleet, stops: Ints, sizes: Ints) -> None:
    for route in range(len(sizes)):
        set_route(data, fleet, route, stops[route], sizes[route])


@kernel
def shake(data: RoutingData, fleet: Fleet, state: SearchState, moves: int, too_common: int, tenure: int) -> None:
    """Step 5: double bridges within a route, and exchanges between two.

    A move that would make an arc which `too_common` promising plans have had is tried afresh.
    """
    for _ in range(20 * moves):
        move = _random_move(data, fleet, state.rng)
        tail, head = fleet.stops[move.route, move.start - 1], fleet.stops[move.other_route, move.other_start]
        if move.end >= move.start and state.frequency[tail, head] < too_common:
            make_move(data, fleet, state, move, _list_of(as_int(0), move), tenure)
            moves -= 1
            if moves == 0:
                return


@inline
def _random_move(data: RoutingData, fleet: Fleet, rng: Rng) -> Move:
    """Two stretches that start at stops a few steps apart on the map. The first is empty if the try failed."""
    stop = between(rng, as_int(1), len(data.times) - 2)
    partner = _nearby(data, stop, rng)
    one, start, two, other_start = (
        fleet.route_of[stop],
        fleet.position_of[stop],
        fleet.route_of[partner],
        fleet.position_of[partner],
    )
    flip, other_flip = int(uniform(rng) < 0.25), int(uniform(rng) < 0.25)
    if len(fleet.sizes) > 1 and uniform(rng) < 0.1:
        two = between(rng, as_int(0), len(fleet.sizes) - 1)
        other_start = between(rng, as_int(1), fleet.sizes[two] + 1)
    if one == two:
        start, other_start = min(start, other_start), max(start, other_start)
    room = other_start - 1 if one == two else fleet.sizes[one]
    end = _end_of_stretch(data, fleet, rng, stop, one, start, room)
    other_end = _end_of_stretch(data, fleet, rng, partner, two, other_start, fleet.sizes[two])
    return Move(one, start, end, flip, two, other_start, other_end, other_flip)


@inline
def _nearby(data: RoutingData, stop: int, rng: Rng) -> int:
    for _ in range(between(rng, as_int(1), as_int(3)) if data.near.shape[1] > 0 else 0):
        stop = data.near[stop, between(rng, as_int(0), data.near.shape[1] - 1)]
    return stop


@inline
def _end_of_stretch(data: RoutingData, fleet: Fleet, rng: Rng, anchor: int, route: int, start: int, room: int) -> int:
    """At a stop near the anchor, or after a few stops, or as late as there is room."""
    other, chance = _nearby(data, anchor, rng), uniform(rng)
    if chance < 0.5 and fleet.route_of[other] == route and start <= fleet.position_of[other] <= room:
        return fleet.position_of[other]
    return room if chance > 0.7 else min(start + between(rng, as_int(0), as_int(len(data.times) // 10 + 2)), room)
