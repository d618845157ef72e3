"""The optimisation phase of the general variable neighbourhood search of Amghar, Cordeau and Gendron (2019)."""

import numpy as np

from tdmip.compiled import as_int, kernel, subroutine
from tdmip.heuristics.descent import GVNS_NEIGHBOURHOODS, descend
from tdmip.heuristics.moves import apply_move, reach, ready_after
from tdmip.heuristics.problem_data import Board, Timeline, copy_order, new_timeline, refresh
from tdmip.heuristics.rng import Dice, between, new_dice
from tdmip.problem.checks import Ints

MAX_SHAKE = 60
_TRIES_PER_MOVE = 10


class Gvns:
    """Improves a feasible order, in slices. One iteration is a shake and a descent."""

    def __init__(self, board: Board, start: Ints, random: np.random.Generator) -> None:
        self._board, self._dice = board, new_dice(random)
        self._line = new_timeline(start)
        refresh(board, self._line)
        self.order, self.cost = start.copy(), float(self._line.cost[0])
        self._strength = 0

    def advance(self, work: int, iterations: int) -> int:
        """Search until the cost falls or either limit is reached. Returns the iterations made."""
        limit = int(self._board.work[0]) + work
        self.cost, self._strength, made = _search(
            self._board,
            self._line,
            GVNS_NEIGHBOURHOODS,
            self.order,
            self.cost,
            self._strength,
            self._dice,
            limit,
            iterations,
        )
        return made


@kernel
def _search(
    board: Board,
    line: Timeline,
    neighbourhoods: Ints,
    kept: Ints,
    cost: float,
    strength: int,
    dice: Dice,
    work_limit: int,
    iterations: int,
) -> tuple[float, int, int]:
    """Algorithm 1, except that an equally good tour is accepted too: makespan has wide plateaus."""
    made, improved = 0, False
    while made < iterations and not improved and board.work[0] <= work_limit:
        if not descend(board, line, neighbourhoods, work_limit):
            if line.cost[0] < cost - board.step:  # a long descent shows its progress
                cost = line.cost[0]
                copy_order(line.order, kept)
            break
        made += 1
        improved = line.cost[0] < cost - board.step
        strength = 1 if improved else strength % min(MAX_SHAKE, len(kept)) + 1
        if line.cost[0] <= cost + board.step / 2:
            cost = min(cost, line.cost[0])
            copy_order(line.order, kept)
        copy_order(kept, line.order)
        refresh(board, line)
        _shake(board, line, strength, dice)
    return cost, strength, made


@subroutine
def _shake(board: Board, line: Timeline, moves: int, dice: Dice) -> None:
    """Make that many feasible Or-opt-1 moves at random, or as many as can be found."""
    for _ in range(moves * _TRIES_PER_MOVE):
        position = between(dice, as_int(1), len(line.order) - 2)
        first, last = reach(board.before, line.order, position)
        target = between(dice, first, last)
        kind, low, high = 1 if target > position else -1, min(position, target), max(position, target)
        if low < high and ready_after(board, line, kind, low, high) <= line.due[high + 1]:
            apply_move(line.order, line.trial, kind, low, high)
            if not refresh(board, line):  # rounding can hide a window that is missed by a hair
                apply_move(line.order, line.trial, -kind, low, high)
                refresh(board, line)
            moves -= 1
            if moves == 0:
                return
