"""Window propagation for labels: no stop that is still to come may be out of reach."""

from typing import NamedTuple

import numpy as np

from tdmip.compiled import inline
from tdmip.labelling.layers import as_sets, has
from tdmip.preprocessing.domain import Domain
from tdmip.problem.checks import Floats, Ints


class Reach(NamedTuple):
    """At stop i after the time `limits[i, k]`, the stop `others[i, k]` is out of reach. Each row rises."""

    required: Ints
    """The set of stops that must be visited before each stop."""
    others: Ints
    limits: Floats


def new_reach(domain: Domain, paths: Floats, backward: bool) -> Reach:
    """`paths` are the two tables of `Preprocessor.quickest_paths`."""
    before = domain.before.T if backward else domain.before
    limits = np.where(before.T, np.inf, -paths[0].T if backward else paths[1].T)
    np.fill_diagonal(limits, np.inf)
    others = limits.argsort(axis=1, kind="stable").copy()
    return Reach(as_sets(before.T), others, np.take_along_axis(limits, others, axis=1).copy())


@inline
def reaches_the_rest(reach: Reach, sets: Ints, group: int, stop: int, time: float) -> bool:
    index = 0
    while reach.limits[stop, index] < time:
        if not has(sets, group, reach.others[stop, index]):
            return False
        index += 1
    return True
