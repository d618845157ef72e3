"""Counts and times of a solve."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any


@dataclass
class FamilyStatistics:
    calls: int = 0
    cuts: int = 0
    seconds: float = 0.0


class Statistics:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter(nodes=0, cuts=0)
        self.facts: dict[str, Any] = {}
        self.families: defaultdict[str, FamilyStatistics] = defaultdict(FamilyStatistics)
        self._seconds: defaultdict[str, float] = defaultdict(float)
        self._phases = ["other"]
        self._since = time.perf_counter()

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Book the time inside to `name`, less that of any phase within it."""
        self._book()
        self._phases.append(name)
        try:
            yield
        finally:
            self._book()
            self._phases.pop()

    @property
    def current_phase(self) -> str:
        return self._phases[-1]

    def _book(self) -> None:
        now = time.perf_counter()
        self._seconds[self._phases[-1]] += now - self._since
        self._since = now

    def to_dict(self) -> dict[str, Any]:
        self._book()
        families = {name: asdict(family) for name, family in self.families.items()}
        return {**self.counts, **self.facts, "cut_families": families, "seconds": dict(self._seconds)}
