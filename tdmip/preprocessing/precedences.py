"""The precedence rules of Montero, Mendez-Diaz and Miranda-Bront (2016), section 4.1."""

from tdmip.compiled import kernel
from tdmip.preprocessing.domain import CHANGED, EMPTY, SAME, Domain
from tdmip.problem.checks import Flags


@kernel
def order_by_windows(domain: Domain) -> int:
    """A stop that closes before another opens comes first. (The paper prints this backwards.)"""
    changed = False
    for first in range(len(domain.earliest)):
        for second in range(len(domain.earliest)):
            if domain.latest[first] < domain.earliest[second] and not domain.before[first, second]:
                domain.before[first, second] = True
                changed = True
    return CHANGED if changed else SAME


@kernel
def close_precedences(before: Flags) -> int:
    """Warshall's transitive closure. A cycle leaves no tour."""
    size = len(before)
    known = before.sum()
    for middle in range(size):
        onwards = before[middle]
        for first in range(size):
            if before[first, middle] and first != middle:
                row = before[first]
                for last in range(size):
                    row[last] |= onwards[last]
    for stop in range(size):
        if before[stop, stop]:
            return EMPTY
    return CHANGED if before.sum() > known else SAME
