"""The TTBF as printed in Montero, Mendez-Diaz and Miranda-Bront (2016), section 3.2."""

from typing import Any

import pyomo.core as pyo

from tdmip.models.breakpoints import Breakpoints, skeleton
from tdmip.models.formulation import equals, timed_objective
from tdmip.models.graph import Graph


class PaperTtbf:
    """(15) is stated for the customers only: as printed, it does not hold at the two depots.

    For latency, (17) is an inequality: waiting after service must not count as waiting for it.
    """

    name = "ttbf-paper"

    def columns(self, graph: Graph) -> int:
        return 2 * graph.piece_count()

    def build(self, graph: Graph) -> Any:
        pieces = Breakpoints({arc: graph.bounded_pieces(*arc) for arc in graph.watched(graph.arcs)})
        model = skeleton(self.name, graph, pieces)
        model.t_on_piece = pyo.Var(model.pieces, bounds=lambda _, i, j, m: (0, graph.latest[i]))
        x, t, t_on = model.on_piece, model.t, model.t_on_piece

        model.objective = pyo.Objective(expr=timed_objective(model, graph))  # (12)
        model.leave_depot = pyo.Constraint(expr=equals((x[key] for key in pieces.leaving[0]), 1))  # (13)
        model.enter = pyo.Constraint(model.stops)
        model.flow = pyo.Constraint(model.customers)
        model.split_time = pyo.Constraint(model.stops)
        for k in graph.watched(graph.stops):
            entering, leaving = (
                pyo.quicksum(x[key] for key in keys) for keys in (pieces.entering[k], pieces.leaving[k])
            )
            if k != 0:
                model.enter[k] = equals([entering], 1)  # (14)
            if k not in (0, graph.sink):
                model.flow[k] = equals([entering], leaving)  # (15)
            if k != graph.sink and graph.instance.criterion.counts_visits:
                model.split_time[k] = t[k] <= pyo.quicksum(t_on[key] for key in pieces.leaving[k])
            elif k != graph.sink:
                model.split_time[k] = equals((t_on[key] for key in pieces.leaving[k]), t[k])  # (17)

        model.travel = pyo.Constraint(model.pieces)
        model.piece_start = pyo.Constraint(model.pieces)
        model.piece_end = pyo.Constraint(model.pieces)
        for key, piece in graph.watched(pieces.piece.items()):
            theta, eta = piece.slope - 1, piece.at(0.0)
            model.travel[key] = t[key[1]] >= (1 + theta) * t_on[key] + eta * x[key]  # (16)
            model.piece_start[key] = t_on[key] >= piece.start * x[key]  # (18)
            model.piece_end[key] = t_on[key] <= piece.end * x[key]  # (18)
        return model
