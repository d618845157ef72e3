"""Picks from a list of routes those that serve every customer once, by HiGHS's MIP."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tdmip.labelling.by_position import FoundRoute
from tdmip.problem.tolerances import IMPROVEMENT
from tdmip.run.clock import Clock
from tdmip.run.isolation import Link, SolverError, run_isolated
from tdmip.run.ledger import Ledger

_DEAREST_FOR_THE_SOLVER = 2.0**24


class Partition(NamedTuple):
    """No choice among the routes costs less than `bound`."""

    routes: list[list[int]]
    bound: float


def best_partition(routes: Sequence[FoundRoute], customers: int, vehicles: int, ledger: Ledger) -> Partition:
    import highspy  # noqa: F401 (loaded once here, and not in each child process)

    if len({stop for route in routes for stop in route.customers}) < customers:
        return Partition([], math.inf)
    clock, dearest = ledger.clock, max(route.cost for route in routes)
    unit = max(dearest / _DEAREST_FOR_THE_SOLVER, 1.0)
    scaled = [route._replace(cost=route.cost / unit) for route in routes]
    best = run_isolated(
        "highs-mip", lambda link: _solve(scaled, customers, vehicles, clock, link), ledger, _Listener(ledger)
    )
    cost = sum(route.cost for route in routes if route.customers in best.routes)
    if unit > 1 and best.routes and cost < dearest / 2:  # routes over a closed road have blurred the others' costs
        return best_partition([route for route in routes if route.cost <= cost], customers, vehicles, ledger)
    return Partition(best.routes, -math.inf if clock.expired else best.bound * unit)


class _Listener:
    """Takes each better choice as it is found, since the solver may not live to return it."""

    def __init__(self, ledger: Ledger) -> None:
        self.found = ledger.offer_routes


def _solve(routes: Sequence[FoundRoute], customers: int, vehicles: int, clock: Clock, link: Link) -> Partition:
    import highspy

    def chosen(values: Sequence[float]) -> list[list[int]]:
        return [routes[k].customers for k in np.flatnonzero(np.array(values) > 0.5).tolist()]

    def take(event: Any) -> None:
        try:
            link.tell("found", chosen(event.data_out.mip_solution))
        except BaseException as error:  # it cannot pass through HiGHS
            raised.append(error)

    raised: list[BaseException] = []
    solver, count = highspy.Highs(), len(routes)
    options = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": IMPROVEMENT / 2}
    options["time_limit"] = max(clock.remaining, 0.0) + 0.01
    # Row 0 counts the vehicles, and row i is customer i.
    rows = np.array([stop for route in routes for stop in (0, *route.customers)], dtype=np.int32)
    starts = np.cumsum([0, *(len(route.customers) + 1 for route in routes[:-1])], dtype=np.int32)
    costs, none = np.array([route.cost for route in routes]), np.zeros(0, dtype=np.int32)
    lower, upper = np.array([[0.0, *[1.0] * customers], [vehicles, *[1.0] * customers]])
    statuses = [
        *(solver.setOptionValue(name, value) for name, value in options.items()),
        solver.addRows(customers + 1, lower, upper, 0, none, none, np.zeros(0)),
        solver.addCols(count, costs, np.zeros(count), np.ones(count), len(rows), starts, rows, np.ones(len(rows))),
        solver.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8)),
    ]
    if highspy.HighsStatus.kError in statuses:
        raise SolverError("highs-mip", "HiGHS refused the set-partitioning model")
    solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(raised) or clock.expired))
    solver.cbMipImprovingSolution.subscribe(take)
    solver.run()
    if raised:
        raise raised[0]
    status, known = solver.getModelStatus(), highspy.HighsModelStatus
    if status == known.kInfeasible:
        return Partition([], math.inf)
    if status not in (known.kOptimal, known.kTimeLimit, known.kInterrupt):
        raise SolverError("highs-mip", f"set partitioning ended with {solver.modelStatusToString(status)!r}")
    solution = solver.getSolution()
    bound = solver.getInfo().mip_dual_bound if status == known.kOptimal else -math.inf
    return Partition(chosen(solution.col_value) if solution.value_valid else [], bound)
