"""The objectives. Each is one `Criterion`, which other code asks; nothing else tests an objective's name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, StrEnum, auto
from typing import Any, ClassVar, Protocol

import numpy as np

from tdmip.problem.checks import Floats
from tdmip.problem.errors import unknown
from tdmip.problem.travel import ConstantTravel, PiecewiseTravel, PositionTravel, SpeedTravel, StepTravel


class Objective(StrEnum):
    """What a tour is to minimise."""

    MAKESPAN = "makespan"
    DURATION = "duration"
    TRAVEL_TIME = "travel_time"
    LATENCY = "latency"
    DISTANCE = "distance"

    @classmethod
    def parse(cls, word: object) -> "Objective":
        """The objective of that name, spelled with `_` or `-`."""
        try:
            return cls(str(word).strip().lower().replace("-", "_"))
        except ValueError:
            raise unknown("objective", word, cls) from None


class Form(Enum):
    """What a label or a local search must keep track of. Algorithms choose by an exhaustive `match` on it."""

    END = auto()
    DURATION = auto()
    ARC_SUM = auto()
    START_SUM = auto()


class Totals(Protocol):
    """What there is to measure of a tour: as numbers in the replay, as bounds in a domain, as Pyomo expressions."""

    def end(self) -> Any:
        """The clock time at which the route ends."""

    def duration(self) -> Any:
        """From the departure to the end."""

    def arc_costs(self) -> Any:
        """Summed over the arcs."""

    def service_starts(self) -> Any:
        """Summed over the customers and the return, each counted from the depot's opening."""


class Criterion(ABC):
    """The defaults describe an objective of which nothing special is known."""

    description: ClassVar[str]
    form: ClassVar[Form]
    travel_kinds: ClassVar[tuple[type, ...]] = (ConstantTravel, SpeedTravel, StepTravel, PiecewiseTravel)
    is_end_time: ClassVar[bool] = False
    """Whether it is the clock at the route's end. It then counts from the opening, and earlier is always better."""
    has_free_departure: ClassVar[bool] = False
    counts_visits: ClassVar[bool] = False
    """Whether each visit's time counts. No rule may then put off a visit, even if the route ends no later."""
    counts_time: ClassVar[bool] = True
    """False if times only decide whether a tour is feasible."""
    counts_distance: ClassVar[bool] = False
    """Whether an arc costs its distance, and not its time. A good tour may then take any time."""
    is_sum_by_position: ClassVar[bool] = False
    """Whether, without windows or rush hours, it is a sum of arc costs that depend on position alone."""

    @abstractmethod
    def value(self, totals: Totals) -> Any:
        """It must not fall when a total rises, since bounds on the totals give a bound on it."""

    @abstractmethod
    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        """Tighten the windows, in place, for the tours within `cutoff`. The last entry is the route's end.

        `bound` gives the value that the windows imply as they stand.
        """


class Makespan(Criterion):
    description = "makespan: the clock time at which the route ends"
    form = Form.END
    is_end_time = True

    def value(self, totals: Totals) -> Any:
        return totals.end()

    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        latest[-1] = min(latest[-1], cutoff)


class Duration(Criterion):
    description = "duration: from a freely chosen departure to the end of the route"
    form = Form.DURATION
    has_free_departure = True

    def value(self, totals: Totals) -> Any:
        return totals.duration()

    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        earliest[0], latest[-1] = max(earliest[0], earliest[-1] - cutoff), min(latest[-1], latest[0] + cutoff)


class TravelTime(Criterion):
    description = "travel time: the sum over the arcs, without service or waiting"
    form = Form.ARC_SUM
    travel_kinds = (ConstantTravel, PositionTravel)
    counts_time = False
    is_sum_by_position = True

    def value(self, totals: Totals) -> Any:
        return totals.arc_costs()

    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        """Waiting is free, so a short tour may be late."""


class Distance(Criterion):
    description = "distance: the sum over the arcs, among the tours that are on time"
    form = Form.ARC_SUM
    counts_time = False
    counts_distance = True
    is_sum_by_position = True

    def value(self, totals: Totals) -> Any:
        return totals.arc_costs()

    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        """A short tour may be slow."""


class Latency(Criterion):
    description = "latency: the sum of the service starts, counted from the depot's opening"
    form = Form.START_SUM
    counts_visits = True
    is_sum_by_position = True

    def value(self, totals: Totals) -> Any:
        return totals.service_starts()

    def narrow(self, earliest: Floats, latest: Floats, cutoff: float, bound: Callable[[], float]) -> None:
        """No customer can be later than its earliest time by more than the room under the cutoff."""
        latest[1:-1] = np.minimum(latest[1:-1], earliest[1:-1] + (cutoff - bound()))


CRITERIA: dict[Objective, Criterion] = {
    Objective.MAKESPAN: Makespan(),
    Objective.DURATION: Duration(),
    Objective.TRAVEL_TIME: TravelTime(),
    Objective.LATENCY: Latency(),
    Objective.DISTANCE: Distance(),
}
