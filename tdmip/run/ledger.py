"""The best tour and the best bound, and the one place that decides what has been proved."""

import math
from collections.abc import Sequence

from tdmip.problem import tolerances
from tdmip.problem.conventions import conventions
from tdmip.problem.instance import Instance, Objective
from tdmip.problem.replay import Replay, replay_routes
from tdmip.problem.result import Progress, Result, Status, StopReason, relative_gap
from tdmip.problem.routes import complete_routes
from tdmip.run.clock import Clock, Halt
from tdmip.run.settings import Settings
from tdmip.run.statistics import Statistics

_REPORT_INTERVAL = 0.1


class Ledger:
    """Methods offer tours and bounds, and call `check` often. Any of the three may raise `Halt`."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance = instance
        self.settings = settings
        self.clock = Clock(settings.time_limit)
        self.statistics = Statistics()
        self.method = ""
        self.explanation: str | None = None
        self.conflict: list[int] = []
        self.unit = 0.0
        self.best: Replay | None = None
        self.objective = math.inf
        self.protected = -math.inf
        """An audit keeps the cutoff at or above this, so that the search must come past its tour."""
        self._origin = instance.opening if instance.objective == Objective.MAKESPAN else 0.0
        self.bound = self._origin
        self._history: list[Progress] = []
        self._reported = -math.inf
        self._saved, self._next_save = math.inf, 0.0

    @property
    def cutoff(self) -> float:
        """Only tours up to this objective are still of interest. It never rises."""
        if self.best is None:
            return math.inf
        allowed_by_user = (self.settings.gap or 0.0) * self.objective * (1 - tolerances.OPTIMALITY)
        return max(self.objective - max(self._least_step(), allowed_by_user), self.protected)

    def _least_step(self) -> float:
        # Counted from the depot's opening, so that a late clock does not make the proof coarse.
        step = tolerances.IMPROVEMENT * max(1.0, self.objective - self._origin)
        step = max(step, 10 * tolerances.time_slack(self.objective))
        return max(step, (1 - 2 * tolerances.UNIT_NOISE) * self.unit)

    def offer(self, played: Replay) -> bool:
        """Keep a replayed tour if it is feasible and the best so far."""
        if played.objective >= self.objective or self.fault(played) is not None:
            return False
        self.best, self.objective = played, played.objective
        self._note(new_line=True)
        return True

    def offer_routes(self, routes: Sequence[Sequence[int]]) -> bool:
        """Offer the customers of each route. For every objective but duration, which needs a departure."""
        return self.offer(replay_routes(self.instance, complete_routes(self.instance, routes)))

    def fault(self, played: Replay) -> str | None:
        """Why a replayed tour is not acceptable; None if it is."""
        if played.violations:
            return played.violations[0]
        allowed = all(rule.allows(self.instance, played.visits) for rule in self.settings.constraints)
        return None if allowed else "a side constraint rejects it"

    def raise_bound(self, bound: float) -> None:
        """Record that no tour within the cutoff is better than `bound`; infinity says that there is none."""
        bound = float(min(bound, self.cutoff))
        if self.unit > 0 and math.isfinite(bound):
            bound = round(math.ceil(bound / self.unit - tolerances.UNIT_NOISE) * self.unit, 6)
        if bound > self.bound:
            self.bound = bound
            self.statistics.facts["bound_from"] = self.statistics.current_phase
            self._note(new_line=False)

    def check(self) -> None:
        self.clock.check()
        if self.settings.progress and self.clock.elapsed >= self._reported + _REPORT_INTERVAL:
            self._reported = self.clock.elapsed
            self.settings.progress(self._progress())
        if self.settings.checkpoint and self.objective < self._saved and self.clock.elapsed >= self._next_save:
            before = self.clock.elapsed
            self.settings.checkpoint(self.result(StopReason.RUNNING))
            self._saved, self._next_save = (
                self.objective,
                before + 20 * (self.clock.elapsed - before) + _REPORT_INTERVAL,
            )

    def memory_left(self) -> int:
        """Bytes that the process may still take. The default limit is half of the machine's memory."""
        import psutil

        limit = self.settings.memory_limit
        allowed = psutil.virtual_memory().total / 2 if limit is None else limit * 2**20
        return max(int(allowed) - psutil.Process().memory_info().rss, 0)

    def _note(self, new_line: bool) -> None:
        now, history = self._progress(), self._history
        # The bound may rise at every node; a line for each tenth of the time so far shows its course.
        crowded = len(history) > 1 and now.seconds < 1.1 * history[-2].seconds
        if not new_line and crowded and history[-2].objective == now.objective:
            history.pop()
        history.append(now)
        if (reason := self._reason_to_stop()) is not None:
            raise Halt(reason)

    def _reason_to_stop(self) -> StopReason | None:
        if self.best is None:
            return StopReason.FINISHED if self.bound == math.inf else None
        if self.bound >= self.objective - self._least_step():
            return StopReason.FINISHED
        target = self.settings.target
        if target is not None and self.objective <= target + tolerances.time_slack(target):
            return StopReason.TARGET
        gap = relative_gap(self.objective, self.bound) or 0.0
        return StopReason.GAP if self.bound >= self.cutoff or gap <= (self.settings.gap or 0.0) else None

    def _progress(self) -> Progress:
        objective = None if self.best is None else self.objective
        bound = None if self.bound == math.inf else min(self.bound, self.objective)
        counts = self.statistics.counts
        return Progress(self.clock.elapsed, objective, bound, counts["nodes"] + counts["labels"], counts["cuts"])

    def result(self, reason: StopReason) -> Result:
        now = self._progress()
        return Result(
            status=self._status(),
            stop_reason=reason,
            objective=now.objective,
            bound=now.bound,
            routes=[] if self.best is None else self.best.routes,
            schedule=[] if self.best is None else [list(route) for route in self.best.schedule],
            method=self.method,
            seconds=now.seconds,
            statistics=self.statistics.to_dict(),
            history=[*self._history, now],
            conventions=conventions(self.instance),
            explanation=self.explanation,
            conflict=self.conflict,
            clock=self.instance.clock,
        )

    def _status(self) -> Status:
        if self.best is None:
            return Status.INFEASIBLE if self.bound == math.inf else Status.UNKNOWN
        closed = self.objective - self.bound <= tolerances.OPTIMALITY * max(1.0, self.objective)
        return Status.OPTIMAL if closed else Status.FEASIBLE


class ModelLedger(Ledger):
    """For building a model without solving it: a proof on the way ends nothing."""

    def _reason_to_stop(self) -> StopReason | None:
        return None
