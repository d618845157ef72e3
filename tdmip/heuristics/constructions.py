"""The constructions of Montero, Mendez-Diaz and Miranda-Bront (2016), section 4.2."""

from collections.abc import Callable, Iterator

import numpy as np

from tdmip.compiled import kernel
from tdmip.heuristics.descent import GVNS_NEIGHBOURHOODS, descend
from tdmip.heuristics.problem_data import MAKESPAN, Board, new_timeline, refresh, step
from tdmip.network.functions import drive, drive_backwards
from tdmip.problem.checks import Flags, Floats, Ints

_STOPS_TO_HURRY = 150
_WORK_PER_SLICE = 2_000_000
_LARGEST_FOR_INSERTION = 300
"""Choosing among all stops takes cubic time. On more, they are inserted in the order of their deadlines."""


def constructed_orders(board: Board, check_clock: Callable[[], None]) -> Iterator[Ints]:
    """Orders that respect the precedences. They may be infeasible."""
    earliest, latest = board.earliest, board.latest
    for keys in (np.arange(len(earliest), dtype=float), earliest, latest, (earliest + latest) / 2):
        yield sorted_order(board, keys)
    order = np.empty(len(earliest), dtype=np.int64)
    if _nearest_feasible_neighbour(board, order, board.before.sum(axis=0)):
        yield order
    for scarcest_first in (False, True) if len(earliest) <= _LARGEST_FOR_INSERTION else (False,):
        yield _by_insertion(board, scarcest_first, check_clock)


def sorted_order(board: Board, keys: Floats) -> Ints:
    """The stops by rising key, as far as the precedences allow."""
    order = np.empty(len(keys), dtype=np.int64)
    _sort(board.before, keys, order, board.before.sum(axis=0))
    return order


@kernel
def _sort(before: Flags, keys: Floats, order: Ints, blockers: Ints) -> None:
    for position in range(len(order)):
        chosen = -1
        for stop in range(len(order)):
            if blockers[stop] == 0 and (chosen < 0 or keys[stop] < keys[chosen]):
                chosen = stop
        order[position] = chosen
        blockers[chosen] = -1
        for stop in range(len(order)):
            blockers[stop] -= before[chosen, stop]


@kernel
def _nearest_feasible_neighbour(board: Board, order: Ints, blockers: Ints) -> bool:
    chosen, time = 0, board.earliest[0]
    for position in range(len(order)):
        if position > 0:
            tail, ready, time = chosen, time, np.inf
            for stop in range(len(order)):
                if blockers[stop] == 0 and step(board, tail, stop, ready) < time:
                    chosen, time = stop, step(board, tail, stop, ready)
            if time == np.inf:
                return False
        order[position] = chosen
        blockers[chosen] = -1
        for stop in range(len(order)):
            blockers[stop] -= board.before[chosen, stop]
    return True


def _by_insertion(board: Board, scarcest_first: bool, check_clock: Callable[[], None]) -> Ints:
    """Stops that fit nowhere are put in last, by their deadlines, for the feasibility phase to repair."""
    size = len(board.earliest)
    path, left, times = [0, size - 1], sorted_order(board, board.latest)[1:-1].tolist(), np.empty((3, size))
    offered, hurried_at = size if size <= _LARGEST_FOR_INSERTION else 1, 2
    while left:
        stop, position = _best_insertion(board, np.array(path), np.array(left[:offered]), scarcest_first, times)
        if stop < 0 and offered == 1 and len(path) > hurried_at:
            path, hurried_at = _hurried(board, path, check_clock), len(path)
        elif stop < 0:
            del left[:offered]
        else:
            path.insert(position, stop)
            left.remove(stop)
        check_clock()
    if len(path) == size:
        return np.array(path)
    keys = board.latest.copy()
    if drive(board.arcs, board.earliest, board.latest, np.array(path), times[0]):
        keys[path] = times[0, : len(path)] + board.step * np.arange(len(path))
    return sorted_order(board, keys)


def _hurried(board: Board, path: list[int], check_clock: Callable[[], None]) -> list[int]:
    """The same stops with the last of them in an order that is earlier, to make room."""
    ready, fixed = np.empty(len(path)), max(len(path) - _STOPS_TO_HURRY, 0)
    drive(board.arcs, board.earliest, board.latest, np.array(path), ready)
    board = board._replace(objective=MAKESPAN, earlier_only=True, earliest=board.earliest.copy())
    board.earliest[path[fixed]] = ready[fixed]
    line = new_timeline(np.array(path[fixed:]))
    if refresh(board, line):
        while not descend(board, line, GVNS_NEIGHBOURHOODS, int(board.work[0]) + _WORK_PER_SLICE):
            check_clock()
    return path[:fixed] + line.order.tolist()


@kernel
def _best_insertion(board: Board, path: Ints, left: Ints, scarcest_first: bool, times: Floats) -> tuple[int, int]:
    """The insertion that adds least to the makespan; or that, for the stop with the fewest feasible places.

    The waits further on are taken to absorb a delay one for one, which is exact for constant travel.
    """
    ready, due, waits = times[0], times[1], times[2]
    drive_backwards(board.arcs, board.earliest, board.latest, path, board.latest[path[-1]], due)
    if len(path) == 2:  # no arc leads from the depot straight to the sink
        ready[0], ready[1] = board.earliest[0], board.earliest[path[1]]
    elif not drive(board.arcs, board.earliest, board.latest, path, ready):
        return -1, 0
    waits[len(path) - 1] = 0.0
    for position in range(len(path) - 2, 0, -1):
        idle = ready[position + 1] - ready[position] - board.arcs.least[path[position], path[position + 1]]
        waits[position] = waits[position + 1] + idle * (ready[position + 1] == board.earliest[path[position + 1]])
    best, best_stop, best_position = (len(path), np.inf, np.inf), -1, 0
    for stop in left:
        places, cheapest, where = 0, (np.inf, np.inf), 0
        for position in range(1, len(path)):
            tail, head = path[position - 1], path[position]
            if board.before[tail, stop]:
                places, cheapest = 0, (np.inf, np.inf)
            time = step(board, stop, head, step(board, tail, stop, ready[position - 1]))
            if time <= due[position]:
                places, delay = places + 1, time - ready[position]
                if (max(delay - waits[position], 0.0), delay) < cheapest:
                    cheapest, where = (max(delay - waits[position], 0.0), delay), position
            if board.before[stop, head]:
                break
        rank = (places if scarcest_first else 0, cheapest[0], cheapest[1])
        if places > 0 and rank < best:
            best, best_stop, best_position = rank, stop, where
    return best_stop, best_position
