"""The one place where numbers cross between our side and another solver's."""

from collections.abc import Sequence
from dataclasses import replace

from tdmip.engine.cut_pool import as_rows
from tdmip.engine.matrix import Matrix, Rows
from tdmip.problem.checks import Floats
from tdmip.separation.cut import Cut


class Translation:
    """The solver's model has our columns in our order, but no constant in its objective.

    A large constant would blur the solver's relative tolerances and the digits that it prints.
    """

    def __init__(self, ours: Matrix) -> None:
        self._ours = ours

    def their_matrix(self) -> Matrix:
        return replace(self._ours, offset=0.0)

    def their_rows(self, cuts: Sequence[Cut]) -> Rows:
        return as_rows(cuts, self._ours)

    def their_objective(self, objective: float) -> float:
        return objective - self._ours.offset

    def their_gap(self, gap: float) -> float:
        """A difference between two objective values."""
        return gap

    def our_objective(self, objective: float) -> float:
        """Also for bounds, infinite ones included."""
        return objective + self._ours.offset

    def our_values(self, values: Floats) -> Floats:
        return values
