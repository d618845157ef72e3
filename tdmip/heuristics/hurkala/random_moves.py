"""What Hurkala's (2015) three metaheuristics share: the three random moves, and the value of an order.

An infeasible order has a value too, its cost plus a penalty on lateness, so a search can start anywhere.
"""

from typing import NamedTuple

import numpy as np

from tdmip.compiled import as_int, inline, kernel, subroutine
from tdmip.heuristics.gvns.feasibility import late_step
from tdmip.heuristics.moves import EXCHANGE, apply_move, reach
from tdmip.heuristics.problem_data import DURATION, MAKESPAN, TRAVEL_TIME, Board, copy_order, full_cost
from tdmip.heuristics.rng import Dice, between
from tdmip.network.functions import latest_ready
from tdmip.problem.checks import Floats, Ints

ADJACENT, ANY_TWO, RELOCATION = range(3)
MOVES = 3
CURRENT, BEST, PENALTY, LIMIT = range(4)
_TRIES = 20


class Walker(NamedTuple):
    """`values` has the value of `order`, the cost of `best`, the weight of lateness and the route limit."""

    order: Ints
    trial: Ints
    best: Ints
    spare: Ints
    lengths: Floats
    values: Floats
    evaluations: Ints
    dice: Dice


@subroutine
def propose(board: Board, walker: Walker, order: Ints, move: int) -> float:
    """Make `trial` a random neighbour of `order` that keeps the precedences, and return its value."""
    trial, last = walker.trial, len(order) - 2
    copy_order(order, trial)
    for _ in range(_TRIES):
        position = between(walker.dice, as_int(1), last)
        first, final = reach(board.before, order, position)
        target = position + 1 if move == ADJACENT else between(walker.dice, first, final)
        low, high = min(position, target), max(position, target)
        if low == high or target > final:
            continue
        if move == ANY_TWO:
            first, final = reach(board.before, order, target)
            if not first <= position <= final:
                continue
        kind = EXCHANGE if move == ANY_TWO else 1 if target > position else -1
        apply_move(trial, walker.spare, kind, low, high)
        break
    return evaluate(board, walker, trial)


@kernel
def evaluate(board: Board, walker: Walker, order: Ints) -> float:
    """Counts one evaluation, and keeps the order if it is feasible and the best so far."""
    walker.evaluations[0] += 1
    board.work[0] += 3 * len(order)
    time, lateness, travel, length, first_ready = board.earliest[0], 0.0, 0.0, 0.0, 0.0
    for position in range(1, len(order)):
        tail, head = order[position - 1], order[position]
        time, late = late_step(board, tail, head, time)
        lateness, first_ready = lateness + late, time if position == 1 else first_ready
        if board.arcs.least[tail, head] < np.inf:
            travel, length = travel + board.costs[tail, head], length + walker.lengths[tail, head]
    lateness += max(length - walker.values[LIMIT], 0.0)
    if board.objective in (MAKESPAN, TRAVEL_TIME):
        cost = time if board.objective == MAKESPAN else travel
    elif board.objective == DURATION and lateness > 0.0:
        cost = time - _departure(board, order[1], first_ready)
    else:
        cost = min(full_cost(board, order), 1e3 * len(order) * board.latest[-1])
    if lateness == 0.0 and cost < walker.values[BEST] - board.step:
        walker.values[BEST] = cost
        copy_order(order, walker.best)
    return cost + walker.values[PENALTY] * lateness


@inline
def _departure(board: Board, first_stop: int, ready: float) -> float:
    """A stand-in for the best departure of an infeasible order: the last that does not delay the first stop."""
    return max(min(latest_ready(board.arcs, as_int(0), first_stop, ready), board.latest[0]), board.earliest[0])


@inline
def accept(walker: Walker, value: float) -> None:
    copy_order(walker.trial, walker.order)
    walker.values[CURRENT] = value
