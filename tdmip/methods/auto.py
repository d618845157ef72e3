"""Which method, and which warm start, `auto` takes."""

from tdmip.methods.table import GVNS, ILS, LABELLING, LAYERED, LBF, METHODS, TABU_VNS, TTBF, Method
from tdmip.problem.instance import Instance
from tdmip.problem.objectives import Form
from tdmip.run.settings import Settings

OWN_SOLVERS = ("highs", "highs-mip", "scip")
_SMALL, _LARGE = 25, 300


def automatic_method(instance: Instance, settings: Settings) -> Method:
    """docs/methods.md gives the measurements behind these rules."""
    if _suits_subtour_cuts(instance) and not LBF.objection(instance, settings):
        return LBF if settings.solver in OWN_SOLVERS else TTBF
    defaults = Settings()
    wants_a_tree = bool(settings.plugins) or any(
        getattr(settings, name) != getattr(defaults, name)
        for name in ("cuts", "solver", "branching", "min_cut", "audit")
    )
    return LABELLING if not wants_a_tree and not LABELLING.objection(instance, settings) else best_formulation(instance)


def best_formulation(instance: Instance) -> Method:
    """Of those that every solver takes."""
    return LAYERED if instance.is_layered else TTBF


def _suits_subtour_cuts(instance: Instance) -> bool:
    if instance.is_timeless or instance.is_layered:  # a plain TSP, for which they are the strongest tool
        return _SMALL < len(instance.stops) <= _LARGE
    return instance.criterion.form == Form.ARC_SUM


def warm_start_heuristic(instance: Instance, settings: Settings) -> Method:
    if settings.heuristic in METHODS:
        return METHODS[settings.heuristic]
    if instance.max_route_length is not None and not TABU_VNS.objection(instance, settings):
        return TABU_VNS  # it alone steers by the limit
    if ILS.objection(instance, settings):
        return GVNS if instance.precedences else TABU_VNS
    is_huge = len(instance.stops) > 2000  # tabu-vns does without the arc functions, which then take seconds to build
    suits_tabu = instance.is_layered and not instance.precedences and (instance.criterion.counts_visits or is_huge)
    return TABU_VNS if suits_tabu else ILS
