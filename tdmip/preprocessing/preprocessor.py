"""Applies the rules of a level until none finds anything."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tdmip.network.network import Network
from tdmip.preprocessing import arcs, paths, precedences, windows, workload
from tdmip.preprocessing.domain import CHANGED, EMPTY, SAME, Domain
from tdmip.problem.checks import Floats
from tdmip.problem.tolerances import PROGRESS

Rule = Callable[[Domain], int]

_MANY_STOPS, _MANY_ARCS_A_STOP = 300, 30
_STEPS_PER_SLICE = 4_000_000


class _LeastTotals(NamedTuple):
    """No tour of the domain has less."""

    network: Network
    domain: Domain

    def end(self) -> float:
        return self.domain.earliest[-1]

    def duration(self) -> float:
        steps = np.empty((2, self.network.size))
        workload.least_steps(self.network.arcs, self.domain, *steps)
        return max(self.domain.earliest[-1] - self.domain.latest[0], steps.sum(axis=1).max())

    def arc_costs(self) -> float:
        costs = np.where(self.domain.arcs, self.network.costs, np.inf)
        return max(costs[:-1].min(axis=1).sum(), costs[:, 1:].min(axis=0).sum())

    def service_starts(self) -> float:
        instance, earliest = self.network.instance, self.domain.earliest
        return ((earliest[1:] if instance.returns else earliest[1:-1]) - instance.opening).sum()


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
        if keep_schedules or network.instance.criterion.counts_visits:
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
            rules["closure"] = lambda domain: precedences.close_precedences(domain.before, self._check_clock)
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
        return float(self.network.instance.criterion.value(_LeastTotals(self.network, domain)))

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
        """What the objective says of the windows of a tour within the cutoff."""
        earliest, latest = domain.earliest.copy(), domain.latest.copy()
        criterion = self.network.instance.criterion
        criterion.narrow(domain.earliest, domain.latest, self._cutoff, lambda: self.bound(domain))
        if (domain.earliest > domain.latest).any():
            return EMPTY
        return (
            CHANGED if ((domain.earliest - earliest > PROGRESS) | (latest - domain.latest > PROGRESS)).any() else SAME
        )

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
