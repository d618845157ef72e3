"""Applies the rules of a level until none finds anything."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from tdmip.network.network import Network
from tdmip.preprocessing import arcs, paths, precedences, windows, workload
from tdmip.preprocessing.domain import CHANGED, EMPTY, SAME, Domain
from tdmip.problem.checks import Floats
from tdmip.problem.instance import Objective
from tdmip.problem.tolerances import PROGRESS

Rule = Callable[[Domain], int]

_MANY_STOPS, _MANY_ARCS_A_STOP = 300, 30
_STEPS_PER_SLICE = 4_000_000


class Preprocessor:
    """Level `none` only draws the conclusions of fixed arcs, which the search tree needs.

    `keep_schedules` leaves out the rule that shifts schedules, for when the times at single stops matter.
    """

    def __init__(
        self, network: Network, level: str, check_clock: Callable[[], None] = lambda: None, keep_schedules: bool = False
    ) -> None:
        self.network = network
        self.level = level
        self._check_clock = check_clock
        self._cutoff = math.inf
        size = network.size
        self._pending = np.empty(size, dtype=np.int64)
        self._times = np.empty((2, size))
        self._paths = np.empty((2, size, size) if level == "full" else 0)
        self.rules = self._chosen_rules()
        if keep_schedules or network.instance.objective == Objective.LATENCY:
            self.rules.pop("waiting", None)

    def _chosen_rules(self) -> dict[str, Rule]:
        functions = self.network.arcs
        rules: dict[str, Rule] = {}
        if self.level == "full":
            rules["deadline"] = self._deadline
        if self.level != "none":
            rules["windows"] = lambda domain: windows.tighten_windows(functions, domain, self._times[0], self._pending)
            rules["waiting"] = lambda domain: windows.postpone_waiting(functions, domain)
            rules["window order"] = precedences.order_by_windows
            rules["closure"] = lambda domain: precedences.close_precedences(domain.before)
            rules["late arcs"] = lambda domain: arcs.remove_late_arcs(functions, domain)
        rules["forced arcs"] = lambda domain: arcs.fix_forced_arcs(domain, self._pending)
        if self.level == "full":
            rules |= {"workload": self._workload, "paths": self._by_paths}
        return rules

    def tighten(self, domain: Domain, cutoff: float = math.inf, rounds: int = 200) -> Domain | None:
        """A new domain that keeps every tour whose objective is at most `cutoff`; None if there is none.

        Windows can creep towards each other in ever smaller steps, hence the limit on `rounds`.
        """
        domain = domain.copy()
        self._cutoff = cutoff
        if (domain.earliest > domain.latest).any():
            return None
        rules = list(self.rules.values())
        quiet = 0
        for step in range(rounds * len(rules)):
            found = rules[step % len(rules)](domain)
            if found == EMPTY:
                return None
            quiet = quiet + 1 if found == SAME else 0
            if quiet == len(rules):
                break
            self._check_clock()
        return domain

    def bound(self, domain: Domain) -> float:
        """What the domain says of the objective by itself."""
        objective = self.network.instance.objective
        if objective == Objective.MAKESPAN:
            return float(domain.earliest[-1])
        if objective == Objective.LATENCY:
            counted = domain.earliest[1:] if self.network.instance.returns else domain.earliest[1:-1]
            return float((counted - self.network.instance.opening).sum())
        if objective == Objective.TRAVEL_TIME:
            costs = np.where(domain.arcs, self.network.costs, np.inf)
            return float(max(costs[:-1].min(axis=1).sum(), costs[:, 1:].min(axis=0).sum()))
        workload.least_steps(self.network.arcs, domain, *self._times)
        return float(max(domain.earliest[-1] - domain.latest[0], self._times.sum(axis=1).max()))

    def is_large(self, domain: Domain) -> bool:
        """Whether a search from every stop, which takes cubic time, would cost more than it can give."""
        return self.network.size > _MANY_STOPS and domain.arcs.sum() > _MANY_ARCS_A_STOP * self.network.size

    def quickest_paths(self, domain: Domain) -> Floats:
        """The tables `forward` and `backward` of the path rules, for `domain` as it stands."""
        tables = np.empty((2, self.network.size, self.network.size))
        for low, high in self._slices():
            paths.quickest_paths(self.network.arcs, domain, tables[0], tables[1], self._pending, low, high)
        return tables

    def _deadline(self, domain: Domain) -> int:
        """A better tour ends by the cutoff or, for duration, within the cutoff of its departure."""
        objective = self.network.instance.objective
        if objective == Objective.TRAVEL_TIME:
            return SAME
        if objective == Objective.LATENCY:
            return self._latency_deadline(domain)
        start, end = domain.earliest[0], domain.latest[-1]
        if objective == Objective.DURATION:
            domain.earliest[0] = max(start, domain.earliest[-1] - self._cutoff)
            domain.latest[-1] = min(end, domain.latest[0] + self._cutoff)
        else:
            domain.latest[-1] = min(end, self._cutoff)
        if domain.earliest[0] > domain.latest[0] or domain.earliest[-1] > domain.latest[-1]:
            return EMPTY
        return CHANGED if max(domain.earliest[0] - start, end - domain.latest[-1]) > PROGRESS else SAME

    def _latency_deadline(self, domain: Domain) -> int:
        """No stop can be later than its earliest time by more than the room under the cutoff."""
        room = self._cutoff - self.bound(domain)
        if room < 0:
            return EMPTY
        latest = np.minimum(domain.latest[1:-1], domain.earliest[1:-1] + room)
        changed = (latest < domain.latest[1:-1] - PROGRESS).any()
        domain.latest[1:-1] = latest
        return CHANGED if changed else SAME

    def _workload(self, domain: Domain) -> int:
        workload.least_steps(self.network.arcs, domain, *self._times)
        ends = np.array((domain.earliest, domain.latest))
        return workload.tighten_by_workload(domain, self._times, ends, *ends.argsort(kind="stable"))

    def _by_paths(self, domain: Domain) -> int:
        functions, (forward, backward) = self.network.arcs, self._paths
        if self.is_large(domain):
            return SAME
        changed = SAME
        for low, high in self._slices():
            found = paths.order_by_paths(functions, domain, forward, backward, self._pending, low, high)
            if found == EMPTY:
                return EMPTY
            changed |= found
        for low, high in self._slices():
            changed |= paths.remove_skipping_arcs(functions, domain, forward, backward, low, high)
        return changed

    def _slices(self) -> Iterator[tuple[int, int]]:
        size = self.network.size
        width = max(1, _STEPS_PER_SLICE // size**2)
        for low in range(0, size, width):
            if low > 0:
                self._check_clock()
            yield low, min(low + width, size)
