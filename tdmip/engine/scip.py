"""SCIP, with our cut families inside its tree."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT

from tdmip.engine.cut_pool import as_rows
from tdmip.engine.matrix import Rows
from tdmip.engine.mip_loop import Answer, Handover, rejecting_cuts
from tdmip.engine.separator import is_integral
from tdmip.problem.result import StopReason
from tdmip.problem.tolerances import MIP_FEASIBILITY
from tdmip.separation.cut import Cut, Point

_LAST = -9_000_000
"""The priority that lets every other constraint handler go first."""


class Scip:
    """SCIP never gets a solution of its own.

    Each integer point is replayed, lowers SCIP's objective limit if it is a better tour, and is then cut off.
    So the search ends "infeasible", which says that no tour is within the cutoff.
    """

    def __init__(self, handover: Handover) -> None:
        self._matrix, _, self._search, self._separator = handover
        self._ledger = ledger = self._search.ledger
        self._raised: BaseException | None = None
        self._scip = scip = pyscipopt.Model()
        scip.hideOutput()
        scip.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
        scip.setParams(
            {
                "numerics/feastol": MIP_FEASIBILITY,
                "misc/catchctrlc": False,
                # These reason from the rows alone, and would drop tours that only our handler tells apart.
                "misc/allowstrongdualreds": False,
                "misc/allowweakdualreds": False,
                "misc/usesymmetry": 0,
                "randomization/randomseedshift": ledger.settings.seed % 2**31,
                "limits/totalnodes": -1 if ledger.settings.node_limit is None else ledger.settings.node_limit,
            }
        )
        columns = self._matrix.columns
        self._variables = [
            scip.addVar(vtype="I" if whole else "C", lb=_finite(low), ub=_finite(high), obj=cost)
            for whole, low, high, cost in zip(columns.integer, columns.lower, columns.upper, columns.cost, strict=True)
        ]
        scip.addObjoffset(self._matrix.offset)
        self._add_rows(self._matrix.rows)
        handler = _Handler(self)
        scip.includeConshdlr(
            handler, "tours", "tdmip's cuts", enfopriority=_LAST, chckpriority=_LAST, sepafreq=1, needscons=False
        )
        events = [SCIP_EVENTTYPE.LPSOLVED, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.PRESOLVEROUND]
        scip.attachEventHandlerCallback(lambda *_: self.guarded(self._follow), events)

    def add(self, cuts: Sequence[Cut]) -> None:
        self._add_rows(as_rows(cuts, self._matrix))

    def _add_rows(self, rows: Rows) -> None:
        starts, column, value = rows.starts.tolist(), rows.column.tolist(), rows.value.tolist()
        for row, (low, high) in enumerate(zip(rows.lower.tolist(), rows.upper.tolist(), strict=True)):
            terms = (value[k] * self._variables[column[k]] for k in range(starts[row], starts[row + 1]))
            self._scip.addCons(pyscipopt.ExprCons(pyscipopt.quicksum(terms), lhs=_finite(low), rhs=_finite(high)))
            if row % 256 == 0:
                self._ledger.check()

    def solve(self) -> Answer:
        scip = self._scip
        scip.setParam("limits/time", min(max(self._ledger.clock.remaining, 0.0) + 0.01, 1e20))
        self._lower_limit()
        scip.optimize()
        self._ledger.statistics.counts["nodes"] = scip.getNTotalNodes()
        if self._raised is not None:
            raise self._raised
        if scip.getStatus() == "infeasible":
            return Answer(math.inf, None)
        halt = StopReason.NODE_LIMIT if scip.getStatus() == "totalnodelimit" else StopReason.TIME_LIMIT
        return Answer(scip.getDualbound(), None, halt)

    def guarded(self, action: Callable[[], Any]) -> Any:
        """An exception cannot pass through SCIP, so it stops the run and is raised after it."""
        try:
            if self._raised is None:
                return action()
        except BaseException as raised:
            self._raised = raised
        if self._scip.getStage() != pyscipopt.SCIP_STAGE.INITSOLVE:
            self._scip.interruptSolve()
        return SCIP_RESULT.CUTOFF  # nothing that SCIP concludes from here on is used

    def _follow(self) -> None:
        if self._scip.getStage() == pyscipopt.SCIP_STAGE.SOLVING:
            self._ledger.statistics.counts["nodes"] = self._scip.getNTotalNodes()
            self._ledger.raise_bound(self._scip.getDualbound())
        self._ledger.check()

    def _lower_limit(self) -> None:
        if self._ledger.cutoff < self._scip.getObjlimit():
            self._scip.setObjlimit(self._ledger.cutoff)

    def _point(self, solution: Any) -> Point:
        values = np.array([self._scip.getSolVal(solution, variable) for variable in self._variables])
        matrix, search = self._matrix, self._search
        objective = float(matrix.columns.cost @ values) + matrix.offset
        return search.point(matrix.arc_values(values), objective, search.root, matrix.stage_values(values))

    def check(self, solution: Any) -> None:
        self._search.offer_point(self._point(solution).x)

    def enforce(self) -> Any:
        point = self._point(None)
        x, objective = point.x, point.objective
        if not is_integral(x):
            return SCIP_RESULT.SOLVELP
        self._search.offer_point(x)
        self._lower_limit()
        self.add(rejecting_cuts(x, objective, self._separator, self._search))
        return SCIP_RESULT.CONSADDED

    def separate(self) -> Any:
        self._lower_limit()
        scip = self._scip
        cuts = self._separator.cuts(self._point(None))
        rows, result = as_rows(cuts, self._matrix), SCIP_RESULT.SEPARATED if cuts else SCIP_RESULT.DIDNOTFIND
        for index, (low, high) in enumerate(zip(rows.starts, rows.starts[1:], strict=False)):
            row = scip.createEmptyRowUnspec("cut", lhs=rows.lower[index], local=False, removable=True)
            scip.cacheRowExtensions(row)
            for column, value in zip(rows.column[low:high].tolist(), rows.value[low:high].tolist(), strict=True):
                scip.addVarToRow(row, scip.getTransformedVar(self._variables[column]), value)
            scip.flushRowExtensions(row)
            if scip.addCut(row):
                result = SCIP_RESULT.CUTOFF
            scip.releaseRow(row)
        return result

    def lock(self, kind: Any, count: int) -> None:
        for variable in self._variables:
            self._scip.addVarLocksType(self._scip.getTransformedVar(variable), kind, count, count)


class _Handler(pyscipopt.Conshdlr):
    def __init__(self, owner: Scip) -> None:
        self._owner = owner

    def conscheck(self, _constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        self._owner.guarded(lambda: self._owner.check(solution))
        return {"result": SCIP_RESULT.INFEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._owner.guarded(self._owner.enforce)}

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.SOLVELP}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return {"result": self._owner.guarded(self._owner.separate)}

    def conslock(self, _constraint: Any, kind: Any, positive: int, negative: int) -> None:
        self._owner.lock(kind, positive + negative)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
