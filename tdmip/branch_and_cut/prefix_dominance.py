"""Deletes the arcs that would continue the fixed start of a tour worse than another order of the same stops does."""

from typing import Any, NamedTuple

import numpy as np

from tdmip.branch_and_cut.branching import fixed_prefix
from tdmip.compiled import inline, kernel, subroutine
from tdmip.network.functions import VALUE, ArcFunctions, arrival, piece_at
from tdmip.network.starts import StartCosts, start_cost, start_costs
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.checks import Flags, Floats, Ints
from tdmip.problem.objectives import Form

_REACH = 15
"""How many of the last stops are reordered."""

_BYTES_PER_ENTRY, _MOST_ENTRIES = 2000, 500_000

History = tuple[float, float, int, Any]
"""The time, the cost and the stop at the end of a prefix, and the history of the prefix before it."""


class _Data(NamedTuple):
    """The instance's own windows, since a node's were narrowed by reasoning about this very prefix."""

    arcs: ArcFunctions
    earliest: Floats
    latest: Floats
    costs: Floats
    starts: StartCosts


class PrefixDominance:
    """For a fixed departure, without side constraints or a route limit.

    A prefix is dominated by another with the same stops and the same last one that is no later and no dearer, and
    whose history is the smaller tuple. The swap makes the whole tour's history smaller, and the tour no worse. So of
    the optimal tours, the one with the least history has no dominated prefix, whatever has been searched so far.
    """

    def __init__(self, root: RootProblem) -> None:
        network, self._root = root.network, root
        costs = network.costs if network.instance.criterion.form == Form.ARC_SUM else np.zeros_like(network.costs)
        self._data = _Data(network.arcs, network.earliest, network.latest, costs, start_costs(network.instance))
        self._along, self._onwards = np.empty((2, 2, network.size))
        self._order = np.empty(network.size, dtype=np.int64)
        self._known: dict[tuple[int, int], list[History]] = {}
        self._room = min(_MOST_ENTRIES, root.ledger.memory_left() // _BYTES_PER_ENTRY)

    def prune(self, domain: Domain) -> bool:
        """Delete arcs of `domain` in place. False if it has no undominated tour."""
        path, along, onwards = fixed_prefix(domain), self._along, self._onwards
        heads = domain.arcs[path[-1]].copy()
        if len(path) == 1 or not heads.any():
            return True
        if not _continue(self._data, self._root.domain.before, path, heads, along, onwards, self._order):
            return False
        if len(self._known) > self._room:
            self._known.clear()
        stops = 0
        history: Any = None
        for stop, time, cost in zip(path.tolist(), *along.tolist(), strict=False):
            stops, history = stops | 1 << stop, (time, cost, stop, history)
            if self._is_dominated(stops, history):
                return False
        times, costs = onwards.tolist()
        for head in np.flatnonzero(heads).tolist():
            heads[head] = not self._is_dominated(stops | 1 << head, (times[head], costs[head], head, history))
        self._root.ledger.statistics.counts["arcs_dominated"] += int(domain.arcs[path[-1]].sum() - heads.sum())
        domain.arcs[path[-1]] = heads
        return bool(heads.any())

    def _is_dominated(self, stops: int, history: History) -> bool:
        """Against the prefixes met so far, which it then joins."""
        rivals = self._known.setdefault((stops, history[2]), [])
        for rival in rivals:
            if rival[0] <= history[0] and rival[1] <= history[1]:
                if rival == history:
                    return False
                if rival < history:
                    return True
        rivals[:] = [history, *(rival for rival in rivals if rival[0] < history[0] or rival[1] < history[1])]
        return False


@kernel
def _continue(
    data: _Data, before: Flags, path: Ints, heads: Flags, along: Floats, onwards: Floats, order: Ints
) -> bool:
    """Fill in the time and the cost `along` the path, and `onwards` at each of `heads`. False if it is infeasible.

    A head is struck off if it is reached better after the path's last stops are reordered: two blocks of them change
    places, and one of the two may be reversed.
    """
    size = len(path)
    along[0, 0], along[1, 0] = data.earliest[0], 0.0
    for k in range(1, size):
        along[0, k], along[1, k] = _step(data, path[k - 1], path[k], along[0, k - 1], along[1, k - 1])
        if along[0, k] == np.inf or _precedes_any(before, path, k, 0):
            return False
    for head in range(len(heads)):
        if heads[head]:
            onwards[0, head], onwards[1, head] = _step(data, path[-1], head, along[0, size - 1], along[1, size - 1])
            for stop in path:
                heads[head] &= onwards[0, head] < np.inf and stop != head and not before[head, stop]
    for first in range(max(1, size - _REACH), size - 1):
        order[first - 1] = path[first - 1]
        for second in range(first + 1, size):
            moved = size - second
            for reversed_block in range(3):
                for k in range(moved):
                    order[first + k] = path[size - 1 - k if reversed_block == 1 else second + k]
                for k in range(second - first):
                    order[first + moved + k] = path[second - 1 - k if reversed_block == 2 else first + k]
                _strike_off(data, before, order[:size], first, along, heads, onwards)
    return True


@subroutine
def _strike_off(
    data: _Data, before: Flags, order: Ints, first: int, along: Floats, heads: Flags, onwards: Floats
) -> None:
    """`order` leaves the path at the position `first`."""
    time, cost = along[0, first - 1], along[1, first - 1]
    for k in range(first, len(order)):
        time, cost = _step(data, order[k - 1], order[k], time, cost)
        if time == np.inf or _precedes_any(before, order, k, first):
            return
    for head in range(len(heads)):
        if heads[head] and time <= onwards[0, head]:
            ready, total = _step(data, order[-1], head, time, cost)
            no_worse = ready <= onwards[0, head] and total <= onwards[1, head]
            heads[head] = not (no_worse and (ready < onwards[0, head] or total < onwards[1, head]))


@inline
def _precedes_any(before: Flags, order: Ints, position: int, first: int) -> bool:
    for k in range(first, position):
        if before[order[position], order[k]]:
            return True
    return False


@subroutine
def _step(data: _Data, tail: int, head: int, time: float, cost: float) -> tuple[float, float]:
    """The time and the cost at `head`; infinity if it is late.

    Neither falls when `time` or `cost` rises, not even by rounding: two prefixes could otherwise dominate each other.
    """
    arcs = data.arcs
    ready = arrival(arcs, tail, head, time)
    if not arcs.constant and ready < np.inf:
        following = piece_at(arcs, tail, head, time) + 1
        if following < arcs.first[tail, head + 1]:
            ready = min(ready, arcs.pieces[following, VALUE])
    ready = max(ready, data.earliest[head])
    if ready > data.latest[head]:
        return np.inf, np.inf
    return ready, cost + data.costs[tail, head] + start_cost(data.starts, head, ready)
