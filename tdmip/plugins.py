"""What a plug-in is written with. See docs/plugins.md."""

from tdmip.branch_and_cut.branching import ArcSplit, BranchingRule, TimeSplit, branching_rule
from tdmip.methods.plugging import SideConstraint, formulation, side_constraint
from tdmip.models.formulation import Formulation, equals
from tdmip.models.graph import Graph, Piece
from tdmip.separation.cut import Cut, CutFamily, Point
from tdmip.separation.families import cut_family

__all__ = [
    "ArcSplit",
    "BranchingRule",
    "Cut",
    "CutFamily",
    "Formulation",
    "Graph",
    "Piece",
    "Point",
    "SideConstraint",
    "TimeSplit",
    "branching_rule",
    "cut_family",
    "equals",
    "formulation",
    "side_constraint",
]
