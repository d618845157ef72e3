"""An exact method: warm start and preprocessing in turn, then a formulation under a solver."""

from collections.abc import Callable
from typing import Any

from tdmip.engine.search import Search
from tdmip.methods.warm_start import WarmStart

_FIRST_EFFORT = 1000
"""The warm start gives up after this many arc evaluations, times the stops squared, without a better tour."""

_EFFORT_PER_PIVOT = 700
"""Alongside the tree, this gives the heuristic about a fifth of the time."""


def prepare(search: Search) -> Callable[[], None]:
    """Preprocess and warm-start, which ends the solve if the instance is easy.

    Returns a function that lets the heuristic catch up with the work that the solver has done since.
    """
    ledger = search.ledger
    loose = search.loose_domain()
    search.preprocess()
    if not ledger.settings.warm_start or search.audit is not None:
        return lambda: None
    heuristic = WarmStart(search, loose)
    heuristic.construct()
    patience = _FIRST_EFFORT * min(search.network.size, 100) ** 2
    while (left := heuristic.work_at_last_improvement + patience - heuristic.work) > 0:
        search.preprocess()
        heuristic.advance(left)
    search.preprocess()
    head_start = heuristic.work

    def catch_up() -> None:
        owed = head_start + _EFFORT_PER_PIVOT * ledger.statistics.counts["lp_iterations"] - heuristic.work
        if owed > patience / 10:
            heuristic.advance(owed)

    return catch_up


def solve_exactly(make_formulation: Callable[[Search], Any], search: Search) -> None:
    catch_up = prepare(search)
    with search.ledger.statistics.phase("model"):
        from tdmip.engine.solvers import run_solver  # Pyomo and HiGHS take half a second to import

        formulation = make_formulation(search)
    run_solver(formulation, search, catch_up)
