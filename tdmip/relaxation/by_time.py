"""The ng-route relaxation for makespan, on the arc functions (after Lera-Romero, Miranda-Bront and Soulignac).

A tour collects every stop's penalty once. So no tour ends before the first relaxed route that collects as
much, and a path is useless if no relaxed path completes it to that sum in time. Both hold for any penalties.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tdmip.network.direction import Direction, new_direction
from tdmip.network.functions import drive
from tdmip.network.network import Network
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.workload import least_steps
from tdmip.problem.checks import Floats
from tdmip.problem.tolerances import PENALTY_SUM
from tdmip.relaxation import time_labels
from tdmip.relaxation.ascent import NgRelaxation, TooManyLabels
from tdmip.relaxation.neighbourhoods import Neighbourhoods, Neighbours
from tdmip.relaxation.penalties import Penalties, Route
from tdmip.relaxation.time_labels import Labels, Prices, new_labels, new_sweep
from tdmip.run.ledger import Ledger

_FIRST_NEIGHBOURS = 4
_ROUTES_PER_PRICING = 4
_MARGIN, _MARGIN_OF_GAP = 0.2, 0.15
"""While penalties are tuned, a label must beat another by this share of the mean penalty, or of the gap."""

_SLICE = 20_000_000
_MOST_LABELS_A_STOP = 400_000
NO_LABELS = new_labels(0, 0)


class Completions(NamedTuple):
    """The labels of both directions at one set of prices. They stay valid as the domain shrinks."""

    neighbours: Neighbours
    prices: Prices
    forward: Labels
    backward: Labels


class TimeRelaxation(NgRelaxation):
    """Bounds on the end of the route go to `report`, by default the ledger. `start` has penalties to begin with."""

    def __init__(
        self,
        network: Network,
        domain: Domain,
        ledger: Ledger,
        report: Callable[[float], None] | None = None,
        start: Floats | None = None,
    ) -> None:
        self._report = report or ledger.raise_bound
        self._network, self._domain = network, domain
        self._forward = self._direction(backward=False)
        if start is None:
            steps = np.empty((2, network.size))
            least_steps(network.arcs, domain, *steps)
            start = steps.mean(axis=0)
        start[[0, -1]] = 0.0
        # Only a stop that can come both before and after another can close a cycle through it.
        apart = np.where(domain.before | domain.before.T, np.inf, np.minimum(network.arcs.least, network.arcs.least.T))
        super().__init__(ledger, Neighbourhoods(apart, _FIRST_NEIGHBOURS), Penalties(start))
        room = ledger.memory_left() // (8 * network.size * time_labels.BYTES_PER_LABEL)
        self._capacity = max(min(room, _MOST_LABELS_A_STOP), 16)
        self._scratch = new_labels(network.size, self._capacity)
        self.completions: Completions | None = None

    def follow(self, domain: Domain) -> None:
        """Go on with a smaller domain."""
        if domain is not self._domain:
            self._domain = domain
            self._forward = self._direction(backward=False)
            self.exhausted = False
            self.forget_lost_routes()

    def _direction(self, backward: bool) -> Direction:
        domain = self._domain
        return new_direction(self._network.arcs, domain.arcs, domain.earliest, domain.latest, backward)

    def _ceiling(self) -> float:
        return float(self._domain.latest[-1])

    def _is_usable(self, stops: list[int]) -> bool:
        domain, path = self._domain, np.array(stops)
        in_time = drive(self._network.arcs, domain.earliest, domain.latest, path, np.empty(len(path)))
        return in_time and bool(domain.arcs[path[:-1], path[1:]].all())

    def _sweep(self, direction: Direction, prices: Prices, rest: Labels, labels: Labels) -> Labels:
        state = new_sweep(direction, labels, self.neighbourhoods.masks)
        status, work = time_labels.RUNNING, 0
        while status == time_labels.RUNNING:
            status, work = time_labels.sweep(direction, self.neighbourhoods.tables, prices, rest, labels, state, _SLICE)
            self.ledger.check()
        self.work += work + state.best.size // 4
        if status == time_labels.FULL:
            raise TooManyLabels
        return labels

    def _price(self, penalties: Floats) -> list[Route]:
        margin = min(
            _MARGIN * float(np.abs(penalties).mean()), _MARGIN_OF_GAP * (self._ceiling() - self._domain.earliest[-1])
        )
        prices = Prices(penalties, 0.0, max(margin, 0.0))
        labels, sink = self._sweep(self._forward, prices, NO_LABELS, self._scratch), self._network.sink
        times, prizes = labels.time[sink, : labels.sizes[sink]], labels.prize[sink, : labels.sizes[sink]]
        best = [k for k in np.argsort(times - prizes, kind="stable")[:_ROUTES_PER_PRICING] if prizes[k] > -math.inf]
        return [Route(float(times[index]), _path(labels, sink, index)) for index in best]

    def tightened(self) -> Domain:
        """Exact passes at the best penalties: raises the bound, and returns the domain less what they rule out."""
        with self.ledger.statistics.phase("relaxation"):
            try:
                return self._tightened()
            except TooManyLabels:
                self.exhausted = True
                return self._domain

    def _tightened(self) -> Domain:
        domain, size, penalties = self._domain, self._network.size, self.penalties.centre
        prices = Prices(penalties, float(penalties.sum() - PENALTY_SUM * np.abs(penalties).sum()), 0.0)
        loose = self._sweep(self._forward, prices, NO_LABELS, self._scratch)
        enough = loose.prize[-1, : loose.sizes[-1]] >= prices.total
        self._report(float(loose.time[-1, enough.argmax()]) if enough.any() else math.inf)
        self.completions = None
        backward = self._sweep(self._direction(backward=True), prices, loose, new_labels(size, self._capacity))
        forward = self._sweep(self._forward, prices, backward, new_labels(size, self._capacity))
        if not (forward.sizes.all() and backward.sizes.all()):
            self._report(math.inf)
            return domain
        neighbours, useful = self.neighbourhoods.tables, np.zeros_like(domain.arcs)
        for tail in range(size):
            time_labels.mark_useful_arcs(self._forward, neighbours, prices, forward, backward, tail, useful)
            self.ledger.check()
        self.completions = Completions(neighbours, prices, forward, backward)
        return domain.within(Domain(useful, forward.time[:, 0], -backward.time[:, 0], domain.before))


def _path(labels: Labels, stop: int, index: int) -> list[int]:
    stops, code = [stop], int(labels.parent[stop, index])
    while code >= 0:
        index, stop = divmod(code, len(labels.sizes))
        stops.append(stop)
        code = int(labels.parent[stop, index])
    return stops[::-1]
