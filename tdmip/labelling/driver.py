"""The `labelling` method: chooses the kind of label."""

from typing import assert_never

from tdmip.heuristics.driver import Heuristic
from tdmip.heuristics.warm_start import warm_start_on_network, warm_start_on_stages
from tdmip.labelling.duration_proof import DurationProof
from tdmip.labelling.makespan_proof import MakespanProof
from tdmip.labelling.position_proof import PositionProof
from tdmip.preprocessing.layered_start import start_stages
from tdmip.preprocessing.start import start_root
from tdmip.problem.objectives import Form
from tdmip.run.ledger import Ledger

_EFFORT_BEFORE_LABELLING = 200


def solve_by_labelling(ledger: Ledger, heuristic: Heuristic) -> None:
    match form := ledger.instance.criterion.form:
        case Form.END | Form.DURATION:
            root, proof = start_root(ledger), MakespanProof if form == Form.END else DurationProof
            proof(root, warm_start_on_network(root, heuristic, _EFFORT_BEFORE_LABELLING)).run()
        case Form.ARC_SUM | Form.START_SUM:
            stages = start_stages(ledger)
            PositionProof(stages, ledger, warm_start_on_stages(ledger, heuristic)).run()
        case _:
            assert_never(form)
