"""The methods by name, with the checks of the settings that choose among them.

Compiled code and solvers are imported only when a method runs, so that `import tdmip` stays quick.
"""

from functools import partial
from importlib.util import find_spec
from typing import Any

from tdmip.methods.auto import OWN_SOLVERS, automatic_method, objection, warm_start_heuristic
from tdmip.problem.errors import InputError, unknown
from tdmip.problem.instance import Instance
from tdmip.problem.objectives import Objective
from tdmip.run.ledger import Ledger
from tdmip.run.running import Method
from tdmip.run.settings import Settings

FORMULATION_NAMES = ("ttbf", "ttbf-paper", "lbf", "lbf-paper", "layered")
HEURISTIC_NAMES = ("gvns", "tabu-vns", "annealing", "threshold", "rvns")
NAMES = ("auto", *FORMULATION_NAMES, "labelling", *HEURISTIC_NAMES)


def chosen_method(instance: Instance, settings: Settings) -> Method:
    check_settings(settings)
    method = automatic_method(instance, settings) if settings.method == "auto" else settings.method
    name = method if isinstance(method, str) else method.name
    for wanted in (method, *([settings.heuristic] if settings.heuristic != "auto" else [])):
        if (fault := objection(wanted, instance, settings)) is not None:
            others = HEURISTIC_NAMES if wanted in HEURISTIC_NAMES else (automatic_method(instance, settings),)
            able = next(other for other in others if objection(other, instance, settings) is None)
            raise InputError(f"{wanted if isinstance(wanted, str) else name} cannot {fault}. Use {able}.")
    _check_combination(method, instance, settings)
    return Method(name, partial(_run, method), _kernels(method, instance, settings))


def check_settings(settings: Settings) -> None:
    """Checks the settings that name things, so that a mistake shows even if the instance is easy."""
    from tdmip.branch_and_cut.branching import chosen_rule
    from tdmip.separation.families import chosen_families
    from tdmip.separation.min_cut import BACKENDS

    if isinstance(settings.method, str) and settings.method not in NAMES:
        raise unknown("method", settings.method, NAMES)
    if settings.heuristic not in ("auto", *HEURISTIC_NAMES):
        raise unknown("heuristic", settings.heuristic, ("auto", *HEURISTIC_NAMES))
    chosen_families(settings.cuts, (), [plugin for plugin in settings.plugins if hasattr(plugin, "separate")])
    chosen_rule(settings.branching, settings.plugins)
    if settings.min_cut not in BACKENDS:
        raise unknown("min_cut", settings.min_cut, BACKENDS)
    if settings.solver == "scip" and find_spec("pyscipopt") is None:
        raise InputError("the solver 'scip' is not installed. Install it with: pip install 'tdmip[scip]'")
    if settings.solver not in OWN_SOLVERS:
        from tdmip.branch_and_cut.solvers.pyomo_interfaces import installed_interface

        installed_interface(str(settings.solver))


def _check_combination(method: Any, instance: Instance, settings: Settings) -> None:
    has_a_tree = method not in ("labelling", *HEURISTIC_NAMES)
    if settings.audit is not None and not (has_a_tree and settings.solver == "highs" and instance.vehicles == 1):
        raise InputError("an audit follows one route through our own tree. Use a formulation and the solver highs.")
    if settings.solver not in OWN_SOLVERS and method in ("lbf", "lbf-paper"):
        raise InputError("the LBF lives on its cuts. Use the solver highs, highs-mip or scip, or the method ttbf.")


def _kernels(method: Any, instance: Instance, settings: Settings) -> tuple[str, ...]:
    staged = instance.is_layered and method in ("layered", "labelling", "tabu-vns")
    heuristic = method if method in HEURISTIC_NAMES else warm_start_heuristic(instance, settings)
    needs = {
        "preprocessing": not staged or method == "layered" or heuristic != "tabu-vns",
        "tree": method not in ("labelling", *HEURISTIC_NAMES),
        "gvns": heuristic != "tabu-vns",
        "duration": instance.objective == Objective.DURATION,
        "tabu": heuristic == "tabu-vns",
        "annealing": heuristic in ("annealing", "threshold", "rvns"),
        "timed": (method == "labelling" and not staged)
        or (instance.objective in (Objective.MAKESPAN, Objective.DURATION) and method not in HEURISTIC_NAMES),
        "spans": method == "labelling" and instance.objective == Objective.DURATION,
        "staged": staged and method != "tabu-vns",
    }
    return tuple(name for name, needed in needs.items() if needed)


def _run(method: Any, ledger: Ledger) -> None:
    from tdmip.methods import dispatch

    (dispatch.run_inexact if method in HEURISTIC_NAMES else dispatch.run_exact)(method, ledger)
