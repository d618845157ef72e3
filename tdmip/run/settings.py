"""The checked arguments of `solve`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from tdmip.problem import checks
from tdmip.problem.errors import unknown
from tdmip.problem.result import Progress

LEVELS = ("none", "paper", "full")


@dataclass(frozen=True)
class Settings:
    method: Any = "auto"
    time_limit: float | None = None
    memory_limit: float | None = None
    gap: float = 0.0
    target: float | None = None
    seed: int = 0
    threads: int = 1
    initial: Sequence[Any] | None = None
    warm_start: bool = True
    preprocessing: str = "full"
    cuts: Sequence[Any] | str | bool | None = None
    solver: str = "highs"
    branching: Any = "auto"
    min_cut: str = "compiled"
    node_limit: int | None = None
    iteration_limit: int | None = None
    constraints: Sequence[Any] = ()
    plugins: Sequence[Any] = ()
    audit: Sequence[int] | None = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        if self.time_limit == float("inf"):
            object.__setattr__(self, "time_limit", None)
        for name in ("time_limit", "memory_limit", "gap", "target"):
            if getattr(self, name) is not None:
                checks.number(getattr(self, name), name)
        for name, low in (("seed", 0), ("threads", 1), ("node_limit", 0), ("iteration_limit", 0)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checks.whole(getattr(self, name), name, low))
        checks.switch(self.warm_start, "warm_start")
        if self.preprocessing not in LEVELS:
            raise unknown("preprocessing level", self.preprocessing, LEVELS)
