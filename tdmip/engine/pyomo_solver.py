"""Any solver that Pyomo knows by name."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from tdmip.engine.mip_loop import Answer, Handover
from tdmip.problem.errors import InputError
from tdmip.problem.result import StopReason
from tdmip.separation.cut import Cut

# For each kind of solver: how to install it, and its names for the time limit and the relative gap.
_KNOWN = {
    "gurobi": ("pip install gurobipy, with a licence", "TimeLimit", "MIPGap"),
    "cplex": ("pip install cplex, with a licence", "timelimit", "mip_tolerances_mipgap"),
    "xpress": ("pip install xpress, with a licence", "maxtime", "miprelstop"),
    "cbc": ("apt install coinor-cbc, or conda install coincbc", "sec", "ratio"),
    "glpk": ("apt install glpk-utils, or conda install glpk", "tmlim", "mipgap"),
    "highs": ("pip install highspy", "time_limit", "mip_rel_gap"),
}


def _known(name: str) -> tuple[str, str, str] | None:
    return next((facts for kind, facts in _KNOWN.items() if kind in name), None)


def available_solver(name: str) -> Any:
    with LoggingIntercept(level=logging.WARNING):
        try:
            solver = pyo.SolverFactory(name) if name in pyo.SolverFactory else None
            if solver is not None and solver.available(exception_flag=False):
                return solver
        except Exception:  # each interface reports a missing solver in its own way
            pass
    if name not in pyo.SolverFactory:
        raise InputError(f"unknown solver {name!r}. Use highs, highs-mip, scip, or a name from 'pyomo help --solvers'.")
    how = facts[0] if (facts := _known(name)) else "see its maker's instructions"
    raise InputError(f"the solver {name!r} is not installed. Install it ({how}), or use the built-in 'highs'.")


class PyomoSolver:
    """Its bound is taken from what it reports, never from the word "optimal", which allows it a gap."""

    def __init__(self, handover: Handover) -> None:
        self._model, self._size, self._ledger = handover.model, handover.matrix.size, handover.search.ledger
        self._name = self._ledger.settings.solver
        self._solver = available_solver(self._name)
        self._objective = next(self._model.component_data_objects(pyo.Objective, active=True)).expr
        self._model.tdmip_cuts = pyo.ConstraintList()
        self._impossible = False

    def add(self, cuts: Sequence[Cut]) -> None:
        x = self._model.x
        for cut in (cut for cut in cuts if cut.stages is None):
            arcs = zip(cut.tails.tolist(), cut.heads.tolist(), strict=True)
            body = pyo.quicksum(w * x[arc] for w, arc in zip(cut.weights.tolist(), arcs, strict=True) if arc in x)
            row = (body + cut.objective_weight * self._objective if cut.objective_weight else body) >= cut.at_least
            if isinstance(row, bool):
                self._impossible |= not row
            else:
                self._model.tdmip_cuts.add(row)

    def solve(self) -> Answer:
        if self._impossible:
            return Answer(math.inf, None)
        options: dict[str, float] = {}
        if (facts := _known(self._name)) is not None:
            options[facts[2]] = 0.0
            if math.isfinite(remaining := self._ledger.clock.remaining):
                options[facts[1]] = max(1, math.ceil(remaining))
        with LoggingIntercept(level=logging.WARNING):
            try:
                report = self._solver.solve(self._model, options=options, load_solutions=False)
            except Exception as error:
                self._ledger.check()  # Ctrl-C also reaches a solver that runs as a program, and ends it
                raise InputError(f"the solver {self._name!r} failed: {error}. Try the built-in 'highs'.") from None
            if found := len(report.solution) > 0:
                self._model.solutions.load_from(report)
        condition, bound = report.solver.termination_condition, report.problem.lower_bound
        if condition == TerminationCondition.infeasible:
            return Answer(math.inf, None)
        trusted = condition in (TerminationCondition.optimal, TerminationCondition.maxTimeLimit)
        bound = float(bound) if trusted and isinstance(bound, int | float) and abs(bound) < 1e20 else -math.inf
        halt = (
            None
            if condition == TerminationCondition.optimal
            else StopReason.TIME_LIMIT
            if trusted
            else StopReason.FINISHED
        )
        return Answer(bound, self._arc_values() if found else None, halt)

    def _arc_values(self) -> np.ndarray:
        for variable in self._model.component_data_objects(pyo.Var):
            if variable.value is None:  # some interfaces leave out the zeros
                variable.set_value(0, skip_validation=True)
        x = np.zeros((self._size, self._size))
        for arc in self._model.x:
            x[arc] = pyo.value(self._model.x[arc])
        return x
