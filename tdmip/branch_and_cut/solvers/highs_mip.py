"""HiGHS's own MIP solver."""

import math
from typing import Any, ClassVar

import highspy
import numpy as np

from tdmip.branch_and_cut import highs
from tdmip.branch_and_cut.solvers.callbacks import CallbackGuard
from tdmip.branch_and_cut.solvers.mip_solver import Answer, Task
from tdmip.problem.result import StopReason
from tdmip.problem.tolerances import MIP_FEASIBILITY
from tdmip.run.isolation import Link, SolverError, release_highs_threads

_STATUS = highspy.HighsModelStatus
_HALTS = {
    _STATUS.kOptimal: None,
    _STATUS.kSolutionLimit: StopReason.NODE_LIMIT,
    _STATUS.kTimeLimit: StopReason.TIME_LIMIT,
}


class HighsMip:
    external: ClassVar[bool] = False

    def __init__(self, task: Task, link: Link) -> None:
        self._task, self._link = task, link
        release_highs_threads()  # our LP has fixed their number
        self._highs = solver = highs.load(
            task.matrix,
            threads=task.threads,
            random_seed=task.seed,
            mip_rel_gap=0.0,
            mip_abs_gap=task.absolute_gap,
            mip_feasibility_tolerance=MIP_FEASIBILITY,
        )
        if task.node_limit is not None:
            highs.set_options(solver, mip_max_nodes=min(task.node_limit, 2**31 - 1))
        whole = np.flatnonzero(task.matrix.columns.integer).astype(np.int32)
        kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        highs.checked(solver.changeColsIntegrality(len(whole), whole, kinds), "mark integers")
        if count := len(task.start_without):  # HiGHS completes the rest
            solver.setSolution(count, task.start_without.astype(np.int32), np.zeros(count))
        self._guard = CallbackGuard()
        self._told = (-math.inf, 0)
        solver.cbMipInterrupt.subscribe(lambda event: self._guard.call(self._follow, event.data_out))
        solver.cbSimplexInterrupt.subscribe(lambda _: self._guard.call(link.check))
        solver.cbMipImprovingSolution.subscribe(lambda event: self._guard.call(self._take, event.data_out))
        for callback in (solver.cbMipInterrupt, solver.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._guard.has_failed))

    def solve(self) -> Answer:
        solver = self._highs
        status = self._run()
        if status == _STATUS.kInfeasible and self._task.cutoff == math.inf:
            highs.set_options(solver, presolve="off")
            status = self._run()  # its presolve has been seen to call a feasible model infeasible
        info, solution = solver.getInfo(), solver.getSolution()
        nodes = max(info.mip_node_count, 1)
        if status == _STATUS.kInfeasible:
            return Answer(math.inf, nodes=nodes)
        if status not in _HALTS:
            raise SolverError(self._task.solver, f"it ended with {solver.modelStatusToString(status)!r}")
        values = np.array(solution.col_value) if solution.value_valid else None
        return Answer(_bound(info), values, _HALTS[status], nodes)

    def _run(self) -> Any:
        highs.set_options(self._highs, time_limit=self._task.seconds_left + 0.01)
        self._highs.run()
        self._guard.raise_held()
        return self._highs.getModelStatus()

    def _follow(self, data: Any) -> None:
        if (state := (_bound(data), max(data.mip_node_count, 0))) != self._told:
            self._told = state
            self._link.tell("progress", *state)
        self._link.check()

    def _take(self, data: Any) -> None:
        self._link.tell("found", np.array(data.mip_solution))


def _bound(info: Any) -> float:
    return float(info.mip_dual_bound) if math.isfinite(info.mip_dual_bound) else -math.inf
