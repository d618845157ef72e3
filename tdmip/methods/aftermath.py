"""What may follow a solve on the same clock: a second proof, and the reason for there being no tour."""

from dataclasses import replace

from tdmip.methods.catalogue import FORMULATION_NAMES, chosen_method
from tdmip.methods.choices import objection
from tdmip.methods.conflict import find_conflict
from tdmip.methods.rehearsal import compile_once
from tdmip.methods.running import run_method
from tdmip.problem.checks import LARGEST
from tdmip.problem.instance import Instance
from tdmip.problem.result import Result, Status, StopReason
from tdmip.problem.tolerances import OPTIMALITY
from tdmip.run.clock import Clock
from tdmip.run.settings import Settings

_SECONDS_TO_EXPLAIN = 20.0
_PROVED = (Status.OPTIMAL, Status.INFEASIBLE)


def follow_up(result: Result, instance: Instance, settings: Settings) -> Result:
    clock = Clock(None if settings.time_limit is None else max(settings.time_limit - result.seconds, 0.0))
    with clock.catching_interrupts():
        if settings.verify and result.status in _PROVED:
            result = _verified(result, instance, settings, clock)
        elif not (settings.explain and result.status == Status.INFEASIBLE):
            return result
        if settings.explain and result.status == Status.INFEASIBLE and not (result.explanation or settings.constraints):
            result = _explained(result, instance, settings, clock)
    reason = StopReason.INTERRUPTED if clock.interrupted else result.stop_reason
    return replace(result, seconds=result.seconds + clock.elapsed, stop_reason=reason)


def _run(instance: Instance, settings: Settings, clock: Clock, seconds: float) -> Result:
    method = chosen_method(instance, settings)
    with clock.paused():
        compile_once(method.kernels)
    result = run_method(method, instance, replace(settings, time_limit=0.0 if clock.expired else max(seconds, 0.0)))
    clock.interrupted |= result.stop_reason == StopReason.INTERRUPTED
    return result


def _verified(result: Result, instance: Instance, settings: Settings, clock: Clock) -> Result:
    """Solve again, from scratch, by the search that shares no code with the first."""
    if result.method == "labelling" or objection("labelling", instance, settings) is not None:
        method = "layered" if instance.is_layered else "ttbf"
        solver = "highs-mip" if result.method in FORMULATION_NAMES and settings.solver == "highs" else "highs"
    else:
        method, solver = "labelling", "highs"
    kept = {name: getattr(settings, name) for name in ("seed", "threads", "memory_limit", "constraints", "progress")}
    second = _run(instance, Settings(method, solver=solver, **kept), clock, clock.remaining)
    name = method if solver == "highs" else f"{method} under {solver}"
    if _contradicts(result, second) or _contradicts(second, result):
        best = min((result, second), key=lambda run: LARGEST if run.objective is None else run.objective)
        warning = f"{result.method} and {name} disagree, so nothing is proved. This is a bug: please report it."
        return replace(best, status=Status.FEASIBLE, bound=None, explanation=warning, seconds=result.seconds)
    if second.status not in _PROVED:
        return replace(
            result,
            statistics=result.statistics | {"verified_by": None},
            explanation=f"{name} did not finish the second proof.",
        )
    return replace(result, statistics=result.statistics | {"verified_by": name})


def _contradicts(claim: Result, witness: Result) -> bool:
    if witness.objective is None:
        return False
    tolerance = OPTIMALITY * max(1.0, witness.objective)
    return claim.status == Status.INFEASIBLE or (claim.bound or 0.0) > witness.objective + tolerance


def _explained(result: Result, instance: Instance, settings: Settings, clock: Clock) -> Result:
    end = clock.elapsed + min(clock.remaining, max(_SECONDS_TO_EXPLAIN, 2 * result.seconds))
    first_tour = Settings(target=LARGEST / 2, seed=settings.seed, memory_limit=settings.memory_limit)

    def decide(part: Instance) -> Result | None:
        return (
            None
            if clock.interrupted or clock.elapsed >= end
            else _run(part, first_tour, clock, (end - clock.elapsed) / 2)
        )

    conflict = find_conflict(instance, decide)
    return replace(result, conflict=conflict.stops, explanation=conflict.explanation)
