"""The best tour and the bound during a solve."""

from typing import Any

from tdmip.plots.canvas import axes_or_new
from tdmip.problem.result import Result


def plot_progress(result: Result, ax: Any = None) -> Any:
    """Draw both against the seconds, and return the axes."""
    ax = axes_or_new(ax)
    for label, field in (("best tour", "objective"), ("bound", "bound")):
        points = [(now.seconds, (getattr(now, field) or 0.0) - result.origin) for now in result.history]
        points = [point for point in points if point[1] > 0]
        if points:
            ax.step(*zip(*points, strict=True), ".-", where="post", label=label)
            ax.legend(loc="upper right")
    ax.set_xlim(left=0)
    counted = "makespan, from the depot's opening" if result.origin else "objective"
    ax.set(xlabel="seconds", ylabel=counted, title="Progress")
    return ax
