"""The moves that are tried around one stop. Nearly all give it an arc to or from one of its neighbours."""

import numpy as np

from tdmip.compiled import as_int, inline, subroutine
from tdmip.heuristics.ils.moves import TURN_LEFT, TURN_RIGHT, Move
from tdmip.heuristics.ils.search_data import IN, OUT, SearchData
from tdmip.heuristics.ils.tour import Tour
from tdmip.problem.checks import Ints

_NEAREST = 6
_LONGEST_CHAIN = 3
_REACH = 40
_MOST_MOVES = 400


def move_space() -> Ints:
    return np.zeros((_MOST_MOVES, len(Move._fields)), dtype=np.int64)


@inline
def move_at(moves: Ints, row: int) -> Move:
    return Move(moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3], moves[row, 4])


@subroutine
def list_moves(data: SearchData, tour: Tour, stop: int, moves: Ints) -> int:
    """Fill rows of `moves`, and return their number."""
    visits, here, count = tour.visits, tour.position[stop], as_int(0)
    size, straight = len(visits), as_int(0)
    for side in (OUT, IN):
        onward = 1 if side == OUT else -1
        for rank in range(min(_NEAREST, data.neighbours.shape[2])):
            neighbour = data.neighbours[side, stop, rank]
            if neighbour < 0:
                break
            there = tour.position[neighbour]
            if there == here + onward:
                continue
            gap = there - (side == OUT)
            for extra in range(1 - _LONGEST_CHAIN, _LONGEST_CHAIN):
                first, last = min(here, here + extra), max(here, here + extra)
                count = _add_shift(moves, count, size, first, last, gap, int(extra * onward > 0))
            low, high = min(here, there), max(here, there)
            for shift in range(2):  # 2-opt, which drops the arcs into the two stops or those out of them
                count = _add(
                    moves, count, size, low + shift, low + shift, low + shift + 1, high + shift - 1, as_int(TURN_RIGHT)
                )
            low, high = min(here, there - onward), max(here, there - onward)
            count = _add(moves, count, size, low, low, high, high, straight)
    if 0 < here < size - 1 and data.has_windows:
        # For a stop that is late or waits, the time of a place matters more than its distance.
        reach = _REACH if visits[here].wait > visits[here - 1].wait or visits[here].warp > visits[here - 1].warp else 2
        for gap in range(here - 1 - reach, here + 1 + reach):
            count = _add_shift(moves, count, size, here, here, gap, straight)
    return _add_three_exchanges(data, tour, here, moves, count)


@inline
def _add_three_exchanges(data: SearchData, tour: Tour, here: int, moves: Ints, count: int) -> int:
    """Those of any length that shorten the tour, found arc by arc under the gain criterion of Lin and Kernighan."""
    visits, costs, size = tour.visits, data.costs, len(tour.visits)
    stop = visits[here].stop
    for rank in range(data.neighbours.shape[2] if here < size - 1 else 0):
        head = data.neighbours[OUT, stop, rank]
        gain = costs[stop, visits[here + 1].stop] - costs[stop, head]
        if head < 0 or gain <= 0.0:
            break
        second = tour.position[head] - 1
        tail = visits[second].stop
        for next_rank in range(data.neighbours.shape[2]):
            next_head = data.neighbours[OUT, tail, next_rank]
            next_gain = gain + costs[tail, head] - costs[tail, next_head]
            if next_head < 0 or next_gain <= 0.0:
                break
            tour.work[0] += 1
            third = tour.position[next_head] - 1
            closer = visits[third].stop
            is_tour = (here < second) + (second < third) + (third < here) == 2
            if is_tour and next_gain + costs[closer, next_head] > costs[closer, visits[here + 1].stop]:
                low, high = min(here, min(second, third)), max(here, max(second, third))
                cut = here + second + third - low - high
                count = _add(moves, count, size, low + 1, cut, cut + 1, high, as_int(0))
    return count


@inline
def _add_shift(moves: Ints, count: int, size: int, first: int, last: int, gap: int, is_turned: int) -> int:
    """The Or-opt move that puts a chain behind position `gap`."""
    if gap > last:
        return _add(moves, count, size, first, last, last + 1, gap, TURN_LEFT * is_turned)
    return _add(moves, count, size, gap + 1, first - 1, first, last, TURN_RIGHT * is_turned)


@inline
def _add(moves: Ints, count: int, size: int, low: int, left_end: int, right_start: int, high: int, turn: int) -> int:
    """Unless it is no move, or would move an end of the tour."""
    if not (0 < low <= left_end < right_start <= high < size - 1 and count < len(moves)):
        return count
    moves[count, 0], moves[count, 1], moves[count, 2] = low, left_end, right_start
    moves[count, 3], moves[count, 4] = high, turn
    return count + 1
