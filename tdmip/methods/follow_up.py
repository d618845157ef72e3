"""What may follow a solve on the same clock: a second proof, and the reason for there being no tour."""

from dataclasses import replace
from functools import partial

from tdmip.methods.compilation import compile_once
from tdmip.methods.conflict import find_conflict
from tdmip.methods.planning import chosen_plan
from tdmip.methods.verification import PROVED, verified
from tdmip.problem.checks import LARGEST
from tdmip.problem.instance import Instance
from tdmip.problem.result import Result, Status, StopReason
from tdmip.run.clock import Clock
from tdmip.run.running import run_plan
from tdmip.run.settings import Settings

_SECONDS_TO_EXPLAIN = 20.0


def follow_up(result: Result, instance: Instance, settings: Settings) -> Result:
    verify = settings.verify and result.status in PROVED
    explain = (
        settings.explain and result.status == Status.INFEASIBLE and not (result.explanation or settings.constraints)
    )
    if not (verify or explain):
        return result
    clock = Clock(None if settings.time_limit is None else max(settings.time_limit - result.seconds, 0.0))
    with clock.catching_interrupts():
        if verify:
            result = verified(result, instance, settings, clock, partial(_run, instance, clock))
        if explain and result.status == Status.INFEASIBLE:
            result = _explained(result, instance, settings, clock)
    reason = StopReason.INTERRUPTED if clock.interrupted else result.stop_reason
    return replace(result, seconds=result.seconds + clock.elapsed, stop_reason=reason)


def _run(instance: Instance, clock: Clock, settings: Settings, seconds: float) -> Result:
    plan = chosen_plan(instance, settings)
    try:
        with clock.paused():
            compile_once(plan.kernels)
    except KeyboardInterrupt:  # the first proof's result must not be lost
        clock.interrupted = True
    result = run_plan(plan, instance, replace(settings, time_limit=0.0 if clock.expired else max(seconds, 0.0)))
    clock.interrupted |= result.stop_reason == StopReason.INTERRUPTED
    return result


def _explained(result: Result, instance: Instance, settings: Settings, clock: Clock) -> Result:
    end = clock.elapsed + min(clock.remaining, max(_SECONDS_TO_EXPLAIN, 2 * result.seconds))
    first_tour = Settings(target=LARGEST / 2, seed=settings.seed, memory_limit=settings.memory_limit)

    def decide(part: Instance) -> Result | None:
        return (
            None
            if clock.interrupted or clock.elapsed >= end
            else _run(part, clock, first_tour, (end - clock.elapsed) / 2)
        )

    conflict = find_conflict(instance, decide)
    explanation = " ".join(filter(None, (conflict.explanation, result.explanation)))
    return replace(result, conflict=conflict.stops, explanation=explanation)
