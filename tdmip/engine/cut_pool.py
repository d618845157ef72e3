"""Every cut found so far, kept over the arcs so that it outlives any one LP."""

from collections.abc import Iterable, Sequence

import numpy as np

from tdmip.engine.matrix import Matrix, Rows
from tdmip.problem.checks import Floats
from tdmip.problem.tolerances import CUT_VIOLATION, OPTIMALITY
from tdmip.separation.cut import Cut

_MOST_ENTRIES = 200_000


def is_violated(cut: Cut, x: Floats, objective: float) -> bool:
    return cut.violation(x, objective) > _threshold(cut)


def _threshold(cut: Cut) -> float:
    # A cut on the objective must bite right up to the optimality tolerance.
    return CUT_VIOLATION if cut.objective_weight == 0 else OPTIMALITY * max(1.0, abs(cut.at_least)) / 100


class CutPool:
    """Cuts that have left the LP wait here. When the pool is full, the oldest are forgotten."""

    def __init__(self) -> None:
        self._cuts: list[Cut] = []
        self._stacked: tuple[np.ndarray, ...] = ()

    def put(self, cuts: Iterable[Cut]) -> None:
        newest_first = [*cuts, *self._cuts]
        fitting = np.searchsorted(np.cumsum([len(cut.tails) for cut in newest_first]), _MOST_ENTRIES)
        self._cuts, self._stacked = newest_first[:fitting], ()

    def violated(self, x: Floats, objective: float) -> list[Cut]:
        if not self._cuts:
            return []
        if not self._stacked:
            cuts = self._cuts
            self._stacked = (
                np.repeat(np.arange(len(cuts)), [len(cut.tails) for cut in cuts]),
                np.concatenate([cut.tails * len(x) + cut.heads for cut in cuts]),
                np.concatenate([cut.weights for cut in cuts]),
                np.array([cut.objective_weight for cut in cuts]),
                np.array([cut.at_least - _threshold(cut) for cut in cuts]),
            )
        owner, arcs, weights, objective_weights, limits = self._stacked
        sums = np.bincount(owner, weights * x.ravel()[arcs], len(limits)) + objective_weights * objective
        return [self._cuts[index] for index in np.flatnonzero(sums < limits)]


def as_rows(cuts: Sequence[Cut], matrix: Matrix) -> Rows:
    """The cuts over the columns of a model."""
    dense = np.zeros((len(cuts), len(matrix.columns)))
    by_arc = np.zeros(matrix.size**2 + 1)  # its last entry stays 0, for the columns of no arc
    for row, cut in zip(dense, cuts, strict=True):
        arcs = cut.tails * matrix.size + cut.heads
        np.add.at(by_arc, arcs, cut.weights)
        row[:] = by_arc[matrix.columns.arc]
        by_arc[arcs] = 0.0
        if cut.objective_weight != 0:
            row += cut.objective_weight * matrix.columns.cost
    rows, columns = np.nonzero(dense)
    lower = np.array([cut.at_least - cut.objective_weight * matrix.offset for cut in cuts])
    return Rows(rows, columns, dense[rows, columns], lower, np.full(len(cuts), np.inf))
