"""A formulation under a solver, after the warm start, preprocessing and the relaxation."""

from collections.abc import Callable
from typing import Any

from tdmip.branch_and_cut.ceilings import solve_under_ceilings
from tdmip.heuristics.alone import run_heuristic
from tdmip.heuristics.warm_start import WarmStart, warm_start_on_network
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.result import StopReason
from tdmip.relaxation.by_time import TimeRelaxation
from tdmip.relaxation.spans import Spans
from tdmip.run.clock import Halt
from tdmip.run.ledger import Ledger

_EFFORT = 1000
_FIRST_RELAXATION_WORK = 100_000
_RELAXATION_ROUNDS = 9
_ARCS_PER_STOP_OF_A_SMALL_MODEL = 4
_BYTES_PER_COLUMN = 2500
"""Of a Pyomo model and its LP together, as measured."""


def wants_relaxation(ledger: Ledger) -> bool:
    """It counts as preprocessing, so the lower levels leave it out."""
    settings = ledger.settings
    return settings.relaxation and settings.preprocessing == "full" and settings.audit is None


def solve_on_network(make_formulation: Callable[[RootProblem], Any], root: RootProblem) -> None:
    warm_start = warm_start_on_network(root, _EFFORT)
    instance = root.network.instance
    relaxed = wants_relaxation(root.ledger) and not instance.is_timeless  # there, subtour cuts give more
    if relaxed and instance.criterion.is_end_time:
        _shrink_by_relaxation(root, warm_start)
    elif relaxed and instance.criterion.has_free_departure:
        _shrink_by_spans(root, warm_start)
    solve_model(make_formulation, root, warm_start)


def _shrink_by_relaxation(root: RootProblem, warm_start: WarmStart) -> None:
    """At doubling effort, until the model would be small or the relaxation has no more to give."""
    size, relaxation = root.network.size, None
    for turn in range(_RELAXATION_ROUNDS):
        if root.domain.arcs.sum() <= _ARCS_PER_STOP_OF_A_SMALL_MODEL * size:
            return
        relaxation = relaxation or TimeRelaxation(root.network, root.domain, root.ledger)
        relaxation.follow(root.domain)
        relaxation.ascend(_FIRST_RELAXATION_WORK * size << turn)
        root.narrow(relaxation.tightened())
        if relaxation.exhausted:
            return
        warm_start.improve(_FIRST_RELAXATION_WORK * size // 10 << turn)


def _shrink_by_spans(root: RootProblem, warm_start: WarmStart) -> None:
    """The same for each span of departures. Those that are left become the children of the tree's root."""
    size, spans = root.network.size, Spans(root)
    for turn in range(_RELAXATION_ROUNDS):
        if max(span.domain.arcs.sum() for span in spans.open) <= _ARCS_PER_STOP_OF_A_SMALL_MODEL * size:
            break
        with root.ledger.statistics.phase("relaxation"):
            spans.work_on_each(_FIRST_RELAXATION_WORK * size << turn)
        warm_start.improve(_FIRST_RELAXATION_WORK * size // 10 << turn)
    root.narrow(root.domain.within(spans.hull()))
    root.parts = [(span.domain, span.bound) for span in spans.open]


def solve_model(make_formulation: Callable[[RootProblem], Any], root: RootProblem, warm_start: WarmStart) -> None:
    ledger = root.ledger
    with ledger.statistics.phase("model"):
        from tdmip.branch_and_cut.modelling import estimated_columns  # Pyomo and HiGHS take half a second to import
        from tdmip.branch_and_cut.solvers.choice import run_solver

        formulation = make_formulation(root)
    columns = estimated_columns(formulation, root)
    if columns * _BYTES_PER_COLUMN > ledger.memory_left():
        give_up_for_memory(ledger, warm_start, f"the {formulation.name} model would have about {columns:,} variables")
    solve_under_ceilings(root, lambda: run_solver(formulation, root, warm_start.catch_up))


def give_up_labelling(ledger: Ledger, warm_start: WarmStart, widest: int) -> None:
    give_up_for_memory(ledger, warm_start, f"labelling needs more than {widest:,} labels a layer")


def give_up_for_memory(ledger: Ledger, warm_start: WarmStart, cause: str) -> None:
    """The heuristic gets the time that is left."""
    ledger.explanation = f"{cause}, which is too much for the memory limit. The bound is the best found without."
    try:
        if warm_start.driver is not None:
            run_heuristic(warm_start.driver, ledger)
    except Halt as halt:
        if halt.reason not in (StopReason.TIME_LIMIT, StopReason.ITERATION_LIMIT):
            raise
    raise Halt(StopReason.MEMORY_LIMIT)
