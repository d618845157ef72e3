"""Looks for a tour that ends by a deadline, forwards or backwards."""

from functools import partial
from typing import NamedTuple

import numpy as np

from tdmip.compiled import inline, kernel
from tdmip.labelling.beam import Beam
from tdmip.labelling.layers import Batch, Children, Layer, Scratch, emit, has, includes, memory_of, propose
from tdmip.labelling.reach import Reach, new_reach, reaches_the_rest
from tdmip.network.direction import Direction, advance, new_direction
from tdmip.network.network import Network
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.workload import least_steps
from tdmip.problem.checks import Floats, Ints
from tdmip.problem.tolerances import PENALTY_SUM
from tdmip.relaxation.by_time import NO_LABELS, Completions
from tdmip.relaxation.neighbourhoods import NO_NEIGHBOURS, Neighbours
from tdmip.relaxation.time_labels import Labels, Prices, last_in_time, spare_prize
from tdmip.run.ledger import Ledger


class Attempt(NamedTuple):
    """With no tour and `exact_depth` None, there is none. An exact forward attempt gives the best."""

    tour: Ints | None
    exact_depth: int | None
    labels: int


class CompletionBounds(NamedTuple):
    """`rest` holds the relaxation's labels of the opposite direction, or none."""

    neighbours: Neighbours
    prices: Prices
    rest: Labels


class MakespanLabelling:
    """`paths` are the two tables of `Preprocessor.quickest_paths`."""

    def __init__(self, network: Network, domain: Domain, paths: Floats, ledger: Ledger) -> None:
        self._network, self._domain, self._paths, self._ledger = network, domain, paths, ledger

    def attempt(self, backward: bool, width: int, narrow_width: int, completions: Completions | None) -> Attempt:
        domain, size = self._domain, self._network.size
        direction = new_direction(self._network.arcs, domain.arcs, domain.earliest, domain.latest, backward)
        if completions is None:
            neighbours, prices, rest = NO_NEIGHBOURS, self._least_times(backward), NO_LABELS
        else:
            neighbours, prices = completions.neighbours, completions.prices
            rest = completions.forward if backward else completions.backward
        extend = partial(
            _extend, direction, new_reach(domain, self._paths, backward), CompletionBounds(neighbours, prices, rest)
        )
        beam = Beam(self._ledger, prices.penalties, extend, width, narrow_width)
        with self._ledger.statistics.phase("labelling"):
            depth = sum(1 for _ in beam.layers(direction.source, float(direction.earliest[direction.source]), size - 1))
        tour = np.array(beam.path(0)[:: -1 if backward else 1]) if depth == size - 1 else None
        return Attempt(tour, beam.exact_depth, beam.labels)

    def _least_times(self, backward: bool) -> Prices:
        """Without a relaxation, a stop's price is the least time to get there."""
        steps = np.empty((2, self._network.size))
        least_steps(self._network.arcs, self._domain, *steps)
        times = steps[0 if backward else 1]
        return Prices(times, float(times.sum() * (1 - PENALTY_SUM)), 0.0)


@kernel
def _extend(
    direction: Direction, reach: Reach, bounds: CompletionBounds, batch: Batch, scratch: Scratch, children: Children
) -> int:
    (layer, _, low, high), count = batch, 0
    for group in range(low, high):
        label, reached = layer.first[group], 0
        while label >= 0:
            tail = layer.stop[label]
            for arc in range(direction.first[tail], direction.first[tail + 1]):
                head = direction.heads[arc]
                if has(layer.sets, group, head) or not includes(layer.sets, group, reach.required, head):
                    continue
                if layer.value[label] + _least(direction, tail, head) < scratch.value[head]:
                    time = advance(direction, tail, head, layer.value[label])
                    if time <= direction.latest[head]:
                        reached = propose(scratch, reached, head, time, label)
            label = layer.following[label]
        for index in range(reached):
            head = scratch.reached[index]
            time, scratch.value[head] = scratch.value[head], np.inf
            if reaches_the_rest(reach, layer.sets, group, head, time):
                spare = _spare(direction, bounds, layer, group, head, time)
                if spare >= 0.0:
                    count = emit(children, count, group, head, scratch.parent[head], time, -spare)
    return count


@inline
def _least(direction: Direction, tail: int, head: int) -> float:
    return direction.arcs.least[head, tail] if direction.backward else direction.arcs.least[tail, head]


@inline
def _spare(direction: Direction, bounds: CompletionBounds, layer: Layer, group: int, stop: int, time: float) -> float:
    """How much room the completion bound leaves; negative if the label is hopeless."""
    neighbours, prices, rest = bounds
    need = prices.total - layer.prize[group]
    if len(rest.sizes) == 0:
        return direction.latest[direction.target] - time - (need - prices.penalties[stop])
    index = last_in_time(rest, stop, time)
    if index < 0 or rest.peak[stop, index] < need:
        return -1.0
    return spare_prize(rest, stop, index, need, memory_of(neighbours, layer.sets, group, stop))
