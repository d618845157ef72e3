"""The options that several commands share."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tdmip.experiments.flags import with_files
from tdmip.formats.files import read
from tdmip.formats.tables.workbook import split_sheet
from tdmip.methods.plugging import blame
from tdmip.problem.errors import InputError

Plugins = Annotated[
    list[Path] | None, Option("--plugin", help="A Python file of formulations, cuts, rules or constraints.")
]
Preprocessing = Annotated[str, Option(help="none, paper or full.")]
TimeLimit = Annotated[float | None, Option(help="Seconds.")]
MemoryLimit = Annotated[
    float | None, Option(help="Megabytes. The default is half of the machine's memory, or of a container's or job's.")
]
Seed = Annotated[int, Option(help="For the heuristics.")]
Threads = Annotated[int, Option(help="Use at most this many.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def _reading(
    file: Annotated[Path, Argument(help="The instance. Its format is told from its content.", show_default=False)],
    objective: Annotated[str | None, Option(help="makespan, duration, travel-time, latency or distance.")] = None,
    speed: Annotated[float | None, Option(help="For a table of stops: km/h, or coordinate units an hour.")] = None,
    matrix: Annotated[
        list[str] | None,
        Option(help="Travel minutes as CSV, .xlsx or JSON, or a routing engine's answer. For one a period: 7:00=FILE."),
    ] = None,
    matrix_unit: Annotated[str | None, Option(help="Of that matrix: seconds, minutes or hours.")] = None,
    traffic: Annotated[str | None, Option(help="Speed factors, as 7:30-9:00=0.5,16:00-18:00=0.6 or a CSV.")] = None,
    breaks: Annotated[
        list[str] | None, Option(help="When the vehicle does not work, as 12:00-12:45,18:00-8:00.")
    ] = None,
    depot: Annotated[str | None, Option(help="The stop to start from, if not the first.")] = None,
    end: Annotated[str | None, Option(help="The stop at which the route ends.")] = None,
    columns: Annotated[list[str] | None, Option(help="What a table's titles mean, as ab=open,bis=close.")] = None,
    ignore: Annotated[list[str] | None, Option(help="Columns or fields of the file to pass over.")] = None,
    return_to_depot: Annotated[
        bool | None, Option("--return/--no-return", help="Whether the route ends at the depot.")
    ] = None,
    finish_inside_window: Annotated[
        bool | None, Option("--finish-inside-window", help="Service must also end by the close.")
    ] = None,
    ignore_windows: Annotated[bool | None, Option("--ignore-windows", help="Drop all windows.")] = None,
    vehicles: Annotated[int | None, Option(help="At most this many routes; for latency.")] = None,
    max_route_length: Annotated[float | None, Option(help="A limit on each route's travel time.")] = None,
    limit_includes_return: Annotated[
        bool | None, Option("--limit-includes-return", help="That limit counts the way back.")
    ] = None,
    rounding: Annotated[str | None, Option(help="Of distances: nearest, floor or none.")] = None,
    jams: Annotated[str | None, Option(help="A file of factors for the speeds of speed text.")] = None,
    encoding: Annotated[str | None, Option(help="The code page, if not Unicode or Windows-1252.")] = None,
) -> None:
    """Its signature declares the file argument and the keywords of `read`."""


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the file argument and the reading flags.

    It takes from them what it names: `instance`, the `file`, or the keywords for `read` as `reading`.
    """
    file, *flags = inspect.signature(_reading).parameters.values()
    named = inspect.signature(command).parameters
    own = [parameter for name, parameter in named.items() if name not in ("instance", "file", "reading")]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (file, *own, *flags)]

    @wraps(command)
    def with_instance(**given: Any) -> None:
        path = given["file"] if "file" in named else given.pop("file")
        reading = {flag.name: value for flag in flags if (value := given.pop(flag.name)) not in (None, [])}
        for output in (given.get("output"), given.get("certificate")):
            if output is not None and output.exists():
                with_files(reading, partial(_check_kept, output))
                _check_kept(output, split_sheet(path)[0])
        given |= {"instance": read(path, **reading)} if "instance" in named else {"reading": reading}
        command(**given)

    with_instance.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_instance.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_instance


def _check_kept(output: Path, source: Path) -> None:
    if source.exists() and output.samefile(source):
        raise InputError(f"{output}: this is the input, which would be lost. Name another file to write.")


@contextmanager
def blaming(plugins: list[Path] | None) -> Iterator[None]:
    """A fault in a plug-in file is bad input, reported with its line."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if (place := blame(error, plugins or [])) is None:
            raise
        raise InputError(f"{place}. Correct the plug-in.") from None
