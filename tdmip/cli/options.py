"""The options that several commands share."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from tdmip.formats.files import read
from tdmip.methods.plugging import blame
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance

Plugins = Annotated[
    list[Path] | None, Option("--plugin", help="A Python file of formulations, cuts, rules or constraints.")
]
Preprocessing = Annotated[str, Option(help="none, paper or full.")]
TimeLimit = Annotated[float | None, Option(help="Seconds.")]
MemoryLimit = Annotated[float | None, Option(help="Megabytes. The default is half of the machine's memory.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


def _read(
    file: Annotated[Path, Argument(help="The instance. Its format is told from its content.", show_default=False)],
    objective: Annotated[str | None, Option(help="makespan, duration or travel-time.")] = None,
    return_to_depot: Annotated[
        bool | None, Option("--return/--no-return", help="Whether the route ends at the depot.")
    ] = None,
    ignore_windows: Annotated[bool, Option("--ignore-windows", help="Drop all windows.")] = False,
) -> Instance:
    keywords = dict(locals())
    return read(keywords.pop("file"), **keywords)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the file argument and the reading flags, in place of its first parameter, the instance."""
    file, *reading = inspect.signature(_read).parameters.values()
    own = list(inspect.signature(command).parameters.values())[1:]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (file, *own, *reading)]

    @wraps(command)
    def with_instance(**given: Any) -> None:
        instance = _read(**{parameter.name: given.pop(parameter.name) for parameter in (file, *reading)})
        command(instance, **given)

    with_instance.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_instance.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_instance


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
