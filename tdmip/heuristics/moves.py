"""The moves on one tour, and what a move would make of the objective.

A move rearranges the positions from `low` to `high`, both included.
"""

import numpy as np

from tdmip.compiled import inline, kernel, subroutine
from tdmip.heuristics.problem_data import MAKESPAN, TRAVEL_TIME, Board, Timeline, full_cost, step
from tdmip.problem.checks import Flags, Ints

REVERSE, EXCHANGE = 0, 4
"""Kinds of move. A kind k from 1 to 3 takes the first k stops to the end, and -k the last k to the front."""


@inline
def source_position(kind: int, low: int, high: int, position: int) -> int:
    """Where the stop stood that the move brings to `position`."""
    if kind == REVERSE:
        return low + high - position
    if kind == EXCHANGE:
        return high if position == low else low if position == high else position
    source = position + kind
    length = high - low + 1
    return source - length if source > high else source + length if source < low else source


@subroutine
def apply_move(order: Ints, spare: Ints, kind: int, low: int, high: int) -> None:
    for position in range(low, high + 1):
        spare[position] = order[source_position(kind, low, high, position)]
    for position in range(low, high + 1):
        order[position] = spare[position]


@inline
def reach(before: Flags, order: Ints, position: int) -> tuple[int, int]:
    """The first and the last position to which the stop at `position` can go without passing a relative."""
    stop, low, high = order[position], position, position
    while not before[order[low - 1], stop]:
        low -= 1
    while not before[stop, order[high + 1]]:
        high += 1
    return low, high


@inline
def ready_after(board: Board, line: Timeline, kind: int, low: int, high: int) -> float:
    """The new ready time at the first position after the move; infinity if a window is missed by then."""
    order = line.order
    tail, time = order[low - 1], line.ready[low - 1]
    for position in range(low, high + 1):
        head = order[source_position(kind, low, high, position)]
        time = step(board, tail, head, time)
        tail = head
    board.work[0] += high - low + 2
    return step(board, tail, order[high + 1], time)


@kernel
def judge_move(board: Board, line: Timeline, kind: int, low: int, high: int) -> tuple[float, float]:
    """The objective after a move that respects the precedences, and the time it gains just behind itself.

    The objective is infinity if the move is infeasible.
    """
    time = ready_after(board, line, kind, low, high)
    if time > line.due[high + 1]:
        return np.inf, 0.0
    gain = line.ready[high + 1] - time
    if board.objective == MAKESPAN:
        return _makespan_from(board, line, high + 1, time), gain
    order, trial = line.order, line.trial
    if board.objective != TRAVEL_TIME:
        for position in range(len(order)):
            trial[position] = order[source_position(kind, low, high, position) if low <= position <= high else position]
        return full_cost(board, trial), gain
    cost, tail = line.cost[0], order[low - 1]
    for position in range(low, high + 2):
        head = order[source_position(kind, low, high, position) if position <= high else position]
        cost += board.costs[tail, head] - board.costs[order[position - 1], order[position]]
        tail = head
    return cost, gain


@inline
def _makespan_from(board: Board, line: Timeline, position: int, time: float) -> float:
    """`max_gain` gives the answer at once for constant travel, and otherwise when a wait lies ahead."""
    gain = line.ready[position] - time
    if gain >= 0.0 and (board.arcs.constant or line.max_gain[position] == 0.0):
        return line.cost[0] - min(gain, line.max_gain[position])
    for later in range(position + 1, len(line.order)):
        time = step(board, line.order[later - 1], line.order[later], time)
        if time == line.ready[later]:
            return line.cost[0]
    board.work[0] += len(line.order) - position
    return time
