"""Each formulation's LP and root bounds on small instances.

The tree replays every tour, so a model that has lost a row still gives the right answer. Only its bounds show the loss.
"""

import pytest

import tdmip
from tdmip.methods.table import FORMULATION_NAMES
from tests.support.cities import city

INSTANCES = {
    "speeds": tdmip.generate(9, seed=2, window_width=250),
    "narrow": tdmip.generate(9, seed=5, window_width=120),
    "wide": tdmip.generate(12, seed=0, window_width=200),
    "congested": tdmip.generate(8, seed=0, window_width=150, pattern="uniform", congestion=0.8),
    "deadlines": tdmip.generate(10, seed=3, window_width=150, objective="distance"),
    "steps": tdmip.generate(8, seed=1, window_width=250, travel="steps"),
    "duration": tdmip.generate(8, seed=2, window_width=100, objective="duration"),
    "latency": tdmip.generate(8, seed=2, window_width=100, objective="latency"),
    "distance": tdmip.generate(9, seed=2, window_width=200, objective="distance"),
    "plain": city(1, 9),
    "repairman": city(1, 12, objective="latency"),
    "fleet": city(3, 9, objective="latency", vehicles=2, max_route_length=210, limit_includes_return=True),
}

# The LP bound is a property of the model. The root bound, after cuts, is a floor: better cuts may raise it.
BOUNDS = [
    ("ttbf", "speeds", 207.343, 221.162),
    ("ttbf", "congested", 381.682, 382.64),
    ("ttbf", "steps", 238.285, 289.0),
    ("ttbf", "duration", 213.648, 233.041),
    ("ttbf", "latency", 942.055, 944.337),
    ("ttbf", "distance", 150.896, 162.2),
    ("ttbf-paper", "speeds", 30.75, 30.75),
    ("ttbf-paper", "duration", -145.314, 153.9),
    ("ttbf-paper", "latency", 646.531, 652.659),
    ("ttbf-paper", "distance", 146.2, 162.2),
    ("ttbf-clock", "speeds", 216.928, 232.143),
    ("ttbf-clock", "congested", 395.321, 395.321),
    ("ttbf-clock", "distance", 151.228, 162.2),
    ("time-buckets", "speeds", 216.928, 315.134),
    ("time-buckets", "steps", 256.229, 355.0),
    ("time-buckets", "duration", 231.448, 237.575),
    ("time-buckets", "latency", 943.709, 967.154),
    ("lbf", "narrow", 410.0, 414.405),
    ("lbf", "steps", 345.0, 345.0),
    ("lbf", "distance", 146.2, 162.2),
    ("lbf", "plain", 233.7, 280.3),
    ("lbf-paper", "narrow", 410.0, 410.0),
    ("lbf-paper", "distance", 146.2, 162.2),
    ("lbf-paper", "plain", 48.8, 48.8),
    ("layered", "repairman", 1465.48, 1637.5),
    ("layered", "fleet", 965.519, 967.5),
]


def at_the_root(method, name, **settings):
    instance = INSTANCES[name]
    result = tdmip.solve(instance, method, warm_start=False, preprocessing="paper", node_limit=1, **settings)
    assert result.statistics["nodes"] == 1
    assert result.bound <= tdmip.solve(instance).objective + 1e-7
    return result


def test_every_formulation_is_pinned():
    assert {method for method, *_ in BOUNDS} == set(FORMULATION_NAMES)


@pytest.mark.parametrize(("method", "name", "lp_bound", "root_bound"), BOUNDS)
def test_the_bounds_before_and_after_the_roots_cuts(method, name, lp_bound, root_bound):
    result = at_the_root(method, name)
    assert result.statistics["lp_bound"] == pytest.approx(lp_bound, abs=1e-3)
    assert result.bound >= root_bound - 1e-3


@pytest.mark.parametrize(
    ("method", "name", "cuts", "root_bound"),
    [
        ("ttbf", "wide", "subtour", 364.943),
        ("ttbf", "wide", "subtour,pi", 445.868),
        ("ttbf", "wide", "subtour,sigma", 378.635),
        ("ttbf", "wide", "subtour,pi-sigma", 441.557),
        ("time-buckets", "wide", "subtour,bucket-flow", 503.513),
        ("lbf-paper", "deadlines", "subtour,tournament", 199.3),
        ("layered", "repairman", "subtour", 1574.5),
        ("layered", "repairman", "subtour,two-cycle", 1637.5),
        ("layered", "repairman", "subtour,layered-flow", 1637.5),
    ],
)
def test_each_cut_family_raises_the_root_bound(method, name, cuts, root_bound):
    assert at_the_root(method, name, cuts=cuts).bound >= root_bound - 1e-3
