"""The model of the root problem, which is rebuilt when the root shrinks or the formulation refines itself."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from tdmip.branch_and_cut.cutting_planes import cutting_planes
from tdmip.branch_and_cut.model_reader import column_numbers
from tdmip.branch_and_cut.modelling import Built, build
from tdmip.branch_and_cut.node_lp import LpSolution, NodeLp
from tdmip.branch_and_cut.separator import Separator
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.checks import Flags, Floats
from tdmip.problem.errors import InputError

_SHRINKAGE_WORTH_A_NEW_MODEL = 0.8


class RootModel:
    """Nodes and cuts speak of arcs and times, so they survive a new model."""

    def __init__(self, formulation: Any, root: RootProblem, separator: Separator) -> None:
        self.formulation, self._root, self._separator = formulation, root, separator
        self._build()

    def _build(self) -> None:
        built, refines = build(self.formulation, self._root, relaxed=True), hasattr(self.formulation, "refine")
        self._arcs, self._built = len(built.graph.arcs), built if refines else None
        self.lp = NodeLp(built.matrix, self._separator.pool, self._root.ledger, keep_columns=refines)

    def _rebuild(self) -> None:
        self.lp.drop_idle_cuts(1)
        cuts = self.lp.cuts
        self._separator.pool.put(cuts)
        self._build()
        if self.lp.matrix.buckets is not None:  # such an LP is too slow to find its cuts again round by round
            self.lp.add(cuts)

    def follow_root(self) -> None:
        self._root.preprocess()
        if self._root.domain.arcs.sum() < _SHRINKAGE_WORTH_A_NEW_MODEL * self._arcs:
            self._rebuild()

    def solve_root(self, domain: Domain) -> tuple[float, LpSolution]:
        """The best bound of any model, and the solution of the last: cut, refine and rebuild in turn."""
        root, ledger, best = self._root, self._root.ledger, -math.inf
        while True:
            bound, solution = cutting_planes(self.lp, self._separator, root, domain, at_root=True)
            best = max(best, bound)
            if self._built is None or solution.x is None or best > ledger.cutoff:
                return best, solution
            with ledger.statistics.phase("model"):
                shown = _RootSolution(self._built, self.lp, solution, ledger.cutoff)
                refined = self.formulation.refine(shown)
            if refined is None:
                return best, solution
            if not hasattr(refined, "build"):
                raise InputError(
                    f"refine of {self.formulation.name!r} gave {refined!r}. Return a formulation, or None to stop."
                )
            ledger.statistics.counts["refinements"] += 1
            root.narrow(root.domain._replace(arcs=root.domain.arcs & self.lp.affordable(solution, ledger.cutoff)[0]))
            self.formulation, domain = refined, root.domain
            self._rebuild()


class _RootSolution:
    def __init__(self, built: Built, lp: NodeLp, solution: LpSolution, cutoff: float) -> None:
        self.model, self.graph, self.bound, self.cutoff = built.model, built.graph, solution.bound, cutoff
        self._lp, self._solution = lp, solution

    @cached_property
    def _numbers(self) -> dict[int, int]:
        return column_numbers(self.model)

    def _columns(self, variables: Iterable[Any]) -> list[int]:
        listed = variables.values() if hasattr(variables, "values") else variables
        try:
            return [self._numbers[id(variable)] for variable in listed]
        except KeyError:
            raise InputError("refine asked about something that is no variable of solution.model. Use those.") from None

    def values(self, variables: Iterable[Any]) -> Floats:
        assert self._solution.values is not None
        return self._solution.values[self._columns(variables)]

    def affordable(self, variables: Iterable[Any]) -> Flags:
        return self._lp.affordable_columns(self._solution, self.cutoff)[self._columns(variables)]
