"""Reduced variable neighbourhood search over a variable neighbourhood descent: Hurkala (2015), Algorithms 9 and 10."""

import numpy as np

from tdmip.compiled import kernel
from tdmip.heuristics.hurkala.random_moves import CURRENT, MOVES, Walker, accept, propose
from tdmip.heuristics.problem_data import Board, copy_order
from tdmip.problem.checks import Ints


class ReducedVns:
    """Both loops include their last neighbourhood, which the printed ones stop short of.

    Each time the shakes have all failed they get one more move, since one alone is soon undone.
    """

    def __init__(self, board: Board, walker: Walker, scale: int) -> None:
        self._board, self._walker = board, walker
        self._sample, self._most_failures = 3 * len(walker.order), MOVES * scale
        self._kept, self._kept_value = walker.order.copy(), np.inf
        self._neighbour = walker.order.copy()
        self._descending, self._failures = 0, 0

    def advance(self, evaluations: int) -> bool:
        """Make up to that many evaluations. Returns whether the run has ended."""
        board, walker = self._board, self._walker
        limit = int(walker.evaluations[0]) + evaluations
        self._descending = _descend(board, walker, self._neighbour, self._descending, self._sample, limit)
        if self._descending == MOVES:
            value = float(walker.values[CURRENT])
            self._failures = 0 if value < self._kept_value - board.step else self._failures + 1
            if value <= self._kept_value:
                self._kept[:], self._kept_value = walker.order, value
            walker.order[:], walker.values[CURRENT], self._descending = self._kept, self._kept_value, 0
            strength = 1 + self._failures // MOVES % max(len(self._kept) // 3, 1)
            _shake(board, walker, self._failures % MOVES, min(strength, limit - int(walker.evaluations[0])))
        return self._failures >= self._most_failures


@kernel
def _descend(board: Board, walker: Walker, neighbour: Ints, move: int, sample: int, limit: int) -> int:
    """Take the best of a sample of each neighbourhood in turn. Returns the one it has got to."""
    while move < MOVES and walker.evaluations[0] < limit:
        best = walker.values[CURRENT] - board.step
        found = False
        for _ in range(min(sample, limit - walker.evaluations[0])):
            value = propose(board, walker, walker.order, move)
            if value < best:
                best, found = value, True
                copy_order(walker.trial, neighbour)
        move = 0 if found else move + 1
        if found:
            copy_order(neighbour, walker.trial)
            accept(walker, best)
    return move


@kernel
def _shake(board: Board, walker: Walker, move: int, strength: int) -> None:
    for _ in range(strength):
        accept(walker, propose(board, walker, walker.order, move))
