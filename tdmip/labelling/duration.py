"""Looks for the tour of least duration. A label is a piece of the function from departure to ready time."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tdmip.compiled import as_int, inline, kernel, subroutine
from tdmip.labelling.beam import Beam
from tdmip.labelling.layers import Batch, Children, Layer, Scratch, emit, has, includes, memory_of
from tdmip.labelling.reach import Reach, new_reach, reaches_the_rest
from tdmip.network.duration import compose
from tdmip.network.functions import END, SLOPE, START, VALUE, ArcFunctions
from tdmip.network.network import Network
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.workload import least_steps
from tdmip.problem.checks import Floats, Ints
from tdmip.problem.tolerances import SAME_LABEL
from tdmip.relaxation.by_time import NO_LABELS, Completions
from tdmip.relaxation.neighbourhoods import NO_NEIGHBOURS, Neighbours
from tdmip.relaxation.time_labels import Labels, Prices, completion
from tdmip.run.ledger import Ledger


class Limits(NamedTuple):
    """`entering` is the least time to get to each stop. `rest` holds backward labels for the domain, or none."""

    cutoff: float
    entering: Floats
    neighbours: Neighbours
    prices: Prices
    rest: Labels


class Shortest(NamedTuple):
    """If `is_exact`, no tour of the domain within the cutoff is shorter; with no tour, none exists."""

    tour: Ints | None
    duration: float
    is_exact: bool


def shortest_tour(
    network: Network, domain: Domain, paths: Floats, completions: Completions | None, width: int, ledger: Ledger
) -> Shortest:
    size, steps = network.size, np.empty((2, network.size))
    least_steps(network.arcs, domain, *steps)
    if completions is None:
        limits = Limits(ledger.cutoff, steps[1], NO_NEIGHBOURS, Prices(np.zeros(size), 0.0, 0.0), NO_LABELS)
    else:
        limits = Limits(ledger.cutoff, steps[1], completions.neighbours, completions.prices, completions.backward)
    extend = partial(_extend, network.arcs, domain, new_reach(domain, paths, backward=False), limits)
    beam = Beam(ledger, limits.prices.penalties, extend, width, max(width // 8, 1))
    first, last = float(domain.earliest[0]), float(domain.latest[0])
    space = 2 * int(np.diff(network.arcs.first).max()) + 2
    for depth, layer in enumerate(beam.layers(0, first, size - 1, (first, last, first, 1.0), space), start=1):
        if depth == size - 1:
            start, end, value, slope = layer.piece[:, [START, END, VALUE, SLOPE]].T
            durations = value - start + np.minimum(slope - 1, 0.0) * (end - start)
            return Shortest(
                np.array(beam.path(int(durations.argmin()))), float(durations.min()), beam.exact_depth is None
            )
    return Shortest(None, np.inf, beam.exact_depth is None)


@kernel
def _extend(
    arcs: ArcFunctions, domain: Domain, reach: Reach, limits: Limits, batch: Batch, scratch: Scratch, children: Children
) -> int:
    layer, _, low, high = batch
    count, size = 0, len(limits.entering)
    for group in range(low, high):
        work_left = 0.0
        for stop in range(size):
            work_left += 0.0 if has(layer.sets, group, stop) else limits.entering[stop]
        for head in range(size):
            if has(layer.sets, group, head) or not includes(layer.sets, group, reach.required, head):
                continue
            first_child, label = count, layer.first[group]
            while label >= 0:
                tail, made = as_int(layer.stop[label]), 0
                if domain.arcs[tail, head]:
                    made = compose(
                        arcs, tail, head, domain.latest[head], layer.piece[label:], as_int(1), scratch.pieces
                    )
                for piece in scratch.pieces[:made]:
                    _skip_waiting(piece, domain.earliest[head])
                    shortening = min(piece[SLOPE] - 1.0, 0.0) * (piece[END] - piece[START])
                    least = piece[VALUE] - piece[START] + shortening + work_left - limits.entering[head]
                    if least > limits.cutoff or _is_beaten(piece, children, first_child, count):
                        continue
                    if _can_finish(reach, limits, layer, group, head, piece[VALUE]):
                        count = _drop_beaten(piece, children, first_child, count)
                        if count == len(children.stop):
                            return -1
                        _copy_piece(piece, children.piece[count])
                        count = emit(children, count, group, head, label, piece[VALUE], least)
                label = layer.following[label]
    return count


@inline
def _skip_waiting(piece: Floats, earliest: float) -> None:
    """Of the departures that arrive before the window, only the last matters."""
    if piece[VALUE] < earliest:
        piece[START] = min(piece[END], piece[START] + (earliest - piece[VALUE]) / piece[SLOPE])
        piece[VALUE] = earliest


@inline
def _beats(one: Floats, other: Floats) -> bool:
    """Whether `one` is ready no later for each departure of `other`. It is convex, so the two ends decide."""
    if one[END] < other[END] - SAME_LABEL:
        return False
    at_start = one[VALUE] + one[SLOPE] * max(other[START] - one[START], 0.0)
    at_end = one[VALUE] + one[SLOPE] * max(other[END] - one[START], 0.0)
    rival_at_end = other[VALUE] + other[SLOPE] * (other[END] - other[START])
    return at_start <= other[VALUE] + SAME_LABEL and at_end <= rival_at_end + SAME_LABEL


@inline
def _is_beaten(piece: Floats, children: Children, low: int, high: int) -> bool:
    for index in range(low, high):
        if _beats(children.piece[index], piece):
            return True
    return False


@inline
def _drop_beaten(piece: Floats, children: Children, low: int, high: int) -> int:
    """The children of one stop and group differ only in what is moved here. Returns their new end."""
    for index in range(high - 1, low - 1, -1):
        if _beats(piece, children.piece[index]):
            high -= 1
            _copy_piece(children.piece[high], children.piece[index])
            children.parent[index], children.value[index] = children.parent[high], children.value[high]
            children.rank[index] = children.rank[high]
    return high


@inline
def _copy_piece(source: Floats, target: Floats) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@subroutine
def _can_finish(reach: Reach, limits: Limits, layer: Layer, group: int, stop: int, time: float) -> bool:
    if not reaches_the_rest(reach, layer.sets, group, stop, time):
        return False
    if len(limits.rest.sizes) == 0:
        return True
    memory = memory_of(limits.neighbours, layer.sets, group, stop)
    return completion(limits.rest, stop, time, limits.prices.total - layer.prize[group], memory) >= 0.0
