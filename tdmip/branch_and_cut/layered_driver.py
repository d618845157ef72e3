"""The `layered` method: the relaxation deletes (arc, position) variables, and the tree does the rest."""

from typing import Any

import numpy as np

from tdmip.branch_and_cut.driver import solve_model, wants_relaxation
from tdmip.heuristics.warm_start import WarmStart
from tdmip.network.build import build_network
from tdmip.network.stages import Stages
from tdmip.preprocessing.fleet import FleetRootProblem
from tdmip.preprocessing.layered_start import staged_warm_start, start_stages
from tdmip.preprocessing.root import RootProblem
from tdmip.relaxation.by_position import PositionRelaxation
from tdmip.run.ledger import Ledger

_FIRST_WORK = 400_000
_ROUNDS = 9
_STEPS_PER_STOP_OF_A_SMALL_MODEL = 15


def solve_layered(ledger: Ledger) -> None:
    stages = start_stages(ledger)
    warm_start = staged_warm_start(ledger)
    if wants_relaxation(ledger):
        stages = _shrunk(stages, ledger, warm_start)
    solve_model(layered_formulation, layered_root(stages, ledger), warm_start)


def layered_root(stages: Stages, ledger: Ledger) -> RootProblem:
    network = build_network(ledger.instance, ledger.check)
    root = FleetRootProblem(network, ledger) if ledger.instance.vehicles > 1 else RootProblem(network, ledger, True)
    root.stages = stages
    root.narrow(root.domain._replace(arcs=root.domain.arcs & np.any(stages.usable, axis=0)))
    return root


def layered_formulation(_: RootProblem) -> Any:
    from tdmip.models.layered import Layered

    return Layered()


def _shrunk(stages: Stages, ledger: Ledger, warm_start: WarmStart) -> Stages:
    relaxation, size = PositionRelaxation(stages, ledger), len(ledger.instance.stops)
    for turn in range(_ROUNDS):
        relaxation.ascend(_FIRST_WORK * size << turn)
        warm_start.improve(_FIRST_WORK * size // 10 << turn)
        relaxation.tighten()
        usable = relaxation.stages.usable
        if relaxation.exhausted or (len(usable) > 1 and usable.sum() <= _STEPS_PER_STOP_OF_A_SMALL_MODEL * size):
            break
    return relaxation.stages
