"""The landscape study of Ban, Nguyen and Nguyen (2019), section 2: is there a big valley?

    python examples/landscape.py [PICTURE] [LOCAL_OPTIMA] [2-opt]

Random plans for six repairmen descend by 2-opt and by moving single stops, or like the paper's by 2-opt alone.
The distance between two plans is the number of customers whose position in their route differs.
tdmip proves the optimum to measure against.
"""

import sys
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

import tdmip

CUSTOMERS, VEHICLES = 30, 6


def latencies(plans: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A plan is one row: the routes one after the other, each starting with the depot."""
    at_depot = plans[:, 1:] == 0
    clock = np.cumsum(np.where(at_depot, 0.0, times[plans[:, :-1], plans[:, 1:]]), axis=1)
    return (clock - np.maximum.accumulate(clock * at_depot, axis=1)).sum(axis=1)


def rearrangements(size: int, only_two_opt: bool) -> np.ndarray:
    """Each move as the positions in their new order. The first changes nothing."""
    places = list(range(size))
    moves = [places]
    for low, high in combinations(range(1, size), 2):
        part = places[low : high + 1]
        changed = [part[::-1]] if only_two_opt else [part[::-1], part[1:] + part[:1], part[-1:] + part[:-1]]
        moves += [places[:low] + middle + places[high + 1 :] for middle in changed]
    return np.array(moves)


def descend(plan: np.ndarray, times: np.ndarray, moves: np.ndarray) -> np.ndarray:
    while True:
        neighbours = plan[moves]
        costs = latencies(neighbours, times)
        if costs.min() > costs[0] - 1e-9:  # the first neighbour is the plan itself
            return plan
        plan = neighbours[costs.argmin()]


def positions(plan: np.ndarray) -> np.ndarray:
    """A 1 for each customer and its position in its route. Which vehicle drives a route makes no difference."""
    places = np.arange(len(plan))
    in_route = places - np.maximum.accumulate(places * (plan == 0))
    taken = np.zeros((CUSTOMERS + 1, CUSTOMERS + 1))
    taken[plan, in_route] = 1
    return taken[1:].ravel()


def main(picture: str, count: int, only_two_opt: bool) -> None:
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (CUSTOMERS + 1, 2))
    times = np.linalg.norm(points[:, None] - points, axis=2)
    options = {"objective": "latency", "vehicles": VEHICLES, "return_to_depot": False}
    best = tdmip.solve(tdmip.Instance([tdmip.Stop()] * len(points), tdmip.ConstantTravel(times), **options))

    size = CUSTOMERS + VEHICLES
    moves = rearrangements(size, only_two_opt)
    stops = [*range(1, CUSTOMERS + 1), *[0] * (VEHICLES - 1)]
    optima = np.array([descend(np.array([0, *random.permutation(stops)]), times, moves) for _ in range(count)])

    excess = 100 * (latencies(optima, times) / best.objective - 1)
    used = np.array([positions(plan) for plan in optima])
    distances = {
        "mean distance to the other local optima": (CUSTOMERS - used @ used.T).sum(axis=1) / (count - 1),
        "distance to the optimum": CUSTOMERS - used @ positions(np.concatenate(best.routes)),
    }
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    print(f"{best.status} {best.objective:.2f}; the local optima lie {excess.mean():.1f} % above it on average")
    for ax, (title, distance) in zip(figure.subplots(1, 2, sharey=True), distances.items(), strict=True):
        ax.scatter(distance, excess, s=6, alpha=0.4)
        ax.set(xlabel=title, ylabel="% above the optimum")
        print(f"correlation of cost with the {title}: {np.corrcoef(distance, excess)[0, 1]:.2f}")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    picture = sys.argv[1] if len(sys.argv) > 1 else "landscape.png"
    main(picture, int(sys.argv[2]) if len(sys.argv) > 2 else 2000, sys.argv[3:] == ["2-opt"])
