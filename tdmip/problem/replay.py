"""Drives a route on the original data.

Every reported objective and schedule comes from here. The code is plain on purpose, and shares nothing
with the arc functions that the models and the compiled kernels use.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from tdmip.problem import checks
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance, Objective
from tdmip.problem.tolerances import time_slack
from tdmip.problem.travel import StepTravel


@dataclass(frozen=True)
class Visit:
    """One line of a schedule. `wait` is the time from `arrival` to the `start` of service."""

    stop: int
    name: str | None
    arrival: float
    wait: float
    start: float
    departure: float


class Replay(NamedTuple):
    """What driving a route gave. The route is feasible if `violations` is empty."""

    objective: float
    visits: tuple[Visit, ...]
    violations: tuple[str, ...]


def complete_route(instance: Instance, stops: Sequence[int]) -> list[int]:
    """A user's order of the stops as a whole route; the depot at either end may be left out."""
    last = len(instance.stops) - 1
    route = [checks.whole(stop, "a stop of the route", 0, last) for stop in checks.items(stops, "the route")]
    route = route[1:] if route[:1] == [0] else route
    route = route[:-1] if route[-1:] == [0] else route
    visits = Counter([0, *route])
    for stop in range(last + 1):
        if visits[stop] != 1:
            fault = "misses" if visits[stop] == 0 else "repeats"
            raise InputError(f"the route {fault} {instance.label(stop)}. List each stop once, counted from 0.")
    if instance.end not in (0, route[-1]):
        raise InputError(f"the route must end at {instance.label(instance.end)}. Put that stop last.")
    return [0, *route, 0] if instance.returns else [0, *route]


def replay(instance: Instance, route: Sequence[int], departure: float | None = None) -> Replay:
    """The schedule that reaches each stop of a whole `route` as early as possible.

    The vehicle leaves the depot no earlier than `departure`. After a late stop it carries on, so that all
    violations are listed.
    """
    violations = list(_broken_precedences(instance, route))
    time = instance.opening
    visits = []
    for stop, following in pairwise([*route] if instance.returns else [*route, None]):
        assert stop is not None
        choices = list(_choices(instance, stop, time, departure if stop == 0 else None))
        if not choices:
            _, last, service = max(instance.slots[stop], key=lambda slot: slot.last)
            start = max(time, departure - service) if stop == 0 and departure is not None else time
            violations.append(f"{instance.label(stop)} is served {start - last:g} too late")
            choices = [(start, start + service)]
        reached, leave, start = min(
            (leave if following is None else instance.travel.arrival(stop, following, leave), leave, start)
            for start, leave in choices
        )
        if reached == math.inf:
            violations.append(f"the arc from {instance.label(stop)} to {instance.label(following or 0)} is forbidden")
            reached = leave
        arrival = start if stop == 0 else time
        visits.append(Visit(stop, instance.stops[stop].name, arrival, start - arrival, start, leave))
        time = reached
    if instance.returns:
        visits.append(Visit(0, instance.stops[0].name, time, 0.0, time, time))
        if time > instance.closing + time_slack(instance.closing):
            violations.append(f"the vehicle is back {time - instance.closing:g} after the depot closes")
    return Replay(_objective(instance, visits), tuple(visits), tuple(violations))


def _choices(instance: Instance, stop: int, arrival: float, leave_from: float | None) -> Iterator[tuple[float, float]]:
    """The (service start, departure) pairs among which is the one that reaches the next stop first."""
    travel = instance.travel
    boundaries = travel.periods[1:].tolist() if isinstance(travel, StepTravel) else []
    for first, last, service in instance.slots[stop]:
        start = max(arrival, first) if leave_from is None else max(arrival, first, leave_from - service)
        last += time_slack(last)
        if start > last:
            continue
        yield start, start + service
        for boundary in boundaries:
            if boundary <= start + service:
                continue
            if instance.wait_after_service and stop != 0:
                yield start, boundary
            elif boundary - service <= last:
                yield boundary - service, boundary


def _broken_precedences(instance: Instance, route: Sequence[int]) -> Iterator[str]:
    position = {stop: index for index, stop in enumerate(route) if stop != 0} | {0: 0}
    for first, second in instance.precedences:
        if position[first] > position[second]:
            yield f"{instance.label(first)} must come before {instance.label(second)}"


def _objective(instance: Instance, visits: Sequence[Visit]) -> float:
    if instance.objective == Objective.TRAVEL_TIME:
        return math.fsum(instance.travel.arrival(a.stop, b.stop, 0.0) for a, b in pairwise(visits))
    if instance.objective == Objective.DURATION:
        return visits[-1].departure - visits[0].departure
    return visits[-1].departure
