"""Runs a plan under a ledger."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

from tdmip.problem.instance import Instance
from tdmip.problem.result import Result, StopReason
from tdmip.run.clock import Halt
from tdmip.run.isolation import SolverError, leaving_highs_threads_free
from tdmip.run.ledger import Ledger
from tdmip.run.settings import Settings


class Plan(NamedTuple):
    """A method with its heuristic, ready to run."""

    name: str
    run: Callable[[Ledger], None]
    kernels: frozenset[str] = frozenset()
    """The sets of compiled code that it uses, by name."""


def run_plan(plan: Plan, instance: Instance, settings: Settings) -> Result:
    ledger = Ledger(instance, settings)
    ledger.method = plan.name
    with ledger.clock.catching_interrupts(), leaving_highs_threads_free(), closing(ledger.crew):
        try:
            plan.run(ledger)
            reason = StopReason.FINISHED
        except Halt as halt:
            reason = halt.reason
        except SolverError as error:
            ledger.explanation = f"{error}. The tour and the bound are the best found before that. Try another solver."
            reason = StopReason.FINISHED
        except MemoryError as error:
            ledger.explanation = f"memory ran out: {error}." if str(error) else "memory ran out."
            reason = StopReason.MEMORY_LIMIT
    return ledger.result(reason)
