"""The window rules of Montero, Mendez-Diaz and Miranda-Bront (2016), section 4.1.

Applying a rule over predecessors or successors until nothing changes is a quickest-path search, so that is
how they are computed. No rule assumes the triangle inequality.
"""

import numpy as np

from tdmip.compiled import as_int, inline, kernel, subroutine
from tdmip.network.functions import ArcFunctions, arrival, latest_ready
from tdmip.preprocessing.domain import CHANGED, EMPTY, SAME, Domain
from tdmip.problem.checks import Floats, Ints
from tdmip.problem.tolerances import PROGRESS, TIME_ABSOLUTE, TIME_RELATIVE


@inline
def raise_earliest(domain: Domain, stop: int, time: float) -> bool:
    """Returns whether the step is large enough to count."""
    counts = time > domain.earliest[stop] + PROGRESS
    domain.earliest[stop] = max(domain.earliest[stop], time)
    return counts


@inline
def lower_latest(domain: Domain, stop: int, time: float) -> bool:
    counts = time < domain.latest[stop] - PROGRESS
    domain.latest[stop] = min(domain.latest[stop], time)
    return counts


@inline
def outcome(domain: Domain, changed: bool) -> int:
    for stop in range(len(domain.earliest)):
        if domain.earliest[stop] > domain.latest[stop]:
            return EMPTY
    return CHANGED if changed else SAME


@subroutine
def earliest_from(arcs: ArcFunctions, domain: Domain, source: int, times: Floats, pending: Ints) -> None:
    """Fill `times` with how early each stop can be ready after `source`; infinity if it cannot follow."""
    count = 0
    for stop in range(len(times)):
        times[stop] = np.inf
        if stop != source and not domain.before[stop, source]:
            pending[count] = stop
            count += 1
    tail = source
    times[tail] = domain.earliest[tail]
    while count > 0:
        nearest, least = 0, np.inf
        for index in range(count):
            head = pending[index]
            if domain.arcs[tail, head] and times[head] > domain.earliest[head]:
                ready = max(arrival(arcs, tail, head, times[tail]), domain.earliest[head])
                if ready <= domain.latest[head] and ready < times[head]:
                    times[head] = ready
            if times[head] < least:
                nearest, least = index, times[head]
        if least == np.inf:
            return
        tail = pending[nearest]
        count -= 1
        pending[nearest] = pending[count]


@subroutine
def latest_to(arcs: ArcFunctions, domain: Domain, target: int, times: Floats, pending: Ints) -> None:
    """Fill `times` with how late each stop can be ready ahead of `target`; -inf if it cannot precede."""
    count = 0
    for stop in range(len(times)):
        times[stop] = -np.inf
        if stop != target and not domain.before[target, stop]:
            pending[count] = stop
            count += 1
    head = target
    times[head] = domain.latest[head]
    while count > 0:
        nearest, most = 0, -np.inf
        for index in range(count):
            tail = pending[index]
            if domain.arcs[tail, head] and times[tail] < domain.latest[tail]:
                ready = min(latest_ready(arcs, tail, head, times[head]), domain.latest[tail])
                if ready >= domain.earliest[tail] and ready > times[tail]:
                    times[tail] = ready
            if times[tail] > most:
                nearest, most = index, times[tail]
        if most == -np.inf:
            return
        head = pending[nearest]
        count -= 1
        pending[nearest] = pending[count]


@kernel
def tighten_windows(arcs: ArcFunctions, domain: Domain, times: Floats, pending: Ints) -> int:
    """No stop is ready before some predecessor can get there, nor later than some successor allows.

    The second is the paper's deadline rule, corrected: a successor that is always in time counts too.
    """
    changed = False
    earliest_from(arcs, domain, as_int(0), times, pending)
    for stop in range(len(times)):
        changed |= raise_earliest(domain, stop, times[stop])
    if outcome(domain, changed) == EMPTY:
        return EMPTY
    latest_to(arcs, domain, len(times) - 1, times, pending)
    for stop in range(len(times)):
        changed |= lower_latest(domain, stop, times[stop])
    return outcome(domain, changed)


@kernel
def postpone_waiting(arcs: ArcFunctions, domain: Domain) -> int:
    """The paper's second release rule: be ready no sooner than some successor has use for it.

    It keeps every tour and its end time but shifts the schedule, so it is not valid where the times of
    single stops matter. It stays a margin short, lest rounding push the successor over its deadline.
    """
    changed = False
    size = len(domain.earliest)
    for tail in range(size - 2, 0, -1):
        useful = domain.latest[tail] - 100 * (TIME_ABSOLUTE + TIME_RELATIVE * abs(domain.latest[tail]))
        for head in range(size):
            if domain.arcs[tail, head]:
                slack = TIME_ABSOLUTE + TIME_RELATIVE * abs(domain.earliest[head])
                useful = min(useful, latest_ready(arcs, tail, head, domain.earliest[head] - slack) - 100 * slack)
        changed |= raise_earliest(domain, tail, useful)
    return outcome(domain, changed)
