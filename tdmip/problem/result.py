"""What every method returns."""

import dataclasses
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from tdmip.problem.clock_time import checked_date, stamp
from tdmip.problem.errors import InputError
from tdmip.problem.replay import Visit

RESULT_FORMAT = "tdmip-result/1"


class Status(StrEnum):
    """What is known about the instance."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


class StopReason(StrEnum):
    """Why the solve ended."""

    FINISHED = "finished"
    TIME_LIMIT = "time_limit"
    GAP = "gap"
    TARGET = "target"
    MEMORY_LIMIT = "memory_limit"
    NODE_LIMIT = "node_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"
    RUNNING = "running"
    """It has not: this is a checkpoint."""


def relative_gap(objective: float | None, bound: float | None, origin: float) -> float | None:
    if objective is None or bound is None:
        return None
    return (objective - bound) / (objective - origin) if objective > origin else 0.0


@dataclass(frozen=True)
class Progress:
    """Both bounds at one moment of a solve."""

    seconds: float
    objective: float | None
    bound: float | None
    nodes: int = 0
    cuts: int = 0
    origin: float = 0.0

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self.origin)


@dataclass(frozen=True)
class Result:
    """The best tour found, its schedule and a valid bound. `schedule` has one list for each route."""

    status: Status
    stop_reason: StopReason
    objective: float | None
    bound: float | None
    routes: list[list[int]]
    schedule: list[list[Visit]]
    method: str
    seconds: float
    statistics: dict[str, Any] = field(default_factory=dict)
    history: list[Progress] = field(default_factory=list)
    conventions: list[str] = field(default_factory=list)
    """What the objective counts, in words. Published values differ by such things."""
    explanation: str | None = None
    """Why there is no tour, or why the method could not go on."""
    conflict: list[int] = field(default_factory=list)
    """For an infeasible instance, stops that cannot all be served."""
    clock: bool = False
    """Whether times are minutes after midnight."""
    origin: float = 0.0
    """What gaps are counted from: the depot's opening for makespan, and otherwise 0."""
    date: str | None = None
    """The day of the first midnight, if the instance has dates."""
    left_out: list[int] = field(default_factory=list)
    """For an infeasible instance, few stops without which there is a tour."""
    partial_schedule: list[list[Visit]] = field(default_factory=list)
    """That tour."""

    @property
    def gap(self) -> float | None:
        """`(objective - bound) / (objective - origin)`."""
        return relative_gap(self.objective, self.bound, self.origin)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data, with its format version."""
        fields = asdict(self)
        routes = fields["schedule"] + fields["partial_schedule"]
        for visit in (visit for route in routes for visit in route) if self.clock else ():
            visit["clock"] = {name: stamp(visit[name], self.date) for name in ("arrival", "start", "departure")}
        for moment in fields["history"]:
            del moment["origin"]
        summary = {name: fields.pop(name) for name in ("status", "stop_reason", "objective", "bound")}
        return {"format": RESULT_FORMAT, **summary, "gap": self.gap, **fields}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Result":
        """The result that `to_dict` or `--json` wrote."""
        if not isinstance(data, dict) or data.get("format") != RESULT_FORMAT:
            raise InputError(f"this is not a {RESULT_FORMAT} result. If a newer tdmip wrote it, upgrade.")
        try:
            origin = data.get("origin", 0.0)  # without one, the stored gap was counted from 0
            return cls(
                Status(data["status"]),
                StopReason(data["stop_reason"]),
                data["objective"],
                data["bound"],
                data["routes"],
                _visits(data["schedule"]),
                data["method"],
                data["seconds"],
                data["statistics"],
                [Progress(**moment, origin=origin) for moment in data["history"]],
                data["conventions"],
                data["explanation"],
                data["conflict"],
                data["clock"],
                origin,
                data.get("date") and checked_date(data["date"]),
                data.get("left_out", []),
                _visits(data.get("partial_schedule", [])),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"the result is damaged ({error}). Write it again with --json.") from None


def _visits(schedule: Any) -> list[list[Visit]]:
    return [[Visit(*(visit[part.name] for part in dataclasses.fields(Visit))) for visit in route] for route in schedule]
