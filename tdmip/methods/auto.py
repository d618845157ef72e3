"""What each method can handle, and which one `auto` takes."""

from typing import Any

from tdmip.problem.instance import Instance
from tdmip.problem.objectives import Objective
from tdmip.problem.travel import PositionTravel
from tdmip.run.settings import Settings

OWN_SOLVERS = ("highs", "highs-mip", "scip")
_SMALL, _LARGE = 25, 300


def objection(method: Any, instance: Instance, settings: Settings) -> str | None:
    """What the method would have to do here and cannot."""
    objective, by_position = instance.objective, isinstance(instance.travel, PositionTravel)
    if instance.vehicles > 1 and method not in ("layered", "labelling", "tabu-vns"):
        return "plan for several vehicles"
    if method == "layered" and not instance.is_layered:
        return "handle windows, time-dependent travel, makespan or duration"
    if method == "tabu-vns" and (instance.has_windows or objective == Objective.DURATION):
        return "handle windows or duration"
    if method == "labelling":
        if settings.constraints or instance.max_route_length is not None:
            return "handle side constraints or a route limit"
        if objective in (Objective.TRAVEL_TIME, Objective.LATENCY) and not instance.is_layered:
            return f"minimise {objective} with windows or time-dependent travel"
    if method in ("ttbf", "ttbf-paper", "lbf", "lbf-paper") and by_position:
        return "handle position costs"
    if method in ("lbf", "lbf-paper") and objective in (Objective.DURATION, Objective.LATENCY):
        return f"minimise {objective}"
    return None


def automatic_method(instance: Instance, settings: Settings) -> str:
    """docs/methods.md gives the measurements behind these rules."""
    size = len(instance.stops)
    if instance.is_timeless:  # a plain TSP, for which subtour cuts are the strongest tool
        by_subtour_cuts = instance.objective in (Objective.TRAVEL_TIME, Objective.MAKESPAN) and _SMALL < size <= _LARGE
    else:
        by_subtour_cuts = instance.objective == Objective.TRAVEL_TIME
    if by_subtour_cuts and not isinstance(instance.travel, PositionTravel):
        return "ttbf" if settings.solver not in OWN_SOLVERS else "lbf"
    defaults = Settings()
    wants_a_tree = bool(settings.plugins) or any(
        getattr(settings, name) != getattr(defaults, name)
        for name in ("cuts", "solver", "branching", "min_cut", "audit")
    )
    if not wants_a_tree and objection("labelling", instance, settings) is None:
        return "labelling"
    return "layered" if instance.is_layered else "ttbf"


def warm_start_heuristic(instance: Instance, settings: Settings) -> str:
    if settings.heuristic != "auto":
        return settings.heuristic
    static = instance.is_timeless and instance.objective != Objective.DURATION
    return "tabu-vns" if instance.is_layered or (static and len(instance.stops) > _SMALL) else "gvns"
