"""From paths to a fleet."""

import glob
import os
from collections.abc import Iterable
from typing import TypeAlias

from markovsim.errors import DiagramError, printable, quoted, warn
from markovsim.records.columns import is_daily
from markovsim.records.dates import Calendar
from markovsim.records.drive_rows import DriveRows
from markovsim.records.fleet import Fleet
from markovsim.records.hints import account_dates, account_failed_values
from markovsim.records.options import Options
from markovsim.records.sheet import Sheet
from markovsim.records.snapshots import Snapshots
from markovsim.unused import accounting

__all__ = ["Paths", "find_files", "read_fleet"]

Paths: TypeAlias = "str | os.PathLike[str] | Iterable[str | os.PathLike[str]]"


def find_files(paths: Paths) -> list[str]:
    """The files that paths, folders and patterns stand for, each once."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise DiagramError(f"name one or more CSV files of drive records, not {quoted(paths)}.")
    files: dict[str, str] = {}
    for path in given:
        for file in _expand(os.fspath(path)):
            if (real := os.path.realpath(file)) in files:
                warn(f"{printable(file)} is named twice, and is read once.")
            files.setdefault(real, file)
    return list(files.values())


@accounting()
def read_fleet(files: Iterable[str], options: Options) -> Fleet:
    sheets = [Sheet(file, options) for file in files]
    calendar = Calendar(sheets, options.date_order, options.until)
    fleet = Fleet()
    snapshots = Snapshots(calendar, fleet)
    seen: set[str] = set()
    for sheet in sheets:
        if is_daily(sheet.columns):
            snapshots.read(sheet)
        else:
            DriveRows(sheet, calendar, fleet, seen).read()
        if sheet.skipped:
            rows = f"{sheet.skipped:,} row{'s' if sheet.skipped > 1 else ''}"
            warn(printable(f"{sheet.path}: {rows} left out. The first is {sheet.first_skipped}"))
    snapshots.finish()
    account_dates(options, calendar)
    account_failed_values(options, fleet.flag_values)
    return fleet


def _expand(path: str) -> list[str]:
    if os.path.isfile(path):
        return [path]
    if os.path.isdir(path):
        pattern, fault = os.path.join(glob.escape(path), "*.[cC][sS][vV]"), "holds no CSV file."
    elif os.path.exists(path):
        raise DiagramError(f"{printable(path)}: not a regular file. Save the records to one.")
    else:  # Neither Windows nor Python expands a pattern for us.
        pattern, fault = path, "no such file. Check the path."
    if "\0" in pattern or not (found := sorted(filter(os.path.isfile, glob.glob(pattern)))):
        raise DiagramError(f"{printable(path)}: {fault}")
    return found
