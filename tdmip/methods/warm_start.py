"""A heuristic alongside an exact method."""

from collections.abc import Callable

from tdmip.engine.search import Search
from tdmip.methods.driver import Driver
from tdmip.methods.heuristic import new_driver
from tdmip.run.ledger import Ledger

_EFFORT_PER_PIVOT = 700
"""Alongside the tree, this gives the heuristic about a fifth of the time."""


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
            while driver.idle_work < self._patience:
                if driver.idle_work > 0 or size <= 50:  # on more stops, conclusions cost more than improving
                    conclude()
                before = ledger.objective
                driver.advance(self._patience // 4)
                while ledger.objective < before:
                    before = ledger.objective
                    driver.advance(self._patience // 4)
            self._head_start = driver.work
        conclude()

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


def warm_start_on_network(search: Search, effort: int) -> WarmStart:
    ledger, loose = search.ledger, search.loose_domain()
    name = "gvns" if ledger.settings.heuristic == "auto" else ledger.settings.heuristic
    driver = new_driver(name, search, loose) if wants_warm_start(ledger) else None
    return WarmStart(ledger, driver, search.preprocess, effort)
