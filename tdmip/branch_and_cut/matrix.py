"""A linear model as arrays."""

from dataclasses import dataclass

import numpy as np

from tdmip.problem.checks import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower <= A x <= upper`, where entry k of A stands in `row[k]` and `column[k]`, sorted by row."""

    row: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def starts(self) -> Ints:
        return np.searchsorted(self.row, np.arange(len(self) + 1))

    def kept(self, keep: Flags) -> "Rows":
        entries = keep[self.row]
        row = (np.cumsum(keep) - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.value[entries], self.lower[keep], self.upper[keep])

    def followed_by(self, more: "Rows") -> "Rows":
        return Rows(
            np.concatenate((self.row, more.row + len(self))),
            np.concatenate((self.column, more.column)),
            np.concatenate((self.value, more.value)),
            np.concatenate((self.lower, more.lower)),
            np.concatenate((self.upper, more.upper)),
        )


@dataclass(frozen=True, eq=False)
class Columns:
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    arc: Ints
    """`tail * size + head` of the arc whose value the column is a part of, or -1."""
    stage: Ints
    """In a layered model, the stage at which it is that arc; otherwise -1."""
    stop: Ints
    """The stop whose ready time the column is, or -1."""
    last_start: Floats
    """On a piece of an arc, the latest ready time at the tail; otherwise infinity."""
    first_arrival: Floats
    """On a piece of an arc, the earliest arrival at the head; otherwise -infinity."""

    def __len__(self) -> int:
        return len(self.cost)

    @classmethod
    def plain(cls, cost: Floats, lower: Floats, upper: Floats, integer: Flags) -> "Columns":
        """Columns that stand for no arc, stop or piece."""
        arc, stage, stop = np.full((3, len(cost)), -1)
        return cls(
            cost, lower, upper, integer, arc, stage, stop, np.full(len(cost), np.inf), np.full(len(cost), -np.inf)
        )


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise `columns.cost @ x + offset` subject to `rows`, on a network of `size` stops."""

    columns: Columns
    rows: Rows
    offset: float
    size: int

    def arc_values(self, values: Floats) -> Floats:
        """The solution as a matrix over the arcs."""
        totals = np.bincount(self.columns.arc + 1, values, self.size**2 + 1)
        return np.asarray(totals[1:], dtype=float).reshape(self.size, self.size)

    def stage_values(self, values: Floats) -> Floats | None:
        """For a layered model, the solution by stage and arc."""
        layered = np.flatnonzero(self.columns.stage >= 0)
        if len(layered) == 0:
            return None
        y = np.zeros((self.size - 1, self.size**2))
        np.add.at(y, (self.columns.stage[layered], self.columns.arc[layered]), values[layered])
        return y.reshape(-1, self.size, self.size)
