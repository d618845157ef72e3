"""Exact and heuristic solvers for travelling salesman problems in which time matters."""

from tdmip.experiments.generator import generate
from tdmip.formats.files import read, write
from tdmip.methods.exporting import build_model, export
from tdmip.problem.errors import InputError, TourExcludedError
from tdmip.problem.instance import Instance, Objective
from tdmip.problem.replay import Visit
from tdmip.problem.result import Progress, Result, Status, StopReason
from tdmip.problem.stop import Stop, Window
from tdmip.problem.travel import ConstantTravel, PiecewiseTravel, SpeedTravel, StepTravel
from tdmip.solve import solve
from tdmip.version import __version__

__all__ = [
    "ConstantTravel",
    "InputError",
    "Instance",
    "Objective",
    "PiecewiseTravel",
    "Progress",
    "Result",
    "SpeedTravel",
    "Status",
    "StepTravel",
    "Stop",
    "StopReason",
    "TourExcludedError",
    "Visit",
    "Window",
    "__version__",
    "build_model",
    "export",
    "generate",
    "read",
    "solve",
    "write",
]
