"""The cutting-plane loop at one node."""

import math

from tdmip.branch_and_cut.node_lp import LpSolution, NodeLp
from tdmip.branch_and_cut.separator import Separator, is_integral
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.separation.cut import Point

_ROOT_ROUNDS = 50
_NODE_ROUNDS = 2
_STALL_ROUNDS = 3
_STALL_SHARE = 0.01


def cutting_planes(
    lp: NodeLp, separator: Separator, root: RootProblem, domain: Domain, at_root: bool
) -> tuple[float, LpSolution]:
    """The best bound of any round, and the last round's solution. An integer point always gets its round."""
    ledger, bounds = root.ledger, [-math.inf]
    rounds = _ROOT_ROUNDS if at_root else _NODE_ROUNDS
    while True:
        solution = lp.solve(ledger.cutoff)
        bounds.append(max(bounds[-1], solution.bound))
        integral = solution.x is not None and is_integral(solution.x)
        if at_root and math.isfinite(solution.bound):
            ledger.statistics.facts.setdefault("lp_bound", solution.bound)
        if solution.x is not None and integral:
            root.offer_point(solution.x)
        if at_root:
            ledger.raise_bound(bounds[-1])
        solves = len(bounds) - 1
        if solution.x is None or bounds[-1] > ledger.cutoff or solves > _ROOT_ROUNDS + rounds:
            return bounds[-1], solution
        if not integral and (solves > rounds or _stalled(bounds, ledger.cutoff)):
            return bounds[-1], solution
        cuts = separator.cuts(Point.at(root, solution.x, solution.objective, domain, solution.y))
        if not cuts:
            return bounds[-1], solution
        lp.add(cuts)


def _stalled(bounds: list[float], cutoff: float) -> bool:
    """Whether the last rounds have closed next to nothing of the gap."""
    if len(bounds) <= _STALL_ROUNDS + 1:
        return False
    gap = min(cutoff, 1.1 * bounds[-1]) - bounds[-1]
    return bounds[-1] - bounds[-1 - _STALL_ROUNDS] <= _STALL_SHARE * gap
