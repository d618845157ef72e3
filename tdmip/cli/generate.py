"""`tdmip generate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tdmip.experiments import generator
from tdmip.formats.files import to_text, write


def generate(
    customers: Annotated[int, Option(help="Stops besides the depot.")] = 20,
    seed: Annotated[int, Option(help="The same seed gives the same instance.")] = 0,
    zones: Annotated[int, Option(help="Concentric zones, each with its own speeds.")] = 3,
    pattern: Annotated[str, Option(help="Where traffic is worst: centre, outskirts or uniform.")] = "centre",
    congestion: Annotated[float, Option(help="The share of its speed that the worst zone loses at a peak.")] = 0.5,
    window_width: Annotated[float, Option(help="The width of a customer's windows together.")] = 150.0,
    windows: Annotated[int, Option(help="At most this many windows a customer.")] = 1,
    service: Annotated[float, Option(help="The service time of each customer.")] = 5.0,
    travel: Annotated[str, Option(help="speeds or steps.")] = "speeds",
    objective: Annotated[str, Option(help="makespan or duration.")] = "makespan",
    output: Annotated[Path | None, Option("--output", "-o", help="Write here, not to standard output.")] = None,
) -> None:
    """Make a rush-hour instance that has a feasible tour."""
    instance = generator.generate(**{name: value for name, value in locals().items() if name != "output"})
    if output is None:
        print(to_text(instance), end="")
    else:
        write(instance, output)
