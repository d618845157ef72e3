"""The `gvns` method."""

import math

from tdmip.engine.search import Search
from tdmip.methods.warm_start import SLICE, WarmStart
from tdmip.problem.result import StopReason
from tdmip.run.clock import Halt

_PATIENCE = 300_000_000
"""Without any limit, the search ends after this many arc evaluations without a better tour."""


def run_gvns(search: Search) -> None:
    """Preprocessing supplies the bound, so an easy instance ends with a proof."""
    settings = search.ledger.settings
    iterations = math.inf if settings.iteration_limit is None else settings.iteration_limit
    unlimited = settings.time_limit is None and settings.iteration_limit is None
    patience = min(_PATIENCE, 30_000 * search.network.size**2) if unlimited else math.inf
    heuristic = WarmStart(search, search.loose_domain())
    heuristic.construct()
    tightened_at = 0
    while heuristic.work - heuristic.work_at_last_improvement < patience:
        if search.ledger.statistics.counts["iterations"] >= iterations:
            search.preprocess()
            raise Halt(StopReason.ITERATION_LIMIT)
        heuristic.advance(SLICE, iterations)
        if heuristic.work - max(tightened_at, heuristic.work_at_last_improvement) > 3 * search.network.size**3:
            search.preprocess()
            tightened_at = heuristic.work
    search.preprocess()
