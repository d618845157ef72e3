"""Picks from a list of routes those that serve every customer once, by HiGHS's MIP."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tdmip.branch_and_cut.matrix import Columns, Matrix, Rows
from tdmip.branch_and_cut.solvers.mip_solver import Task
from tdmip.labelling.by_position import FoundRoute
from tdmip.problem.checks import Floats
from tdmip.problem.tolerances import IMPROVEMENT
from tdmip.run.isolation import run_isolated
from tdmip.run.ledger import Ledger

_DEAREST_FOR_THE_SOLVER = 2.0**24


class Partition(NamedTuple):
    """No choice among the routes costs less than `bound`."""

    routes: list[list[int]]
    bound: float


def best_partition(routes: Sequence[FoundRoute], customers: int, vehicles: int, ledger: Ledger) -> Partition:
    from tdmip.branch_and_cut.solvers.highs_mip import HighsMip

    if len({stop for route in routes for stop in route.customers}) < customers:
        return Partition([], math.inf)
    dearest = max(route.cost for route in routes)
    unit, listener = max(dearest / _DEAREST_FOR_THE_SOLVER, 1.0), _Listener(routes, ledger)
    task = Task(
        solver="highs-mip",
        matrix=_set_partitioning(routes, customers, vehicles, unit),
        cutoff=math.inf,
        absolute_gap=IMPROVEMENT / 2,
        start_without=np.zeros(0, dtype=np.int64),
        deadline=time.monotonic() + ledger.clock.remaining,
        node_limit=None,
        threads=1,
        seed=0,
    )
    answer = run_isolated(task.solver, lambda link: HighsMip(task, link).solve(), ledger, listener)
    chosen = [] if answer.values is None else listener.chosen(answer.values)
    cost = sum(route.cost for route in chosen)
    if unit > 1 and chosen and cost < dearest / 2:  # routes over a closed road have blurred the others' costs
        return best_partition([route for route in routes if route.cost <= cost], customers, vehicles, ledger)
    finished = answer.halt is None and not ledger.clock.expired
    return Partition([route.customers for route in chosen], answer.bound * unit if finished else -math.inf)


def _set_partitioning(routes: Sequence[FoundRoute], customers: int, vehicles: int, unit: float) -> Matrix:
    """Row 0 counts the vehicles, and row i is customer i."""
    count, costs = len(routes), np.array([route.cost for route in routes]) / unit
    row = np.array([stop for route in routes for stop in (0, *route.customers)])
    column, order = (
        np.repeat(np.arange(count), [len(route.customers) + 1 for route in routes]),
        row.argsort(stable=True),
    )
    lower, upper = np.array([[0.0, *[1.0] * customers], [vehicles, *[1.0] * customers]])
    columns = Columns.plain(costs, np.zeros(count), np.ones(count), np.ones(count, dtype=bool))
    return Matrix(columns, Rows(row[order], column[order], np.ones(len(row)), lower, upper), 0.0, customers + 2)


class _Listener:
    """Takes each better choice as it is found, since the solver may not live to return it."""

    def __init__(self, routes: Sequence[FoundRoute], ledger: Ledger) -> None:
        self._routes, self._ledger = routes, ledger

    def chosen(self, values: Floats) -> list[FoundRoute]:
        return [self._routes[index] for index in np.flatnonzero(values > 0.5).tolist()]

    def found(self, values: Floats) -> None:
        self._ledger.offer_routes([route.customers for route in self.chosen(values)])

    def progress(self, bound: float, nodes: int) -> None:
        """A bound on these routes says nothing until the caller knows that they are all."""
