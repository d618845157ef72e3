"""Drives the iterated local search in ever longer runs. One iteration is a perturbation and a descent."""

import math

import numpy as np

from tdmip.heuristics.constructions import nearest_neighbour_order, sorted_order
from tdmip.heuristics.driver import SLICE, Driver, Heuristic
from tdmip.heuristics.ils.descent import new_workspace
from tdmip.heuristics.ils.search import STATE, Walk, search
from tdmip.heuristics.ils.search_data import OUT, new_search_data
from tdmip.heuristics.ils.tour import new_tour, schedule
from tdmip.heuristics.problem_data import ARC_SUM, DURATION, LATENCY, new_problem_data
from tdmip.heuristics.rng import new_rng
from tdmip.network.duration import least_duration
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.checks import Ints

_FIRST_HEAT, _LAST_HEAT = 0.5, 0.05
_FIRST_RUN = 3
"""Iterations for each stop."""
_GROWTH = 1.3
_FIRST_PENALTY, _LEAST_PENALTY = 10, 0.1
_FRESH = 2
_MOST_TO_RESTART = 200
_SLICES_OF_DESCENT = 30


class IlsDriver(Driver):
    """Each run cools down once. It starts from the best tour, wherever that came from, or afresh."""

    def __init__(self, root: RootProblem, domain: Domain) -> None:
        super().__init__(root.ledger)
        self._root, size = root, root.network.size
        with self._ledger.statistics.phase("heuristics"):
            self._basis = new_problem_data(root.network, domain)
            self._data = new_search_data(root.network, domain, self._basis, self._ledger.check)
        self._tour, self._space = new_tour(size), new_workspace(size)
        kept, best = np.zeros((2, size), dtype=np.int64)
        self._walk = Walk(np.zeros(1, STATE), kept, best, new_rng(self._random))
        self._state = self._walk.state[0]
        self._price = self._price_of_time()
        self._state["least_penalty"] = _LEAST_PENALTY * self._price
        self._runs, self._iterations_left = 0, 0

    @property
    def work(self) -> int:
        return int(self._tour.work[0])

    def construct(self) -> None:
        """A first order, and the descent from it."""
        with self._ledger.statistics.phase("heuristics"):
            for _ in range(_SLICES_OF_DESCENT):
                made = self._slice(SLICE, 1)
                self._ledger.check()
                if made:
                    return

    def _slice(self, work: int, iterations: int) -> int:
        if self._iterations_left == 0:
            self._start_run()
        self._state["best_objective"] = to_beat = self._ledger.objective - self._data.step
        limit, iterations = self.work + work, min(iterations, self._iterations_left)
        made = search(self._data, self._tour, self._space, self._walk, limit, iterations)
        self._iterations_left -= made
        if self._state["best_objective"] < to_beat:
            self._offer(self._walk.best)
        if made and self._data.objective == DURATION and self._timed(self._walk.kept)[0] < to_beat:
            self._offer(self._walk.kept)
        return made

    def _start_run(self) -> None:
        data, state, size = self._data, self._state, self._root.network.size
        best = self._root.best_tour
        if self._runs == 0:
            orders = [
                best,
                nearest_neighbour_order(self._basis),
                sorted_order(self._basis, data.earliest + data.latest),
            ]
            order = min((order for order in orders if order is not None), key=self._rank)
        elif best is None or (self._runs % _FRESH and size <= _MOST_TO_RESTART):
            order = self._walk.kept if size > _MOST_TO_RESTART else self._random_order()
        else:
            order = best
        if self._load(order) < self._ledger.objective - data.step:
            self._offer(order)
        self._iterations_left = int(_FIRST_RUN * size * _GROWTH**self._runs)
        self._runs += 1
        state["penalty"], state["kept_guide"] = _FIRST_PENALTY * self._price, math.inf
        state["heat"], state["cooling"] = _FIRST_HEAT, (_LAST_HEAT / _FIRST_HEAT) ** (1 / self._iterations_left)
        self._space.queue[:] = [*self._random.permutation(size), 0, size]
        self._space.is_queued[:] = True

    def _random_order(self) -> Ints:
        self._tour.work[0] += 10_000 + len(self._data.earliest) ** 2 // 4
        return sorted_order(self._basis, self._random.uniform(self._data.earliest, self._data.latest))

    def _rank(self, order: Ints) -> tuple[float, float]:
        return self._load(order), self._tour.visits[-1]["warp"]

    def _load(self, order: Ints) -> float:
        """Make it the search's tour, and return its objective."""
        data, visits = self._data, self._tour.visits
        duration, departure = self._timed(order) if data.objective == DURATION else (math.inf, 0.0)
        visits["stop"] = order
        visits[0]["ready"] = (
            max(departure - data.step / 1e3, data.earliest[0]) if duration < math.inf else data.earliest[0]
        )
        return schedule(data, self._tour, 1)

    def _timed(self, order: Ints) -> tuple[float, float]:
        data = self._data
        self._tour.work[0] += 2000 + 10 * len(order)
        return least_duration(data.arcs, data.earliest, data.latest, order, self._basis.space)

    def _offer(self, order: Ints) -> None:
        if self._root.offer(order):
            self.work_at_last_improvement = self.work

    def _price_of_time(self) -> float:
        """About what a unit of time is worth in the objective."""
        data, size = self._data, self._root.network.size
        if data.objective != ARC_SUM:
            return size / 2 if data.objective == LATENCY else 1.0
        tails, ranks = np.nonzero(data.neighbours[OUT] >= 0)
        arcs = tails, data.neighbours[OUT, tails, ranks]
        costs, times = data.costs[arcs], data.arcs.least[arcs]
        counted = (costs > 0) & (times > 0)
        return float(np.median(costs[counted] / times[counted])) if counted.any() else 1.0


ILS = Heuristic(IlsDriver)
