"""A formulation's LP with its cuts, addressed by arcs and windows."""

import math
from typing import NamedTuple

import numpy as np

from tdmip.branch_and_cut.cut_pool import CutPool, as_rows
from tdmip.branch_and_cut.lp import Lp
from tdmip.branch_and_cut.matrix import Matrix
from tdmip.branch_and_cut.reformulate import without_variable_bounds
from tdmip.preprocessing.domain import Domain
from tdmip.problem.checks import Flags, Floats
from tdmip.run.ledger import Ledger
from tdmip.separation.cut import Cut

_IDLE_CUTS_WORTH_DROPPING = 20


class LpSolution(NamedTuple):
    """`x` is None if the bound exceeds the cutoff, or if the LP could not be solved."""

    bound: float
    x: Floats | None = None
    objective: float = math.nan
    reduced_costs: Floats | None = None
    y: Floats | None = None


class NodeLp:
    def __init__(self, matrix: Matrix, pool: CutPool, ledger: Ledger) -> None:
        self.matrix = without_variable_bounds(matrix)
        self.cuts: list[Cut] = []
        self._lp, self._pool = Lp(self.matrix, ledger), pool
        self._idle = np.zeros(0, dtype=np.int64)
        columns = self.matrix.columns
        self._parts, self._times = np.flatnonzero(columns.arc >= 0), np.flatnonzero(columns.stop >= 0)
        self._arcs = columns.arc[self._parts]
        self._tails, self._heads = np.divmod(self._arcs, matrix.size)
        self._last_start = columns.last_start[self._parts]
        self._first_arrival = columns.first_arrival[self._parts]
        self._open = np.ones(len(self._parts), dtype=bool)

    def restrict(self, domain: Domain) -> bool:
        """Bound the columns as `domain` says. False if that contradicts the model's own bounds."""
        columns = self.matrix.columns
        self._open = domain.arcs.ravel()[self._arcs]
        self._open &= self._last_start >= domain.earliest[self._tails]
        self._open &= self._first_arrival <= domain.latest[self._heads]
        lower, upper = columns.lower.copy(), columns.upper.copy()
        upper[self._parts[~self._open]] = 0.0
        stops = columns.stop[self._times]
        lower[self._times] = np.maximum(lower[self._times], domain.earliest[stops])
        upper[self._times] = np.minimum(upper[self._times], domain.latest[stops])
        if (lower > upper).any():
            return False
        self._lp.set_bounds(lower, upper)
        return True

    def solve(self, cutoff: float) -> LpSolution:
        solution = self._lp.solve(cutoff)
        if solution.values is None or solution.duals is None or solution.bound > cutoff:
            return LpSolution(solution.bound)
        self._idle = np.where(solution.duals[len(self.matrix.rows) :] == 0, self._idle + 1, 0)
        objective = float(self.matrix.columns.cost @ solution.values) + self.matrix.offset
        x, y = self.matrix.arc_values(solution.values), self.matrix.stage_values(solution.values)
        return LpSolution(solution.bound, x, objective, solution.reduced_costs, y)

    def add(self, cuts: list[Cut]) -> None:
        self._lp.add_rows(as_rows(cuts, self.matrix))
        self.cuts += cuts
        self._idle = np.concatenate((self._idle, np.zeros(len(cuts), dtype=np.int64)))

    def drop_idle_cuts(self, solves: int) -> None:
        """Move to the pool the cuts that have not been binding for that many solves."""
        idle = self._idle >= solves
        if idle.sum() < _IDLE_CUTS_WORTH_DROPPING:
            return
        own = len(self.matrix.rows)
        idle &= self._lp.slack_rows()[own:]
        self._lp.keep_rows(np.concatenate((np.ones(own, dtype=bool), ~idle)))
        self._pool.put(cut for cut, gone in zip(self.cuts, idle, strict=True) if gone)
        self.cuts = [cut for cut, gone in zip(self.cuts, idle, strict=True) if not gone]
        self._idle = self._idle[~idle]

    def affordable_arcs(self, relaxed: LpSolution, cutoff: float) -> Flags:
        """Reduced-cost fixing: the arcs that a tour within `cutoff` can use, given the last solve."""
        assert relaxed.reduced_costs is not None
        columns = self.matrix.columns
        extra = relaxed.reduced_costs[self._parts] * (1 - columns.lower[self._parts])
        affordable = np.zeros(self.matrix.size**2, dtype=bool)
        affordable[self._arcs[self._open & (relaxed.bound + extra <= cutoff)]] = True
        return affordable.reshape(self.matrix.size, self.matrix.size)
