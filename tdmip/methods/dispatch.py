"""Runs the method that the catalogue chose."""

from typing import Any

from tdmip.branch_and_cut.driver import solve_on_network
from tdmip.branch_and_cut.layered_driver import solve_layered
from tdmip.branch_and_cut.lbf_driver import formulation_maker
from tdmip.heuristics.alone import new_driver, run_heuristic
from tdmip.heuristics.tabu_vns.driver import TabuDriver
from tdmip.heuristics.warm_start import warm_start_on_network
from tdmip.labelling.duration_proof import DurationProof
from tdmip.labelling.makespan_proof import MakespanProof
from tdmip.labelling.position_proof import PositionProof
from tdmip.preprocessing.layered_start import staged_warm_start, start_stages
from tdmip.preprocessing.start import start_root
from tdmip.problem.objectives import Objective
from tdmip.run.ledger import Ledger

_EFFORT_BEFORE_LABELLING = 200


def run_exact(method: Any, ledger: Ledger) -> None:
    if method == "layered":
        solve_layered(ledger)
    elif method != "labelling":
        solve_on_network(formulation_maker(method), start_root(ledger))
    elif ledger.instance.is_layered:
        stages = start_stages(ledger)
        PositionProof(stages, ledger, staged_warm_start(ledger)).run()
    else:
        root = start_root(ledger)
        proof = DurationProof if ledger.instance.objective == Objective.DURATION else MakespanProof
        proof(root, warm_start_on_network(root, _EFFORT_BEFORE_LABELLING)).run()


def run_inexact(method: str, ledger: Ledger) -> None:
    if method == "tabu-vns" and ledger.instance.is_layered:
        start_stages(ledger)
        run_heuristic(TabuDriver(ledger), ledger)
    else:
        root = start_root(ledger)
        run_heuristic(new_driver(method, root, root.loose_domain()), ledger, root.preprocess)
