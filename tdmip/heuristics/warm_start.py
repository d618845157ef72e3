"""A heuristic alongside an exact method."""

from collections.abc import Callable

from tdmip.heuristics.alone import new_driver
from tdmip.heuristics.driver import Driver
from tdmip.methods.auto import warm_start_heuristic
from tdmip.preprocessing.root import RootProblem
from tdmip.run.ledger import Ledger

_EFFORT_PER_PIVOT = 700
"""Alongside the tree, this gives the heuristic about a fifth of the time."""

_FEW_STOPS = 50
_MOST_PATIENCES = 20


class WarmStart:
    """`conclude` draws the consequences of a better tour, which ends the solve if the instance is easy.

    The first search gives up after `effort` times the stops squared without a better tour.
    """

    def __init__(self, ledger: Ledger, driver: Driver | None, conclude: Callable[[], None], effort: int) -> None:
        self._ledger, self.driver, self._conclude = ledger, driver, conclude
        size = len(ledger.instance.stops)
        self._patience, self._head_start = effort * min(size, 100) ** 2, 0
        if driver is not None:
            driver.construct()
            self._search_first(driver, size)
            self._head_start = driver.work
        conclude()

    def _search_first(self, driver: Driver, size: int) -> None:
        """Conclusions are drawn when it pauses; on few stops also at once, since they cost less than a search."""
        idle, most = size <= _FEW_STOPS, driver.work + _MOST_PATIENCES * self._patience
        while driver.idle_work < self._patience and driver.work < most:
            if idle:
                self._conclude()
            before = self._ledger.objective
            driver.advance(self._patience // 4)
            idle = self._ledger.objective == before

    def improve(self, work: int) -> None:
        if self.driver is not None:
            self.driver.advance(work)
        self._conclude()

    def catch_up(self) -> None:
        """Give the heuristic its share of the work that the tree has done."""
        if self.driver is not None:
            pivots = self._ledger.statistics.counts["lp_iterations"]
            owed = self._head_start + _EFFORT_PER_PIVOT * pivots - self.driver.work
            if owed > self._patience / 10:
                self.improve(owed)


def wants_warm_start(ledger: Ledger) -> bool:
    return ledger.settings.warm_start and ledger.settings.audit is None


def warm_start_on_network(root: RootProblem, effort: int) -> WarmStart:
    ledger, loose = root.ledger, root.loose_domain()
    name = warm_start_heuristic(ledger.instance, ledger.settings)
    driver = new_driver(name, root, loose) if wants_warm_start(ledger) else None
    return WarmStart(ledger, driver, root.preprocess, effort)
