"""The command line. Each command reads its options, calls one public function, and prints."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from compare.cli import data, inspection, runs
from compare.cli.groups import Command, with_groups
from compare.cli.output import complain, show_warnings
from markovsim.errors import DiagramError
from markovsim.version import __version__

__all__ = ["main"]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"markovsim {__version__}")
        raise typer.Exit


@app.callback()
def markovsim(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """How wrong is a Markov model? Solve a state diagram, simulate it, and compare.

    MODEL is a built-in name, file.toml or file.py:name. Times are in hours, or carry a unit.

    \b
    Examples:
      markovsim figure
      markovsim compare raid5_lse --disk B --set hep=0.01
      markovsim check my_diagram.toml
    """


for _command in (
    runs.figure,
    runs.compare,
    runs.solve,
    runs.simulate,
    inspection.check,
    inspection.draw,
    inspection.algebra,
    inspection.export,
    runs.explain,
    runs.array,
    data.reproduce,
    data.fit,
):
    app.command(cls=Command)(with_groups(_command))
app.command("list", cls=Command)(data.list_names)


def main(arguments: list[str] | None = None) -> None:
    """Exit status: 0 done, 1 a fault was found, 2 bad input."""
    if arguments is None:  # The process is ours, and its imports leave little garbage to look for.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # A terminal may lack a name's script.
    with warnings.catch_warnings():
        show_warnings()
        try:
            app(arguments, prog_name="markovsim")
        except DiagramError as error:
            complain(str(error))
            raise SystemExit(2) from None
