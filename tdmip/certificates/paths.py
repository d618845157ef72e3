"""The table of a `paths` step: how early each stop can be reached after each other."""

import numpy as np

from tdmip.certificates.checker import NEVER, Proof, Side, step
from tdmip.compiled import kernel
from tdmip.problem.checks import Flags, Ints


def quickest_paths(proof: Proof, direction: int) -> Ints:
    side, size = proof.side(direction), proof.network.size
    before, table = proof.before.T if direction else proof.before, np.full((size, size), NEVER)
    for start in range(size):
        _search(side, start, ~before[:, start], table[start])
        proof.check()
    return table


@kernel
def _search(side: Side, start: int, pending: Flags, times: Ints) -> None:
    """Dijkstra's algorithm, over the stops that are `pending`."""
    tail, times[start] = start, side.earliest[start]
    while tail >= 0:
        pending[tail], nearest, least = False, -1, NEVER
        for head in range(len(times)):
            if pending[head]:
                if side.arcs[tail, head] and times[head] > max(side.earliest[head], times[tail]):
                    times[head] = min(times[head], step(side, tail, head, times[tail]))
                if times[head] < least:
                    nearest, least = head, times[head]
        tail = nearest
