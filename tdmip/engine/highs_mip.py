"""HiGHS's own MIP solver."""

import math
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from tdmip.engine import highs
from tdmip.engine.cut_pool import as_rows
from tdmip.engine.mip_loop import Answer, Handover
from tdmip.problem.result import StopReason
from tdmip.problem.tolerances import IMPROVEMENT, MIP_FEASIBILITY
from tdmip.run.clock import Halt
from tdmip.separation.cut import Cut

_STATUS = highspy.HighsModelStatus


class HighsMip:
    def __init__(self, handover: Handover) -> None:
        self._matrix, self._search, self._ledger = handover.matrix, handover.search, handover.search.ledger
        settings = self._ledger.settings
        highspy.Highs.resetGlobalScheduler(True)  # the first run in a process fixes the number of threads
        self._highs = highs.load(
            self._matrix,
            threads=settings.threads,
            random_seed=settings.seed % 2**31,
            mip_rel_gap=0.0,
            mip_abs_gap=IMPROVEMENT / 2,
            mip_feasibility_tolerance=MIP_FEASIBILITY,
        )
        whole = np.flatnonzero(self._matrix.columns.integer).astype(np.int32)
        kinds = np.full(len(whole), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        highs.checked(self._highs.changeColsIntegrality(len(whole), whole, kinds), "mark integers")
        self._raised: BaseException | None = None
        self._nodes_before = 0
        for callback in (self._highs.cbMipInterrupt, self._highs.cbSimplexInterrupt):
            callback.subscribe(lambda event: event.interrupt(self._must_stop()))
        self._highs.cbMipInterrupt.subscribe(lambda event: self._guarded(self._follow, event.data_out))
        self._highs.cbMipImprovingSolution.subscribe(lambda event: self._guarded(self._take, event.data_out))

    def add(self, cuts: Sequence[Cut]) -> None:
        highs.add_rows(self._highs, as_rows(cuts, self._matrix))

    def solve(self) -> Answer:
        solver, counts, node_limit = (self._highs, self._ledger.statistics.counts, self._ledger.settings.node_limit)
        self._nodes_before = counts["nodes"]
        highs.set_options(solver, time_limit=max(self._ledger.clock.remaining, 0.0) + 0.01)
        if node_limit is not None:
            if counts["nodes"] >= node_limit:
                raise Halt(StopReason.NODE_LIMIT)
            highs.set_options(solver, mip_max_nodes=min(node_limit - counts["nodes"], 2**31 - 1))
        self._start_from_best_tour()
        solver.run()
        if solver.getModelStatus() == _STATUS.kInfeasible and self._ledger.best is None and self._raised is None:
            highs.set_options(solver, presolve="off", time_limit=max(self._ledger.clock.remaining, 0.0) + 0.01)
            solver.run()  # its presolve has been seen to call a feasible model infeasible
        status, info = solver.getModelStatus(), solver.getInfo()
        counts["nodes"] = self._nodes_before + max(info.mip_node_count, 1)
        if self._raised is not None:
            raise self._raised
        if status == _STATUS.kInfeasible:
            return Answer(math.inf, None)
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit):
            return Answer(-math.inf, None)
        solution = solver.getSolution()
        x = self._matrix.arc_values(np.array(solution.col_value)) if solution.value_valid else None
        bound = info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf
        halts = {_STATUS.kSolutionLimit: StopReason.NODE_LIMIT, _STATUS.kTimeLimit: StopReason.TIME_LIMIT}
        return Answer(bound, x, halts.get(status))

    def _start_from_best_tour(self) -> None:
        """Rule out the arcs off the tour; HiGHS completes the rest. A model cut off at the tour has no start."""
        tour, search = self._search.best_tour, self._search
        if tour is not None and search.preprocessor.level != "full":
            arcs = self._matrix.columns.arc
            unused = np.flatnonzero((arcs >= 0) & ~np.isin(arcs, tour[:-1] * self._matrix.size + tour[1:]))
            if len(unused):
                self._highs.setSolution(len(unused), unused.astype(np.int32), np.zeros(len(unused)))

    def _must_stop(self) -> bool:
        return self._raised is not None or self._ledger.clock.expired

    def _guarded(self, action: Any, data: Any) -> None:
        """An exception that passed through HiGHS would lose its state, so it is raised after the run."""
        try:
            if self._raised is None:
                action(data)
        except BaseException as raised:
            self._raised = raised

    def _follow(self, data: Any) -> None:
        self._ledger.statistics.counts["nodes"] = self._nodes_before + max(data.mip_node_count, 0)
        if math.isfinite(data.mip_dual_bound):
            self._ledger.raise_bound(data.mip_dual_bound)
        self._ledger.check()

    def _take(self, data: Any) -> None:
        self._search.offer_point(self._matrix.arc_values(np.array(data.mip_solution)))
