"""The tabu search with variable neighbourhoods of Ban (2019) and Ban, Nguyen and Nguyen (2019): Algorithm 1."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tdmip.heuristics.rng import new_rng
from tdmip.heuristics.tabu_vns import local_search
from tdmip.heuristics.tabu_vns.construction import insert_all
from tdmip.heuristics.tabu_vns.fleet import RoutingData, customers, new_fleet
from tdmip.heuristics.tabu_vns.local_search import (
    BEST,
    CURRENT,
    ITERATION,
    WAITING,
    WALK_BEST,
    WORK,
    Parameters,
    new_search_state,
)
from tdmip.problem.checks import Ints

_PROMISING = 5
_PROMISING_GAP = 0.05
_TENURE = 1
_KICKS_PER_STOP = 3
_HEAT = 0.4
"""A walk starts at this share of a stop's mean cost, and cools to nothing."""

_COOLING_STEPS = 10
_ROUNDS_BEFORE_RESTART = 1


class Plan(NamedTuple):
    value: float
    stops: Ints
    sizes: Ints


class TabuVns:
    """Runs in slices. An iteration is a shake and a descent.

    Between two entries of the promising list, the papers descend once. Here a whole walk of kicks and descents
    lies between them, which the short neighbourhood lists make affordable.
    """

    def __init__(self, data: RoutingData, vehicles: int, random: np.random.Generator) -> None:
        self._data, self._random, self._size = data, random, len(data.times)
        self._fleet, self._state = new_fleet(self._size, vehicles), new_search_state(data, vehicles, new_rng(random))
        self._penalty = float(self._size) / vehicles if data.per_arrival else 2.0
        self._work_limit = self._iteration_limit = 0
        self._start: Plan | None = None
        self._steps = self._search()

    @property
    def work(self) -> int:
        return int(self._state.counters[WORK])

    @property
    def iterations(self) -> int:
        return int(self._state.counters[ITERATION]) - 1

    @property
    def cost(self) -> float:
        """That of the best feasible plan; infinity while there is none."""
        return float(self._state.kept_values[BEST])

    @property
    def routes(self) -> list[list[int]]:
        """The customers of each route of that plan."""
        return customers(self._state.kept_stops[BEST], self._state.kept_sizes[BEST])

    @property
    def routes_under_way(self) -> list[list[int]] | None:
        """Those at which the search stands, if they are whole and feasible."""
        fleet = self._fleet
        is_a_plan = fleet.sizes.sum() == self._size - 2 and not fleet.excesses.any()
        return customers(fleet.stops, fleet.sizes) if is_a_plan else None

    def start_from(self, routes: Sequence[Sequence[int]]) -> None:
        """Begin with these customers of each route, not with an insertion."""
        empty = new_fleet(self._size, len(self._fleet.sizes))
        for index, route in enumerate(routes):
            empty.stops[index, 1 : len(route) + 2], empty.sizes[index] = [*route, self._size - 1], len(route)
        self._start = Plan(np.inf, empty.stops, empty.sizes)

    def advance(self, work: int, iterations: int) -> None:
        """Search until a better plan is found or a limit is reached."""
        self._work_limit, self._iteration_limit = self.work + work, self.iterations + iterations
        next(self._steps)

    def _search(self) -> Iterator[None]:
        """The five steps, as a generator that pauses wherever a slice ends."""
        while True:
            yield from self._begin()
            leader, stale = None, 0
            while stale < _ROUNDS_BEFORE_RESTART:
                promising: list[Plan] = []
                for _ in range(2 * _PROMISING):
                    yield from self._walk()
                    plan = self._kept(WALK_BEST)
                    if not promising or plan.value <= (1 + _PROMISING_GAP) * min(self.cost, promising[0].value):
                        promising.append(plan)
                    if len(promising) == _PROMISING:
                        break
                    self._diversify(min(promising + ([leader] if leader else []), key=_value), 3, 2**62)
                intensified = []
                for plan in promising:
                    self._load(plan, wake_all=True)
                    yield from self._run(Parameters(self._penalty, 0, 0.0), 1)
                    intensified.append(self._kept(WALK_BEST))
                    for stops, size in zip(intensified[-1].stops, intensified[-1].sizes, strict=True):
                        self._state.frequency[stops[: size + 1], stops[1 : size + 2]] += 1
                best = min(intensified, key=_value)
                improved = leader is None or best.value < leader.value * (1 - 1e-9)
                leader, stale = (best, 0) if improved else (leader, stale + 1)
                self._state.tabu_until[:] = 0
                too_common = max(int(self._state.frequency.max()) // 4, 1)
                self._diversify(intensified[self._random.integers(len(intensified))], self._size // 10 + 2, too_common)
            self._state = self._state._replace(frequency=np.zeros((self._size, self._size), dtype=np.int64))

    def _begin(self) -> Iterator[None]:
        """Step 1."""
        if self._start is None:
            yield from insert_all(self._data, self._fleet, self._state.rng)
            self._state.counters[WORK] += 3 * self._size**2
        self._load(self._start or Plan(np.inf, self._fleet.stops.copy(), self._fleet.sizes.copy()), wake_all=True)
        self._start = None

    def _walk(self) -> Iterator[None]:
        """Steps 2 and 3. The penalty rises after a walk that ends infeasible, and sinks after one that does not."""
        yield from self._run(Parameters(self._penalty, 0, 0.0), 1)
        heat = _HEAT * float(self._state.kept_values[WALK_BEST]) / self._size
        kicks = max(_KICKS_PER_STOP * self._size // _COOLING_STEPS, 2)
        for step in range(_COOLING_STEPS - 1, -1, -1):
            yield from self._run(Parameters(self._penalty, _TENURE, heat * step / _COOLING_STEPS), kicks)
        self._penalty = min(self._penalty * (3.0 if self._fleet.excesses.any() else 0.8), 1e9)
        self._penalty = max(self._penalty, 0.01)

    def _run(self, parameters: Parameters, iterations: int) -> Iterator[None]:
        last = self.iterations + iterations
        while self.iterations < last:
            cost, until = self.cost, min(last, self._iteration_limit)
            local_search.walk(self._data, self._fleet, self._state, parameters, until, self._work_limit)
            if self.cost < cost or self.work > self._work_limit or self.iterations >= self._iteration_limit:
                yield

    def _diversify(self, plan: Plan, moves: int, too_common: int) -> None:
        """Step 5."""
        self._load(plan, wake_all=False)
        local_search.shake(self._data, self._fleet, self._state, moves, too_common, 0)

    def _load(self, plan: Plan, wake_all: bool) -> None:
        state = self._state
        local_search.restore(self._data, self._fleet, plan.stops, plan.sizes)
        state.kept_values[[CURRENT, WALK_BEST]] = np.inf
        if wake_all:
            count = self._size - 2
            state.waiting[:count] = 1 + self._random.permutation(count)
            state.is_waiting[1:-1], state.counters[WAITING] = True, count

    def _kept(self, slot: int) -> Plan:
        state = self._state
        return Plan(float(state.kept_values[slot]), state.kept_stops[slot].copy(), state.kept_sizes[slot].copy())


def _value(plan: Plan) -> float:
    return plan.value
