"""The table of an `exact` step: layer by layer, the undominated paths that the checker's rules cannot refute."""

from typing import NamedTuple

import numpy as np

from tdmip.certificates.checker import Penalties, Proof, Relaxed, Side, covers, extend, has, owed, segment
from tdmip.compiled import inline, kernel
from tdmip.problem.checks import Ints

_CHILDREN_A_SLICE, _PARENTS_A_SLICE, _MOST_CANDIDATES = 200_000, 20_000, 50_000
_TIE = 3
"""A segment is lowered by this many ticks, so that it covers those that differ from it by rounding alone."""


class Search(NamedTuple):
    """With neither `labels` nor a `tour`, there were too many labels at that `depth`."""

    labels: Ints | None
    tour: list[int] | None
    """From the depot to the sink. The checker's rules cannot tell it from a tour within the bound."""
    least: int
    """In ticks, the value that those rules give the tour."""
    depth: int


def exact_labels(proof: Proof, direction: int, most: int) -> Search:
    side, words = proof.side(direction), proof.penalties.sets.shape[1]
    layers, parents, total = [proof.first_label(side)], [], 0
    for depth in range(1, proof.network.size):
        if (children := _children(proof, side, proof.relaxed[1 - direction], layers[-1], most - total)) is None:
            return Search(None, None, 0, depth)
        if len(children) == 0:
            return Search(np.vstack([layers[0][:0], *layers[1:]]), None, 0, depth)
        children = children[np.lexsort(children[:, words + 1 : 0 : -1].T)]
        layers.append(children[:, :-1].copy())
        parents.append(children[:, -1].astype(np.int32))
        total += len(children)
    ends, weight = layers[-1], side.weights[side.target]
    values = np.minimum(weight * ends[:, words + 3] - ends[:, words + 2], weight * ends[:, -1] - ends[:, -2])
    if proof.objective == "makespan":  # backwards, the time at the depot is the room that is left
        values = ends[:, -1] - proof.times[1, -1] * direction
    index, path = int(values.argmin()), []
    for layer, parent in zip(layers[:0:-1], parents[::-1], strict=True):
        path.append(int(layer[index, words + 1]))
        index = int(parent[index])
    path.append(side.source)
    return Search(None, path if direction else path[::-1], int(values.min()), depth)


def _children(proof: Proof, side: Side, rest: Relaxed, layer: Ints, most: int) -> Ints | None:
    """The next layer, with each label's parent in one more column; None if it has more than `most` labels."""
    spare = int(np.diff(side.segments.first).max()) + 1
    candidates = np.empty((_MOST_CANDIDATES + spare, 5), np.int64)
    buffer = np.empty((_CHILDREN_A_SLICE, layer.shape[1] + 1), np.int64)
    parts, done = [], 0
    while done < len(layer):
        reached, count = _extend_groups(side, proof.penalties, rest, layer, done, candidates, buffer)
        if reached == done or (most := most - count) < 0:
            return None
        parts.append(buffer[:count].copy())
        done = reached
        proof.check()
    return np.vstack(parts)


@kernel
def _extend_groups(
    side: Side, prices: Penalties, rest: Relaxed, layer: Ints, start: int, candidates: Ints, children: Ints
) -> tuple[int, int]:
    """Extend the labels from `start` on, a set at a time. Returns the first one left, and the number of children."""
    words, low, count = prices.sets.shape[1], start, 0
    while low < min(len(layer), start + _PARENTS_A_SLICE):
        high, due, before = low + 1, owed(prices, layer[low]), count
        while high < len(layer) and _same_set(layer, low, high, words):
            high += 1
        for head in range(len(side.arcs)):
            found = 0
            for parent in range(low, low if has(layer[low], head) else high):
                if side.arcs[layer[parent, words + 1], head]:
                    for _ in range(extend(side, prices, rest, layer[parent], due, head, candidates[found:])):
                        candidates[found, 4], found = parent, found + 1
                    if found > _MOST_CANDIDATES:
                        return low, before
            while found > 0:
                if count == len(children):
                    return low, before
                found, count = _keep_best(layer, words, head, candidates, found, children[count]), count + 1
        low = high
    return low, count


@inline
def _same_set(layer: Ints, one: int, other: int, words: int) -> bool:
    for column in range(1, words + 1):
        if layer[one, column] != layer[other, column]:
            return False
    return True


@inline
def _keep_best(layer: Ints, words: int, head: int, candidates: Ints, found: int, child: Ints) -> int:
    """Make a child of a candidate that no other covers, and drop all that it covers. Returns how many are left."""
    best = 0
    for row in range(1, found):
        for column, sign in ((2, -1), (3, 1), (0, 1), (1, 1)):
            if candidates[row, column] != candidates[best, column]:
                best = row if sign * candidates[row, column] < sign * candidates[best, column] else best
                break
    (x0, y0, x1, y1), parent = segment(candidates, best), candidates[best, 4]
    if len(child) > words + 5:
        y0, y1 = y0 - _TIE, y1 - _TIE
    for column in range(words + 1):
        child[column] = layer[parent, column]
    child[0], child[words + 1], child[-1] = child[0] + 1, head, parent
    child[1 + (head >> 6)] |= 1 << (head & 63)
    child[words + 2], child[words + 3], child[-3], child[-2] = x0, y0, x1, y1
    left = 0
    for row in range(found):
        if row != best and not covers((x0, y0, x1, y1), segment(candidates, row)):
            for column in range(5):
                candidates[left, column] = candidates[row, column]
            left += 1
    return left
