"""Getting axes, saving a figure, and keeping text as text."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tdmip.formats.output.saving import check_folder, replacing
from tdmip.formats.output.table import printable
from tdmip.problem.clock_time import clock_text
from tdmip.problem.errors import InputError
from tdmip.problem.instance import Instance

MOST_LABELS = 60
_LONGEST_NAME = 28
ENDINGS = (".png", ".pdf", ".svg")


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("pictures need matplotlib. Install it with: pip install 'tdmip[plots]'")


def check_picture_path(path: Path) -> None:
    require_matplotlib()
    if path.suffix.lower() not in ENDINGS:
        raise InputError(f"{path}: the ending does not name a picture format. Use {', '.join(ENDINGS)}.")
    check_folder(path)


def new_figure(width: float, height: float) -> Any:
    """A figure that needs no screen."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Any, path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=130)


def plain(text: str) -> str:
    """matplotlib would read what stands between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def axes_or_new(ax: Any) -> Any:
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def stop_name(instance: Instance, stop: int) -> str:
    name = instance.stops[stop].name or str(stop)
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."


def time_axis(axis: Any, clock: bool) -> None:
    if clock:
        from matplotlib import ticker

        low, high = axis.get_view_interval()
        steps = (step for step in (5, 10, 15, 30, 60, 120, 180, 360, 720) if (high - low) / step <= 10)
        axis.set_major_locator(ticker.MultipleLocator(next(steps, 1440 * ((high - low) // 14400 + 1))))
        axis.set_major_formatter(lambda minutes, _: clock_text(minutes))
