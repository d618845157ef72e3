"""Which methods there are, what each can handle, and which one `auto` takes.

Compiled code and solvers are imported only when a method runs, so that `import tdmip` stays quick.
"""

from functools import partial
from importlib.util import find_spec
from typing import Any

from tdmip.methods.running import Method
from tdmip.problem.errors import InputError, unknown
from tdmip.problem.instance import Instance, Objective
from tdmip.run.ledger import Ledger
from tdmip.run.settings import Settings

FORMULATION_NAMES = ("ttbf", "ttbf-paper", "lbf", "lbf-paper")
HEURISTIC_NAMES = ("gvns",)
NAMES = ("auto", *FORMULATION_NAMES, *HEURISTIC_NAMES)


def chosen_method(instance: Instance, settings: Settings) -> Method:
    """Also checks the settings that name things, so that a mistake shows even if the instance is easy."""
    method = settings.method
    if method == "auto":
        method = "lbf" if instance.objective == Objective.TRAVEL_TIME else "ttbf"
    check_method(method, instance)
    check_settings(settings)
    if method == "gvns":
        return Method(method, _run_gvns, ("core",))
    name = method if isinstance(method, str) else method.name
    return Method(name, partial(_run_formulation, method), ("core",))


def check_method(method: Any, instance: Instance) -> None:
    if method in ("lbf", "lbf-paper") and instance.objective == Objective.DURATION:
        raise InputError(f"{method} cannot minimise {instance.objective}. Use the method ttbf.")


def check_settings(settings: Settings) -> None:
    from tdmip.engine.branching import chosen_rule
    from tdmip.separation.families import chosen_families
    from tdmip.separation.min_cut import BACKENDS

    if isinstance(settings.method, str) and settings.method not in NAMES:
        raise unknown("method", settings.method, NAMES)
    chosen_families(settings.cuts, (), [plugin for plugin in settings.plugins if hasattr(plugin, "separate")])
    chosen_rule(settings.branching, settings.plugins)
    if settings.min_cut not in BACKENDS:
        raise unknown("min_cut", settings.min_cut, BACKENDS)
    if settings.audit is not None and (settings.solver != "highs" or settings.method in HEURISTIC_NAMES):
        raise InputError("an audit follows tdmip's own tree. Use an exact method and the solver 'highs'.")
    if settings.solver == "scip" and find_spec("pyscipopt") is None:
        raise InputError("the solver 'scip' is not installed. Install it with: pip install 'tdmip[scip]'")
    if settings.solver not in ("highs", "highs-mip", "scip"):
        from tdmip.engine.pyomo_solver import available_solver

        available_solver(str(settings.solver))
        if settings.method in ("lbf", "lbf-paper"):
            raise InputError("the LBF lives on its cuts. Use the solver highs, highs-mip or scip, or the method ttbf.")


def _run_formulation(method: Any, ledger: Ledger) -> None:
    from tdmip.methods.exact import solve_exactly
    from tdmip.methods.formulations import formulation_maker
    from tdmip.methods.starting import start_search

    solve_exactly(formulation_maker(method), start_search(ledger))


def _run_gvns(ledger: Ledger) -> None:
    from tdmip.methods.heuristic import run_gvns
    from tdmip.methods.starting import start_search

    run_gvns(start_search(ledger))
