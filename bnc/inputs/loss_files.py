"""Losses from a file, from a file for each contract, or from a DataFrame."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from bnc.errors import InputError, listing
from bnc.inputs.formats.readers import TABLE_ENDINGS, table_in
from bnc.inputs.formats.simulated_years import without_format_version
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import EVENT_TABLE_ROLES
from bnc.inputs.tables.loss_tables import (
    as_scenarios,
    has_column_names,
    scenarios_from,
    scenarios_from_several,
)
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table
from bnc.matrices import is_sparse


def read_losses(
    source: Any,
    *,
    layout: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    rows: Mapping[str, Any] | None = None,
    years: int | None = None,
    samples: int | None = None,
    estimate: str | None = None,
    returns: bool = False,
    prices: bool = False,
    missing: str | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Scenarios:
    """Losses for `Problem`, `evaluate` and `out_of_sample`, from a wide or a long table.

    Print the answer to see what was read, and call its `to_frame()` for the yearly losses.

    Args:
        source: A CSV, Excel, Parquet or .npz file, a DataFrame or a SciPy sparse matrix. For
            a file for each contract: a list of files, a folder, a pattern with *, or
            contract → file.
        layout: "wide" or "long", where the column names do not show it.
        columns: Role → column, for "year", "event", "contract", "loss", "weight" and "sample".
        ignore: Columns to set aside.
        rows: Column → value, or list of values. Only matching rows are read.
        years: How many were simulated, counting those without a loss.
        samples: Of each year, if more than the largest sample id.
        estimate: For Oasis tables: "sampled" or "mean-damage".
        returns: The table holds gains, so that each loss is the negative of its cell.
        prices: The table holds prices. Each scenario is the simple return from one date to the
            next, and its loss is the negative of that.
        missing: "drop" keeps only the complete rows. By default a missing value is an error.
        keep: Columns, or labels of rows, to read as they are although they look odd.
        sheet: Of a workbook.
        encoding: Of a CSV that is neither UTF-8 nor UTF-16, such as "cp1251".
        decimal: "." or ",", for a file whose numbers are all like 1,234 or 1.234.

    Raises:
        InputError: With the file, the place in it, and the remedy.
    """
    settings = ReadSettings(
        layout=layout,
        columns={} if columns is None else columns,
        ignore=ignore,
        rows={} if rows is None else rows,
        years=years,
        samples=samples,
        estimate=estimate,
        returns=returns,
        prices=prices,
        missing=missing,
        keep=keep,
    )
    return losses_in(source, settings, sheet=sheet, encoding=encoding, decimal=decimal)


def losses_in(source: Any, settings: ReadSettings, **format_settings: Any) -> Scenarios:
    """As `read_losses`, whose `sheet`, `encoding` and `decimal` are the `format_settings`."""
    if roles := [role for role in settings.columns if role in EVENT_TABLE_ROLES]:
        raise InputError(
            f"columns names a {roles[0]}, which only an event loss table has. Simulate its years "
            "with `bnc simulate` (in [data]: simulate = { years = N }), or remove that."
        )
    if is_sparse(source):
        if replace(settings, listed=()) != ReadSettings():
            raise InputError("a sparse matrix holds plain losses, and takes no settings.")
        return as_scenarios(source)
    tables, naming = tables_in(source, settings, **format_settings)
    if naming != "one table":
        return scenarios_from_several(tables, settings, rename=naming == "given")
    table = tables.popitem()[1]
    if not (table.path or has_column_names(source)):
        settings = replace(settings, listed=table.columns)
    return scenarios_from(table, settings)


def tables_in(
    source: Any, settings: ReadSettings, **format_settings: Any
) -> tuple[dict[str, Table], Literal["one table", "by file", "given"]]:
    """The tables of a source of `read_losses` by name, and how they came by their names."""
    request = TableRequest(content="losses", settings=settings, **format_settings)
    if isinstance(source, Mapping) and _are_paths(list(source.values())):
        files = {str(name): Path(path) for name, path in source.items()}
        return _tables(files, request, settings), "given"
    if isinstance(source, Mapping) and any(isinstance(v, pd.DataFrame) for v in source.values()):
        return {str(name): Table.of(table, str(name)) for name, table in source.items()}, "given"
    paths = [source] if _are_paths([source]) else source
    if not _are_paths(paths):
        table = replace(Table.of(source, "losses"), decimal=request.decimal or ".")
        return {"losses": table}, "one table"
    files = _by_name([file for path in paths for file in _files(Path(path))])
    is_one = len(paths) == 1 and list(files.values()) == [Path(paths[0])]
    return _tables(files, request, settings), "one table" if is_one else "by file"


def _are_paths(items: Any) -> bool:
    is_list = isinstance(items, list | tuple) and len(items) > 0
    return is_list and all(isinstance(item, str | os.PathLike) for item in items)


def _files(path: Path) -> list[Path]:
    """The file itself, or the tables in a folder, or those that a pattern matches."""
    if os.path.isdir(path):  # noqa: PTH112  Path.is_dir raises on a name that is too long
        pattern = "*"
    elif "*" in path.name:
        path, pattern = path.parent, "*".join(map(glob.escape, path.name.split("*")))
    else:
        return [path]
    found = [
        file
        for file in sorted(path.glob(pattern.replace("**", "*")))
        if not file.name.startswith((".", "~$"))  # hidden files, and Excel's locks
        and (pattern != "*" or file.suffix.lower() in TABLE_ENDINGS)
    ]
    if not found:
        raise InputError(f"no table matches {path / pattern}. Check the path.")
    return found


def _by_name(files: list[Path]) -> dict[str, Path]:
    size_limits.CONTRACTS.check(len(files), "the set of tables")
    named: dict[str, Path] = {}
    for file in files:
        name = (Path(file.stem) if file.suffix.lower() == ".gz" else file).stem
        if name in named:
            raise InputError(
                f"{listing([named[name], file])} would both be the contract {name!r}. "
                "List each file once, with a name of its own."
            )
        named[name] = file
    return named


def _tables(
    files: dict[str, Path], request: TableRequest, settings: ReadSettings
) -> dict[str, Table]:
    tables = {}
    rows = 0
    for name, path in files.items():
        tables[name] = table = without_format_version(table_in(path, request))
        size_limits.ROWS.check(rows := rows + len(table.frame), "the set of tables")
        if table.source.lower().endswith("'returns'") and not settings.holds_gains:
            raise InputError(
                f"{table.source} seems to hold gains and not losses. If so, add "
                f"{setting('returns', True)}. If not, rename it."
            )
    return tables
