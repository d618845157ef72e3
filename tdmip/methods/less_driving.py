"""Among the tours that are as good as a proved one, looks for one that drives less.

With one late appointment, any order of the earlier stops has the same makespan. This is an iterated local search
on the driving time, whose moves must keep the objective. Its effort is counted in tours tried.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from tdmip.network.build import build_network
from tdmip.network.functions import drive
from tdmip.network.matrices import given_precedences, with_sink
from tdmip.network.network import Network
from tdmip.network.schedule import best_schedule
from tdmip.problem.checks import LARGEST, Floats, Ints
from tdmip.problem.frame import Frame
from tdmip.problem.instance import Instance
from tdmip.problem.itinerary import driving_time, itinerary
from tdmip.problem.magnitude import quickest_times, slowest_times
from tdmip.problem.replay import Replay
from tdmip.problem.result import Result, Status
from tdmip.problem.tolerances import PROGRESS, time_slack
from tdmip.run.clock import Clock, Halt
from tdmip.run.settings import Settings

_EFFORT = 40_000
"""In tours driven on the arc functions. A replay counts as one for each stop, and a scan of the moves as two."""

_KICKS_A_STOP, _STOPS_WITHOUT_KICKS = 10, 6
_LONGEST_RUN = 3
_MOST_STOPS = 300


def could_drive_less(result: Result, instance: Instance) -> bool:
    """A tour that never waits has no time to spare."""
    if result.status != Status.OPTIMAL or not instance.criterion.counts_time or instance.vehicles > 1:
        return False
    waits = (leg.waiting + leg.waiting_after for leg in itinerary(instance, result.schedule[0]))
    return 3 <= len(instance.stops) <= _MOST_STOPS and any(waits)


def with_less_driving(result: Result, instance: Instance, settings: Settings, clock: Clock) -> Result:
    frame = Frame(instance, settings.shows_times)
    search = _Search(frame, settings, clock, result)
    with suppress(Halt, MemoryError):
        search.run()
    if search.best is None:
        return result
    assert result.bound is not None
    best = frame.given_replay(search.best)
    bound = min(result.bound, best.objective)
    return replace(
        result,
        objective=best.objective,
        bound=bound,
        routes=best.routes,
        schedule=[list(best.visits)],
        history=[*result.history[:-1], replace(result.history[-1], objective=best.objective, bound=bound)],
        statistics=result.statistics | {"driving_saved": (search.given_driving - search.least) / frame.factor},
    )


class _Search:
    def __init__(self, frame: Frame, settings: Settings, clock: Clock, result: Result) -> None:
        assert result.objective is not None
        self._frame, self._settings, self._clock = frame, settings, clock
        instance, size = frame.instance, len(frame.instance.stops)
        self._tour = np.array([*result.routes[0][:size], size])
        quickest = np.minimum(quickest_times(instance.travel), slowest_times(instance.travel))
        self._costs = with_sink(instance, quickest).clip(max=LARGEST)
        self._first, self._second = np.nonzero(given_precedences(instance)[1:-1, 1:-1])
        self._ready, self._effort = np.empty(size + 1), _EFFORT
        self._random = np.random.default_rng(settings.seed)
        self.given_driving = self.least = driving_time(frame.given, result.schedule[0]) * frame.factor
        self.best: Replay | None = None

    @cached_property
    def _network(self) -> Network:
        return build_network(self._frame.instance, self._clock.check)

    @cached_property
    def _limit(self) -> float:
        value = best_schedule(self._network, self._tour).objective
        return value + time_slack(value) / 100

    def run(self) -> None:
        tour, driving = self._descended(self._tour, self.least)
        for _ in range(_KICKS_A_STOP * (len(tour) - 1 - _STOPS_WITHOUT_KICKS)):
            if self._effort <= 0:
                return
            candidate, length = self._descended(*self._kicked(tour, driving))
            if length <= driving:
                tour, driving = candidate, length

    def _descended(self, tour: Ints, driving: float) -> tuple[Ints, float]:
        while self._effort > 0:
            self._effort -= 2 * len(tour)
            tried = ((candidate, self._driving(candidate)) for candidate in _shorter_neighbours(tour, self._costs))
            better = next((pair for pair in tried if pair[1] < driving - PROGRESS or self._effort <= 0), None)
            if better is None or better[1] >= driving:
                break
            tour, driving = better
        return tour, driving

    def _kicked(self, tour: Ints, driving: float) -> tuple[Ints, float]:
        """Two exchanges of neighbouring runs of stops, drawn until they keep the objective."""
        accepted = 0
        for _ in range(4 * len(tour)):
            low, middle, high = np.sort(self._random.choice(len(tour) - 1, 3, replace=False)) + 1
            candidate = np.concatenate((tour[:low], tour[middle:high], tour[low:middle], tour[high:]))
            if (length := self._driving(candidate)) < np.inf:
                tour, driving, accepted = candidate, length, accepted + 1
            if accepted == 2:
                break
        return tour, driving

    def _driving(self, tour: Ints) -> float:
        """Infinity unless the tour is as good as the proved one. The best so far is kept."""
        self._clock.check()
        self._effort -= 1
        network, frame, ready = self._network, self._frame, self._ready
        if not drive(network.arcs, network.earliest, network.latest, tour, ready):
            return np.inf
        if frame.instance.criterion.is_end_time and ready[-1] > self._limit + time_slack(self._limit):
            return np.inf
        if len(self._first) and ((places := tour.argsort())[self._first + 1] > places[self._second + 1]).any():
            return np.inf
        self._effort -= len(tour)
        played = best_schedule(network, tour)
        if played.violations or played.objective > self._limit:
            return np.inf
        if not all(rule.allows(frame.given, frame.given_replay(played).visits) for rule in self._settings.constraints):
            return np.inf
        if (driving := driving_time(frame.instance, played.visits)) < self.least - PROGRESS:
            self.best, self.least = played, driving
        return driving


def _shorter_neighbours(tour: Ints, costs: Floats) -> Iterator[Ints]:
    """The reversals and the moves of short runs that save anything on these costs, the greatest saving first."""
    between, count = costs[np.ix_(tour, tour)], len(tour) - 1
    own = np.diagonal(between, 1)
    turning = np.concatenate(([0.0], np.cumsum(np.diagonal(between, -1).clip(max=own.sum()) - own)))
    first, other = np.ogrid[1:count, 0:count]
    gains = np.zeros((_LONGEST_RUN + 1, count - 1, count))
    reversal = between[first - 1, other] + between[first, other + 1] + turning[other] - turning[first]
    gains[0] = np.where(other > first, own[first - 1] + own[other] - reversal, 0.0)
    for length in range(1, _LONGEST_RUN + 1):
        last = np.minimum(first + length - 1, count - 1)
        added = between[first - 1, last + 1] + between[other, first] + between[last, other + 1]
        fits = (first + length <= count) & ((other < first - 1) | (other > last))
        gains[length] = np.where(fits, own[first - 1] + own[last] + own[other] - added, 0.0)
    moves = np.argwhere(gains > PROGRESS)
    for length, row, place in moves[np.argsort(-gains[tuple(moves.T)], kind="stable")].tolist():
        start, end = row + 1, row + 1 + length
        if length == 0:
            yield np.concatenate((tour[:start], tour[place:row:-1], tour[place + 1 :]))
        elif place < start:
            yield np.concatenate((tour[: place + 1], tour[start:end], tour[place + 1 : start], tour[end:]))
        else:
            yield np.concatenate((tour[:start], tour[end : place + 1], tour[start:end], tour[place + 1 :]))
