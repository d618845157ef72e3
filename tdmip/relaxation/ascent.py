"""What the relaxation by time and the one by position have in common: the ascent, and growing neighbourhoods."""

from abc import ABC, abstractmethod

from tdmip.problem.checks import Floats
from tdmip.relaxation.neighbourhoods import Neighbourhoods
from tdmip.relaxation.penalties import Penalties, Route
from tdmip.run.ledger import Ledger

_SETTLED = 0.05
"""The penalties have settled when a step promises less than this share of the gap."""

_CALM_STEPS_TO_GROW, _CALM_STEPS_TO_END = 3, 30
_ADDITIONS_PER_STOP = 1.2
_OVERSHOOT = 0.01
"""A value this share above the ceiling is not worth improving before an exact pass has confirmed it."""


class TooManyLabels(Exception):
    """A pass did not fit into its memory."""


class NgRelaxation(ABC):
    """`work` counts the steps of the kernels. It paces the search, since a clock would not be repeatable."""

    def __init__(self, ledger: Ledger, neighbourhoods: Neighbourhoods, penalties: Penalties) -> None:
        self.ledger, self.neighbourhoods, self.penalties = ledger, neighbourhoods, penalties
        self.work = 0
        self.exhausted = False
        """Whether more work would be wasted: the penalties have settled, and no neighbourhood can grow."""
        self._calm_steps = 0

    @abstractmethod
    def _price(self, penalties: Floats) -> list[Route]:
        """Some of the best routes at these penalties. None at all means that there is no tour."""

    @abstractmethod
    def _ceiling(self) -> float:
        """A bound above this ends the search."""

    @abstractmethod
    def _is_usable(self, stops: list[int]) -> bool: ...

    def ascend(self, work: int) -> None:
        """Improve the penalties for about that much work, or until they promise a proof."""
        limit, penalties, counts = self.work + work, self.penalties, self.ledger.statistics.counts
        with self.ledger.statistics.phase("relaxation"):
            while self.work < limit and not self.exhausted:
                trial = penalties.trial(self._ceiling())
                try:
                    routes = self._price(trial)
                except TooManyLabels:
                    self.exhausted = True
                    return
                if not routes:
                    return
                penalties.learn(trial, routes)
                counts["pricings"] += 1
                self.work += 100_000 + 50 * len(trial) ** 2  # the step itself
                gap = self._ceiling() - penalties.value
                if gap < -_OVERSHOOT * abs(penalties.value):
                    return
                self._calm_steps = self._calm_steps + 1 if penalties.expected_gain < _SETTLED * abs(gap) else 0
                if self._calm_steps >= _CALM_STEPS_TO_GROW:
                    if gap < 0:
                        return
                    self._grow()

    def _grow(self) -> None:
        additions = max(10, int(_ADDITIONS_PER_STOP * len(self.penalties.centre)))
        if self.neighbourhoods.forbid_cycles(self.penalties.support(), additions):
            self.forget_lost_routes()
        elif self._calm_steps > _CALM_STEPS_TO_END:
            self.exhausted = True

    def forget_lost_routes(self) -> None:
        self.penalties.restrict(lambda stops: self._is_usable(stops) and self.neighbourhoods.allows(stops))
        self._calm_steps = 0
