"""The heuristics, as methods of their own and as warm starts."""

import math
from collections.abc import Callable

from tdmip.heuristics.driver import SLICE, Driver
from tdmip.heuristics.gvns.driver import GvnsDriver
from tdmip.heuristics.hurkala.driver import HurkalaDriver
from tdmip.heuristics.tabu_vns.driver import TabuDriver
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.result import StopReason
from tdmip.run.clock import Halt
from tdmip.run.ledger import Ledger

_PATIENCE = 600_000_000
"""Without any limit, a heuristic ends after at most this much work without a better tour."""


def new_driver(name: str, root: RootProblem, loose: Domain) -> Driver:
    """`loose` must not have the incumbent as its deadline: a search has to pass through worse tours."""
    if name == "tabu-vns":
        return TabuDriver(root.ledger, root.network)
    return GvnsDriver(root, loose) if name == "gvns" else HurkalaDriver(name, root, loose)


def run_heuristic(driver: Driver, ledger: Ledger, conclude: Callable[[], None] = lambda: None) -> None:
    """`conclude` draws what bound it can from the best tour, so an easy instance ends with a proof."""
    settings, size = ledger.settings, len(ledger.instance.stops)
    iterations = math.inf if settings.iteration_limit is None else settings.iteration_limit
    unlimited = settings.time_limit is None and settings.iteration_limit is None
    patience = min(_PATIENCE, 60_000 * size**2) if unlimited else math.inf
    driver.construct()
    concluded_at = 0
    while driver.idle_work < patience and ledger.statistics.counts["iterations"] < iterations:
        driver.advance(min(SLICE, 2000 * size**2), iterations)
        if min(driver.idle_work, driver.work - concluded_at) > 3 * size**3:
            conclude()
            concluded_at = driver.work
    conclude()
    if not unlimited:
        raise Halt(StopReason.ITERATION_LIMIT)
