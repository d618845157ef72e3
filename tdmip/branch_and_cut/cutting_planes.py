"""The cutting-plane loop at one node."""

import math

from tdmip.branch_and_cut.node_lp import Relaxation, Relaxed
from tdmip.branch_and_cut.separator import Separator, is_integral
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import Search

_ROOT_ROUNDS = 50
_NODE_ROUNDS = 2
_STALL_ROUNDS = 3
_STALL_SHARE = 0.01


def cutting_planes(
    relaxation: Relaxation, separator: Separator, search: Search, domain: Domain, at_root: bool
) -> tuple[float, Relaxed]:
    """The best bound of any round, and the last round's solution. An integer point always gets its round."""
    ledger, bounds = search.ledger, [-math.inf]
    rounds = _ROOT_ROUNDS if at_root else _NODE_ROUNDS
    while True:
        relaxed = relaxation.solve(ledger.cutoff)
        bounds.append(max(bounds[-1], relaxed.bound))
        integral = relaxed.x is not None and is_integral(relaxed.x)
        if at_root and math.isfinite(relaxed.bound):
            ledger.statistics.facts.setdefault("lp_bound", relaxed.bound)
        if relaxed.x is not None and integral:
            search.offer_point(relaxed.x)
        if at_root:
            ledger.raise_bound(bounds[-1])
        solves = len(bounds) - 1
        if relaxed.x is None or bounds[-1] > ledger.cutoff or solves > _ROOT_ROUNDS + rounds:
            return bounds[-1], relaxed
        if not integral and (solves > rounds or _stalled(bounds, ledger.cutoff)):
            return bounds[-1], relaxed
        cuts = separator.cuts(search.point(relaxed.x, relaxed.objective, domain, relaxed.y))
        if not cuts:
            return bounds[-1], relaxed
        relaxation.add(cuts)


def _stalled(bounds: list[float], cutoff: float) -> bool:
    """Whether the last rounds have closed next to nothing of the gap."""
    if len(bounds) <= _STALL_ROUNDS + 1:
        return False
    gap = min(cutoff, 1.1 * bounds[-1]) - bounds[-1]
    return bounds[-1] - bounds[-1 - _STALL_ROUNDS] <= _STALL_SHARE * gap
