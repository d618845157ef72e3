"""Finds the penalties that give the best Lagrangian bound.

This is column generation with a quadratic stabiliser, a proximal bundle method (Kiwiel, 1990): each step
follows a mean of the subgradients of the routes found so far. Bounds never come from here. They come from
an exact pass at the penalties, so a poor step or an inexact route costs time alone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tdmip.compiled import kernel
from tdmip.problem.checks import Floats

_SERIOUS_SHARE = 0.05
_STEP_RANGE = 8
"""How far the step may grow. Longer ones make the quadratic subproblem ill-conditioned."""

_SIMPLEX_STEPS = 4000


class Route(NamedTuple):
    cost: float
    stops: list[int]


class Penalties:
    """Maximises `sum(penalties) + vehicles * min(cost - penalties of the visits)` over relaxed routes."""

    def __init__(self, start: Floats, vehicles: int = 1) -> None:
        self.centre, self._vehicles = start.copy(), vehicles
        self.value = -np.inf
        """The dual function at the centre, as far as the routes found so far show."""
        self.expected_gain = np.inf
        self._routes: list[Route] = []
        self._slopes, self._gram = np.zeros((0, len(start))), np.zeros((0, 0))
        self._costs, self._weights, self._idle = np.zeros((3, 0))
        self._step, self._null_steps, self._at_centre = 0.0, 0, True
        self._longest_step = 0.0
        self._capacity = 60 + (2 if vehicles == 1 else 4) * len(start)

    def trial(self, ceiling: float) -> Floats:
        """The penalties to price next. `ceiling` is a value that no bound needs to exceed."""
        if self._at_centre:
            return self.centre
        errors = self._costs + self._slopes @ self.centre - self.value
        if self._step == 0.0:
            self._step = 0.2 * max(ceiling - self.value, 1e-9) / max(self._gram[errors.argmin()].max(), 1.0)
            self._longest_step = _STEP_RANGE * self._step
        if self._weights.sum() <= 0:
            self._weights[errors.argmin()] = 1.0
        self._weights /= self._weights.sum()
        gradient = errors / self._step + self._gram @ self._weights
        _minimise_on_simplex(self._gram, gradient, self._weights, _SIMPLEX_STEPS)
        self._idle = np.where(self._weights > 0, 0, self._idle + 1)
        direction = self._weights @ self._slopes
        self.expected_gain = float(self._weights @ errors + self._step * direction @ direction)
        return self.centre + self._step * direction

    def learn(self, trial: Floats, routes: Sequence[Route]) -> None:
        """Take in the best routes at `trial`, and move there if it was as good as hoped."""
        self._add(routes)
        self.value, reached = self._model(self.centre), self._model(trial)
        gain, at_centre, self._at_centre = reached - self.value, self._at_centre, False
        if at_centre:
            return
        if gain > _SERIOUS_SHARE * self.expected_gain:
            self._lengthen(1.6 if gain > 0.5 * self.expected_gain else 1.0)
            self.centre, self.value, self._null_steps = trial, reached, 0
        else:
            self._null_steps += 1
            if self._null_steps % 3 == 0 and gain < -self.expected_gain:
                self._step *= 0.75

    def support(self) -> list[tuple[list[int], float]]:
        """The routes of the fractional solution, with their weights."""
        return [(self._routes[k].stops, float(self._weights[k])) for k in np.flatnonzero(self._weights > 0)]

    def restrict(self, allowed: Callable[[list[int]], bool]) -> None:
        """Forget the routes that the relaxation no longer has."""
        self._keep(np.array([allowed(route.stops) for route in self._routes], dtype=bool))
        self._at_centre, self.expected_gain = True, np.inf
        self._lengthen(1.3)

    def _lengthen(self, factor: float) -> None:
        self._step = min(self._step * factor, self._longest_step)

    def _model(self, penalties: Floats) -> float:
        return float((self._costs + self._slopes @ penalties).min(initial=np.inf))

    def _add(self, routes: Sequence[Route]) -> None:
        if len(self._routes) > self._capacity:
            self._keep(np.argsort(np.argsort(self._idle, kind="stable")) < 0.75 * self._capacity)
        size = len(self.centre)
        slopes = np.array([1.0 - self._vehicles * np.bincount(route.stops, minlength=size) for route in routes])
        slopes = slopes.reshape(len(routes), size)
        slopes[:, [0, -1]] = 0.0
        # einsum, since a threaded BLAS would spin on the other cores for these small products.
        across = np.einsum("ik,jk->ij", self._slopes, slopes)
        self._gram = np.block([[self._gram, across], [across.T, np.einsum("ik,jk->ij", slopes, slopes)]])
        self._slopes = np.vstack((self._slopes, slopes))
        self._costs = np.append(self._costs, [self._vehicles * route.cost for route in routes])
        self._weights, self._idle = (np.append(old, np.zeros(len(routes))) for old in (self._weights, self._idle))
        self._routes += routes

    def _keep(self, keep: np.ndarray) -> None:
        self._routes = [route for route, kept in zip(self._routes, keep, strict=True) if kept]
        self._gram, self._slopes = np.ascontiguousarray(self._gram[keep][:, keep]), self._slopes[keep]
        self._costs, self._weights, self._idle = self._costs[keep], self._weights[keep], self._idle[keep]


@kernel
def _minimise_on_simplex(gram: Floats, gradient: Floats, weights: Floats, steps: int) -> None:
    """Shifts weight between the best pair at a time (Fan, Chen and Lin, 2005). `gradient` is kept up to date."""
    first_gain = 0.0
    for _ in range(steps):
        taker = 0
        for index in range(len(weights)):
            if gradient[index] < gradient[taker]:
                taker = index
        giver, best_gain, shift = 0, 0.0, 0.0
        for index in range(len(weights)):
            if weights[index] > 0.0:
                slope = gradient[index] - gradient[taker]
                curvature = gram[index, index] + gram[taker, taker] - 2 * gram[index, taker] + 1e-9
                if slope * slope > best_gain * curvature:
                    giver, best_gain, shift = index, slope * slope / curvature, min(weights[index], slope / curvature)
        first_gain = max(first_gain, min(best_gain, 1.0))
        if best_gain <= 1e-7 * first_gain:
            return
        weights[giver] -= shift
        weights[taker] += shift
        for index in range(len(weights)):
            gradient[index] += shift * (gram[taker, index] - gram[giver, index])
