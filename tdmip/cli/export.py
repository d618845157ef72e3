"""`tdmip export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tdmip.cli import options
from tdmip.formats.output.table import printable
from tdmip.methods import exporting
from tdmip.methods.table import FORMULATION_NAMES
from tdmip.problem.instance import Instance


@options.reads_instance
def export(
    instance: Instance,
    output: Annotated[Path, Option("--output", "-o", help="A .mps or .lp file.", show_default=False)],
    method: Annotated[str, Option(help=", ".join(FORMULATION_NAMES) + ", or a plug-in's name.")] = "ttbf",
    preprocessing: options.Preprocessing = "full",
    plugins: options.Plugins = None,
) -> None:
    """Write a formulation's model for another solver."""
    exporting.check_model_path(output)
    with options.blaming(plugins):
        model = exporting.build_model(instance, method, preprocessing=preprocessing, plugins=plugins or ())
    exporting.export(model, output)
    print(printable(f"{output}: {model.nvariables()} variables, {model.nconstraints()} constraints. {model.doc}"))
