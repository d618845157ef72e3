"""Minimum cuts in the support of an LP solution, by networkx or by a compiled maximum flow."""

import numpy as np

from tdmip.compiled import kernel, subroutine
from tdmip.problem.checks import Flags, Floats, Ints
from tdmip.problem.tolerances import CUT_VIOLATION

BACKENDS = ("compiled", "networkx")

# With float capacities networkx can return the right value and a wrong partition.
_SCALE = 2**24


def light_cuts(
    x: Floats, sources: Ints, targets: Ints, removed: Flags, backend: str = "compiled"
) -> tuple[Ints, Flags]:
    """Which of the questions have a cut that weighs less than 1, and the source's side of a minimum one.

    Question k is about the flow from `sources[k]` to `targets[k]` that avoids the stops `removed[k]`.
    The side is the smallest one, and holds no removed stop.
    """
    capacity = np.rint(x.clip(0.0) * _SCALE).astype(np.int64, order="C")
    enough = int((1 - CUT_VIOLATION) * _SCALE)
    sides = np.zeros(removed.shape, dtype=bool)
    sources, targets, removed = sources.copy(), targets.copy(), removed.copy()  # one layout, one compilation
    if backend == "networkx":
        _by_networkx(capacity, sources, targets, removed, enough, sides)
    else:
        tails, heads = np.divmod(np.flatnonzero(capacity + capacity.T), len(x))
        first = np.searchsorted(tails, np.arange(len(x) + 1))
        space = np.empty((2, len(x)), dtype=np.int64)
        _by_augmenting(capacity, capacity.copy(), first, heads, sources, targets, removed, enough, sides, space)
    found = np.flatnonzero(sides.any(axis=1))
    return found, sides[found]


def _by_networkx(capacity: Ints, sources: Ints, targets: Ints, removed: Flags, enough: int, sides: Flags) -> None:
    import networkx as nx  # a tenth of a second that most solves need not spend

    support = [(int(i), int(j), int(capacity[i, j])) for i, j in np.argwhere(capacity)]
    for side, source, target, gone in zip(sides, sources.tolist(), targets.tolist(), removed, strict=True):
        # networkx gives the smallest sink side, so the arcs are reversed.
        graph = nx.DiGraph()
        graph.add_nodes_from((source, target))
        graph.add_weighted_edges_from(((j, i, c) for i, j, c in support if not gone[i] | gone[j]), "capacity")
        value, (_, reached) = nx.minimum_cut(graph, target, source, flow_func=nx.flow.edmonds_karp)
        if value < enough:
            side[list(reached)] = True


@kernel
def _by_augmenting(
    capacity: Ints,
    residual: Ints,
    first: Ints,
    heads: Ints,
    sources: Ints,
    targets: Ints,
    removed: Flags,
    enough: int,
    sides: Flags,
    space: Ints,
) -> None:
    """Edmonds and Karp's algorithm, which stops as soon as the flow is large enough."""
    parent, queue = space[0], space[1]
    for question in range(len(sources)):
        source, target, flow = sources[question], targets[question], 0
        for tail in range(len(parent)):
            for index in range(first[tail], first[tail + 1]):
                head = heads[index]
                residual[tail, head] = 0 if removed[question, head] else capacity[tail, head]
        while flow < enough and _find_path(residual, first, heads, source, target, parent, queue):
            extra, head = enough, target
            while head != source:
                extra, head = min(extra, residual[parent[head], head]), parent[head]
            flow, head = flow + extra, target
            while head != source:
                residual[parent[head], head] -= extra
                residual[head, parent[head]] += extra
                head = parent[head]
        if flow < enough:
            for stop in range(len(parent)):
                sides[question, stop] = parent[stop] >= 0


@subroutine
def _find_path(residual: Ints, first: Ints, heads: Ints, source: int, target: int, parent: Ints, queue: Ints) -> bool:
    for stop in range(len(parent)):
        parent[stop] = -1
    parent[source], queue[0] = source, source
    taken, queued = 0, 1
    while taken < queued:
        tail, taken = queue[taken], taken + 1
        for index in range(first[tail], first[tail + 1]):
            head = heads[index]
            if parent[head] < 0 and residual[tail, head] > 0:
                parent[head], queue[queued], queued = tail, head, queued + 1
                if head == target:
                    return True
    return False


def distinct(rows: Flags) -> list[Flags]:
    """The rows without repeats."""
    return list({row.tobytes(): row for row in rows}.values())
