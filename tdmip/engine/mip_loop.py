"""Solving with a MIP solver that takes no cuts in its tree: root cuts, then solve and cut in turn."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from tdmip.engine.matrix import Matrix
from tdmip.engine.modelling import build_matrix, new_separator
from tdmip.engine.relaxation import Relaxation
from tdmip.engine.rounds import cutting_planes
from tdmip.engine.search import Search
from tdmip.engine.separator import Separator
from tdmip.models.formulation import Formulation
from tdmip.problem.checks import Floats
from tdmip.problem.result import StopReason
from tdmip.run.clock import Halt
from tdmip.separation.cut import Cut


class Answer(NamedTuple):
    """What one run of a MIP solver found. The bound of an infeasible model is infinity."""

    bound: float
    x: Floats | None
    halt: StopReason | None = None


class MipSolver(Protocol):
    def add(self, cuts: Sequence[Cut]) -> None: ...

    def solve(self) -> Answer: ...


class Handover(NamedTuple):
    """What a MIP solver is made from."""

    matrix: Matrix
    model: Any
    search: Search
    separator: Separator


def solve_by_mip(formulation: Formulation, search: Search, new_solver: Callable[[Handover], MipSolver]) -> None:
    """Tours are replayed as ever, but the bounds are the solver's own and carry its tolerances."""
    ledger = search.ledger
    separator = new_separator(formulation, search)
    matrix, model = build_matrix(formulation, search, relaxed=False)
    relaxation = Relaxation(matrix, separator.pool, ledger)
    cutting_planes(relaxation, separator, search, search.root, at_root=True)
    relaxation.drop_idle_cuts(1)
    ledger.statistics.facts["root_bound"] = ledger.bound
    solver = new_solver(Handover(matrix, model, search, separator))
    solver.add(relaxation.cuts)
    while True:
        with ledger.statistics.phase("mip"):
            answer = solver.solve()
        ledger.statistics.counts["mip_solves"] += 1
        if answer.x is not None:
            search.offer_point(answer.x)
        ledger.raise_bound(answer.bound)
        ledger.check()
        if answer.halt is not None or answer.x is None:
            raise Halt(answer.halt or StopReason.FINISHED)
        solver.add(rejecting_cuts(answer.x, answer.bound, separator, search))


def rejecting_cuts(x: Floats, objective: float, separator: Separator, search: Search) -> list[Cut]:
    """Cuts against an integer point that has been offered, and so is no tour within the cutoff.

    The last forbids just this set of arcs, which guarantees progress whatever the families find.
    """
    x = x.round()
    cuts = separator.cuts(search.point(x, objective if math.isfinite(objective) else 0.0, search.root))
    tails, heads = np.nonzero(x)
    return [*cuts, Cut(tails, heads, -np.ones(len(tails)), 1.0 - len(tails))]
