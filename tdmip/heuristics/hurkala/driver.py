"""Drives Hurkala's three metaheuristics. One iteration is one evaluation of an order."""

import math

import numpy as np

from tdmip.heuristics.constructions import sorted_order
from tdmip.heuristics.driver import Driver
from tdmip.heuristics.hurkala.annealing import Annealing
from tdmip.heuristics.hurkala.random_moves import BEST, CURRENT, PENALTY, Walker, evaluate
from tdmip.heuristics.hurkala.rvns import ReducedVns
from tdmip.heuristics.hurkala.threshold import ThresholdAccepting
from tdmip.heuristics.problem_data import new_board
from tdmip.heuristics.rng import new_dice
from tdmip.network.functions import drive
from tdmip.network.matrices import arc_lengths
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import Search
from tdmip.problem.instance import Objective
from tdmip.problem.tolerances import time_slack

_KINDS: dict[str, type[Annealing | ThresholdAccepting | ReducedVns]] = {
    "annealing": Annealing,
    "threshold": ThresholdAccepting,
    "rvns": ReducedVns,
}
_FIRST_SCALE = 6.0
_GROWTH = 1.15


class RandomDriver(Driver):
    """When a run ends, a longer one starts from a random order. Lateness gets dearer if it ended infeasible."""

    def __init__(self, name: str, search: Search, domain: Domain) -> None:
        super().__init__(search.ledger)
        self._search, self._kind, self._board = search, _KINDS[name], new_board(search.network, domain)
        instance, size = search.network.instance, search.network.size
        limit = math.inf if instance.max_route_length is None else instance.max_route_length
        self._least_penalty = float(size) if instance.objective == Objective.LATENCY else 1.0
        values = np.array([math.inf, math.inf, 3 * self._least_penalty, limit + time_slack(limit) / 2])
        orders, counter = np.zeros((4, size), dtype=np.int64), np.zeros(1, dtype=np.int64)
        self._walker = Walker(*orders, arc_lengths(instance), values, counter, new_dice(self._random))  # type: ignore[call-arg]
        self._run: Annealing | ThresholdAccepting | ReducedVns | None = None
        self._scale = _FIRST_SCALE

    @property
    def work(self) -> int:
        return int(self._board.work[0])

    def _slice(self, work: int, iterations: int) -> int:
        walker, board = self._walker, self._board
        before = int(walker.evaluations[0])
        if self._run is None:
            self._restart()
        elif self._run.advance(min(work // (10 * len(walker.order)) + 1, iterations)):
            late = not drive(board.arcs, board.earliest, board.latest, walker.order, np.empty(len(walker.order)))
            factor = 2.0 if late or walker.values[BEST] == math.inf else 0.8
            walker.values[PENALTY] = np.clip(
                factor * walker.values[PENALTY], self._least_penalty, 1e4 * self._least_penalty
            )
            self._run, self._scale = None, self._scale * _GROWTH
        board.work[0] += 2000
        if walker.values[BEST] < self._ledger.objective - board.step and not self._search.offer(walker.best):
            walker.values[BEST] = self._ledger.objective
        return int(walker.evaluations[0]) - before

    def _restart(self) -> None:
        walker, board, tour = self._walker, self._board, self._search.best_tour
        first = self._scale == _FIRST_SCALE
        if first and tour is not None:
            walker.order[:] = sorted_order(board, tour.argsort().astype(float))
        else:
            walker.order[:] = sorted_order(board, self._random.uniform(board.earliest, board.latest))
        walker.values[CURRENT] = evaluate(board, walker, walker.order)
        self._run = self._kind(board, walker, int(self._scale))
