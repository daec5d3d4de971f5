"""The commands on the paper's studies, on drive records, and on what is built in."""

from pathlib import Path
from typing import Annotated, Any

import typer

import compare as api
import markovsim
from compare.cli.options import Folder, Sampling, option
from compare.cli.output import Format, Output, print_report, tell_written


def reproduce(
    *,
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY]...", help="Names or numbers; all if left out."),
    ] = None,
    output: Folder = "figures",
    sampling: Sampling,
    format: Format = "table",
) -> None:
    """Run the paper's studies, and set its figures beside ours.

    \b
    Examples:
      markovsim reproduce survivability
      markovsim reproduce 5 --output pictures
    """
    with sampling.options() as effort:
        report = api.reproduce(studies, output=output, **effort)
    print_report(report, format)
    tell_written(f"{len(report.inputs['files'])} files into {output}")


def _hint(meta: str, help: str) -> Any:
    return option(meta=meta, help=f"If asked for: {help}")


def fit(
    *,
    files: Annotated[list[str], typer.Argument(metavar="FILE.csv...", help="Or their folders.")],
    model: Annotated[str | None, option(meta="NAME", help="Only this drive model.")] = None,
    disk_file: Annotated[
        Path | None, option("--output", "-o", meta="FILE", help="Write a disk file for --disk.")
    ] = None,
    mission: Annotated[str, option(meta="TIME", help="Warn if the records are younger.")] = "10y",
    columns: Annotated[
        list[str] | None, _hint("ROLE=HEADING,...", "what the columns hold.")
    ] = None,
    unit: Annotated[str | None, _hint("UNIT", "hours, days or years.")] = None,
    duration_from: Annotated[str | None, _hint("entry|birth", "where durations start.")] = None,
    failed_values: Annotated[list[str] | None, _hint("A,B", "the values that mean failed.")] = None,
    date_order: Annotated[str | None, _hint("dmy|mdy|ymd", "how dates are written.")] = None,
    until: Annotated[str | None, _hint("DATE", "the day the records end.")] = None,
    decimal: Annotated[str | None, _hint("point|comma", "the decimal sign.")] = None,
    encoding: Annotated[str | None, _hint("NAME", "the text encoding.")] = None,
    skip_bad_rows: Annotated[
        bool,
        typer.Option("--skip-bad-rows", help="Leave out rows that cannot be read, and say so."),
    ] = False,
    output: Output,
) -> None:
    """Fit failure rates and Weibull parameters to drive records.

    \b
    Examples:
      markovsim fit examples/simulated_drives.csv --plot survival.png
      markovsim fit examples/simulated_drives.csv --model SIM-WEAROUT -o my_disk.toml
    """
    options: dict[str, Any] = {
        "model": model,
        "mission": mission,
        "columns": ",".join(columns) if columns else None,
        "unit": unit,
        "duration_from": duration_from,
        "failed_values": ",".join(failed_values) if failed_values else None,
        "date_order": date_order,
        "until": until,
        "decimal": decimal,
        "encoding": encoding,
        "skip_bad_rows": skip_bad_rows,
    }
    fits = markovsim.fit_drives(files, **options)
    if disk_file is not None:
        fits.save_disk(disk_file)
        tell_written(disk_file)
    if output.plot is not None:  # Its place was checked before any work began.
        fits.save_plot(output.plot)
        tell_written(output.plot)
    print_report(api.Report("fit", {"files": fits.files, **options}, fits.rows), output.format)


def list_names(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="List this diagram's own names.")
    ] = None,
    format: Format = "table",
) -> None:
    """List the models, disks, parameters and studies.

    \b
    Examples:
      markovsim list
      markovsim list raid6
    """
    print_report(api.catalogue(model), format)
