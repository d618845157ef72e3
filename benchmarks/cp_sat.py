"""The TSPTW for makespan in OR-Tools CP-SAT: a circuit with start times, on one worker.

Late arcs are left out, the precedences that windows force are stated, and the sum of the arcs bounds the makespan.
"""

import time

from ortools.sat.python import cp_model
from whole_numbers import scaled

import tdmip


def run(instance: tdmip.Instance, seconds: float) -> tuple[bool, float, float | None]:
    begin = time.perf_counter()
    data = scaled(instance)
    times, opens, closes, stops = data.times, data.opens, data.closes, range(len(data.times))
    model = cp_model.CpModel()
    starts = [model.new_int_var(opens[i], closes[i] if i else opens[0], f"start{i}") for i in stops]
    makespan = model.new_int_var(opens[0], closes[0], "makespan")
    arcs = []
    for i in stops:
        for j in (j for j in stops if j != i):
            if opens[i] + times[i][j] <= closes[j]:
                arcs.append((i, j, model.new_bool_var(f"x{i}_{j}")))
                model.add((starts[j] if j else makespan) >= starts[i] + times[i][j]).only_enforce_if(arcs[-1][2])
            forced = i and j and opens[j] + data.shortest[j][i] > closes[i]
            if forced and closes[i] + data.shortest[i][j] > opens[j]:
                model.add(starts[j] >= starts[i] + data.shortest[i][j])
        model.add(makespan >= starts[i] + data.shortest[i][0])
    model.add_circuit(arcs)
    model.add(makespan >= opens[0] + sum(times[i][j] * used for i, j, used in arcs))
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    status = solver.solve(model)
    value = solver.objective_value / data.scale if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), time.perf_counter() - begin, value
