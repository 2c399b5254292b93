"""Returns or prices with a row for each date and asset, rearranged to a column for each asset."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import role_of
from bnc.inputs.tables.long_rows import contracts_of_rows
from bnc.inputs.tables.price_fields import closing_column
from bnc.inputs.tables.read_settings import ReadSettings
from bnc.inputs.tables.table import Table

_ENOUGH_ROWS = 10_000


def as_wide_series(table: Table, settings: ReadSettings) -> tuple[Table, list[str]] | None:
    """The wide table, and the columns that it leaves out. None if `table` is of another kind.

    A date that an asset lacks becomes a missing value, where a table of losses would have a zero.
    """
    if not settings.holds_gains or settings.years or settings.layout == "wide":
        return None
    given = {role: table.named(name, "columns") for role, name in settings.columns.items()}
    if given.keys() - {"year", "contract", "loss"} or table.with_role("event", "weight", "sample"):
        return None
    dates = (
        [] if table.with_role("year") and not settings.prices else table.with_role("date", "when")
    )
    date = given.get("year") or next(iter(dates), None)
    values = table.with_role("return") or table.with_role("loss", "amount")
    if (close := closing_column(table)) and (settings.prices or not values):
        values = [close]
    value = given.get("loss") or (values[0] if len(values) == 1 else None)
    if date is None or value is None or not (settings.prices or role_of(date) != "year"):
        return None
    asset = given.get("contract") or _asset_column(table, date, value)
    if asset is None:
        return None
    of_row, names, warnings = contracts_of_rows(table, asset)
    codes, labels = table.labels(date)
    cells = pd.Index(codes.astype(np.int64) * len(names) + of_row)
    if "" in labels or date in names or not cells.is_unique:
        return None
    size_limits.LOSSES.check(len(labels) * len(names), table.source)
    numbers = table.numbers_or_nan(value)
    gaps = table.rows(np.isnan(numbers))
    gaps.rows([not table.is_missing(text) for text in gaps.texts(value)]).numbers(value)
    table.require_one_currency([value])
    matrix = np.full((len(labels), len(names)), np.nan)
    matrix[codes, of_row] = numbers
    frame = pd.DataFrame(matrix, index=labels, columns=names).sort_index()
    frame.insert(0, date, frame.index)
    wide = replace(table, frame=frame, row_word=date, warnings=(*table.warnings, *warnings))
    return wide, [name or "(unnamed)" for name in table.columns if name not in (date, value, asset)]


def _asset_column(table: Table, date: str, value: str) -> str | None:
    """The one column that is named like a contract's, or that tells a date's rows apart."""
    head = table.rows(slice(_ENOUGH_ROWS))
    dates_repeat = table.frame[date].duplicated().any()
    for role in ("contract", "other contract"):
        if named := table.with_role(role):
            is_words = np.isnan(head.numbers_or_nan(named[0])).all()
            return named[0] if len(named) == 1 and (dates_repeat or is_words) else None
    if not dates_repeat:
        return None
    found = [
        name
        for name in table.columns
        if name not in (date, value)
        and table.frame[name].dtype.kind != "f"
        and head.frame[name].duplicated().any()
        and not table.frame.duplicated([date, name]).any()
    ]
    return found[0] if len(found) == 1 else None
