"""Getting axes, saving a figure, and keeping text as text."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tdmip.formats.saving import check_folder, replacing
from tdmip.formats.tables import printable
from tdmip.problem.errors import InputError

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
