"""The first steps of every method for latency, position costs and fleets without windows."""

import math
from functools import partial

import numpy as np

from tdmip.heuristics.alone import new_driver
from tdmip.heuristics.tabu_vns.driver import TabuDriver
from tdmip.heuristics.warm_start import WarmStart, wants_warm_start
from tdmip.methods.auto import warm_start_heuristic
from tdmip.network.horizon import objective_unit
from tdmip.network.matrices import arc_lengths, given_precedences, least_lengths
from tdmip.network.stages import Stages, build_stages
from tdmip.network.valuation import layered_value
from tdmip.preprocessing.start import start_root, take_initial
from tdmip.preprocessing.total_length import exceeds_limits
from tdmip.problem.replay import replay_routes
from tdmip.problem.tolerances import PENALTY_SUM, time_slack
from tdmip.run.ledger import Ledger

_EFFORT = 2000


def start_stages(ledger: Ledger) -> Stages:
    """Takes in the user's tour, drops the arcs that no tour can use, and raises a first bound."""
    with ledger.statistics.phase("preprocessing"):
        return _first_stages(ledger)


def _first_stages(ledger: Ledger) -> Stages:
    instance = ledger.instance
    ledger.unit = objective_unit(instance)
    take_initial(ledger, lambda routes: replay_routes(instance, routes))
    stages = build_stages(instance)
    ledger.compare_with(partial(layered_value, stages._replace(usable=stages.usable.copy())))
    usable = stages.usable[0]
    usable &= ~given_precedences(instance).T
    if instance.max_route_length is not None:
        _apply_route_limit(ledger, usable, instance.max_route_length)
    ledger.raise_bound(_cheap_bound(stages, instance.criterion.counts_visits) * (1 - PENALTY_SUM))
    return stages


def staged_warm_start(ledger: Ledger) -> WarmStart:
    name, driver = warm_start_heuristic(ledger.instance, ledger.settings), None
    if wants_warm_start(ledger) and name != "tabu-vns":
        root = start_root(ledger)
        driver = new_driver(name, root, root.loose_domain())
    elif wants_warm_start(ledger):
        driver = TabuDriver(ledger)
    return WarmStart(ledger, driver, lambda: None, _EFFORT)


def _apply_route_limit(ledger: Ledger, usable: np.ndarray, limit: float) -> None:
    lengths, allowed = arc_lengths(ledger.instance), limit + 2 * time_slack(limit)
    so_far, to_go = least_lengths(lengths, usable)
    shortest = (so_far + to_go)[1:-1]
    if shortest.max() > allowed:
        stop, needs = 1 + int(shortest.argmax()), float(shortest.max())
        label, amount = ledger.instance.label(stop), ledger.instance.amount
        why = (
            f"the shortest route through it is {amount(needs)} long"
            if needs < math.inf
            else "no route leads through it"
        )
        ledger.explanation = f"{label} cannot be reached within the route limit of {amount(limit)}: {why}."
        ledger.conflict = [stop]
        ledger.raise_bound(math.inf)
    usable &= so_far[:, None] + lengths + to_go <= allowed
    if exceeds_limits(lengths, usable, ledger.instance.vehicles, allowed, ledger.check):
        ledger.raise_bound(math.inf)


def _cheap_bound(stages: Stages, latency: bool) -> float:
    """Each customer is entered by its cheapest arc; for latency, the shortest of those delay the most."""
    costs = np.where(stages.usable[0], stages.costs.min(axis=0), np.inf)
    entering = costs[:, 1:].min(axis=0)
    if not latency or not np.isfinite(entering).all():
        return float(entering.sum())
    returns = stages.weights[-1]
    delayed = 1 + returns + np.arange(len(entering) - 1) // stages.vehicles
    by_order = np.sort(entering[:-1])[::-1] @ delayed + returns * entering[-1]
    return float(max(by_order, least_lengths(costs, stages.usable[0])[0][1:-1].sum()))
