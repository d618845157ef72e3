"""Picks from a list of routes those that serve every customer once, by HiGHS's MIP."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tdmip.labelling.staged import FoundRoute
from tdmip.problem.tolerances import IMPROVEMENT
from tdmip.run.ledger import Ledger


class Partition(NamedTuple):
    """No choice among the routes costs less than `bound`."""

    routes: list[list[int]]
    bound: float


def best_partition(routes: Sequence[FoundRoute], customers: int, vehicles: int, ledger: Ledger) -> Partition:
    import highspy

    if len({stop for route in routes for stop in route.customers}) < customers:
        return Partition([], math.inf)
    solver, count = highspy.Highs(), len(routes)
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": IMPROVEMENT / 2}
    for name, value in (options | {"time_limit": max(ledger.clock.remaining, 0.0) + 0.01}).items():
        solver.setOptionValue(name, value)
    # Row 0 counts the vehicles, and row i is customer i.
    rows = np.array([stop for route in routes for stop in (0, *route.customers)], dtype=np.int32)
    starts = np.cumsum([0, *(len(route.customers) + 1 for route in routes[:-1])], dtype=np.int32)
    costs, none = np.array([route.cost for route in routes]), np.zeros(0, dtype=np.int32)
    lower, upper = np.array([[0.0, *[1.0] * customers], [vehicles, *[1.0] * customers]])
    statuses = [
        solver.addRows(customers + 1, lower, upper, 0, none, none, np.zeros(0)),
        solver.addCols(count, costs, np.zeros(count), np.ones(count), len(rows), starts, rows, np.ones(len(rows))),
        solver.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8)),
    ]
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(ledger.clock.expired))
    if highspy.HighsStatus.kError in (*statuses, solver.run()):
        return Partition([], -math.inf)
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Partition([], math.inf)
    solution = solver.getSolution()
    chosen = np.flatnonzero(np.array(solution.col_value) > 0.5).tolist() if solution.value_valid else []
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Partition([routes[k].customers for k in chosen], solver.getInfo().mip_dual_bound if solved else -math.inf)
