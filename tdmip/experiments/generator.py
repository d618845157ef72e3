"""Seeded instances with rush hours, in the manner of Cordeau, Ghiani and Guerriero (2014)."""

from dataclasses import replace

import numpy as np

from tdmip.problem import checks
from tdmip.problem.checks import Floats
from tdmip.problem.errors import InputError, unknown
from tdmip.problem.instance import Instance
from tdmip.problem.replay import replay
from tdmip.problem.stop import Stop
from tdmip.problem.travel import SpeedTravel, StepTravel

PATTERNS = ("centre", "outskirts", "uniform")
TRAVEL_KINDS = ("speeds", "steps")

_RADIUS = 40.0
_RUSH = np.array([0.4, 1.0, 0.0, 0.3, 1.0, 0.0])
"""How much of the congestion each sixth of the day has: a morning and an evening peak."""


def generate(
    customers: int = 20,
    *,
    seed: int = 0,
    zones: int = 3,
    pattern: str = "centre",
    congestion: float = 0.5,
    window_width: float = 150.0,
    windows: int = 1,
    service: float = 5.0,
    travel: str = "speeds",
    objective: str = "makespan",
) -> Instance:
    """A round city with concentric zones and two rush hours. It always has a feasible tour.

    `congestion` is the share of its speed that the worst zone loses at a peak, and `pattern` says which zone
    that is. Each customer gets up to `windows` windows, together `window_width` wide; one of them holds the
    visit of a hidden tour.
    """
    count = checks.whole(customers, "customers", 1, 2000) + 1
    random = np.random.default_rng(checks.whole(seed, "seed"))
    zones, windows = checks.whole(zones, "zones", 1, 100), checks.whole(windows, "windows", 1, 100)
    width, service = checks.number(window_width, "window_width"), checks.number(service, "service")
    if checks.number(congestion, "congestion") > 0.99:
        raise InputError(f"congestion is {congestion:g}. Give a share of the speed from 0 to 0.99, such as 0.5.")
    for what, word, known in (("pattern", pattern, PATTERNS), ("travel", travel, TRAVEL_KINDS)):
        if word not in known:
            raise unknown(what, word, known)

    radii, angles = _RADIUS * random.uniform(size=count) ** 0.75, random.uniform(0, 2 * np.pi, count)
    points = np.round(radii * np.array([np.cos(angles), np.sin(angles)]), 1).T
    distances = np.linalg.norm(points[:, None] - points, axis=2).round(1)
    route = _hidden_route(distances, random)
    day = (distances[route[:-1], route[1:]].sum() / (1 - congestion / 3)) + service * count
    periods = np.arange(len(_RUSH)) * np.ceil(day / len(_RUSH) + 1)
    middles = np.linalg.norm(points[:, None] + points, axis=2) / 2
    zone_of_arc = np.minimum((middles / _RADIUS * zones).astype(int), zones - 1)
    profiles = _profiles(zones, pattern, congestion)
    instance = Instance(
        [Stop(f"c{i}" if i else "depot", service if i else 0, x=x, y=y) for i, (x, y) in enumerate(points.tolist())],
        SpeedTravel(distances, periods, profiles, zone_of_arc)
        if travel == "speeds"
        else StepTravel(periods, np.ceil(distances[:, :, None] / profiles[zone_of_arc])),
        name=f"rush-hour-{customers}-{seed}",
        objective=objective,
    )
    return _with_windows(instance, route, width, windows, random)


def _hidden_route(distances: Floats, random: "np.random.Generator") -> list[int]:
    """Goes each time to one of the three nearest stops left: plausible, but not optimal."""
    route, left = [0], list(range(1, len(distances)))
    while left:
        nearest = np.argsort(distances[route[-1], left], kind="stable")[:3]
        route.append(left.pop(int(random.choice(nearest))))
    return [*route, 0]


def _profiles(zones: int, pattern: str, congestion: float) -> Floats:
    from_centre = np.linspace(1.0, 0.4, zones)
    share = {"centre": from_centre, "outskirts": from_centre[::-1], "uniform": np.ones(zones)}[pattern]
    return np.round(1 - congestion * share[:, None] * _RUSH, 3)


def _with_windows(
    instance: Instance, route: list[int], width: float, count: int, random: "np.random.Generator"
) -> Instance:
    """Every window that is needed holds a whole visit of the hidden tour, under any of the time conventions."""
    visits = replay(replace(instance, wait_after_service=False), route).visits
    stops, part, day = list(instance.stops), width / count, visits[-1].arrival
    for visit in visits[1:-1]:
        opens = max(0.0, np.floor(visit.start - random.uniform(0, part)))
        spans = [(opens, np.ceil(max(opens + part, visit.departure)))]
        for other in np.floor(random.uniform(0, day, count - 1)):
            closes = np.ceil(other + max(part, visit.departure - visit.start))
            if all(closes < span[0] or other > span[1] for span in spans):
                spans.append((other, closes))
        stop = stops[visit.stop]
        stops[visit.stop] = Stop(stop.name, stop.service, spans, stop.x, stop.y)
    stops[0] = Stop("depot", 0, [(0, np.ceil(1.5 * day + width))], stops[0].x, stops[0].y)
    return replace(instance, stops=stops)
