"""Series of returns or prices: missing values, prices to returns, and one taken for the other."""

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError
from bnc.inputs.tables.dates import is_ordered, time_order, time_readings
from bnc.inputs.tables.oddities import Oddity, Verdict
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import Table

# Each code that data vendors write for a missing value, and how many times lower than every true
# value it must be to count as one.
_MISSING_CODES = {-99.99: 1, -999.0: 5, -999.99: 5, -9999.0: 5, -99999.0: 5}
_MISSING_CODES_OF_RETURNS = {-99.0: 5, -99.9: 5, -88.0: 20, -77.0: 20, -66.0: 20}
_SAMPLE_ROWS = 1000
_ENOUGH_TO_SHOW_DRIFT = 30  # rows


def without_missing_codes(
    table: Table, names: list[str], matrix: Floats, settings: ReadSettings
) -> None:
    """Put NaN in `matrix` for codes such as −99.99, unless `keep` names their column."""
    if not (table.path or settings.holds_gains) or not np.fmin.reduce(matrix, axis=None) <= -66:
        return
    codes = _MISSING_CODES | (_MISSING_CODES_OF_RETURNS if settings.holds_gains else {})
    low = matrix[matrix < 0]
    is_code = np.isin(low.astype(np.float32), np.array(list(codes), dtype=np.float32))
    lowest = low[~is_code].min(initial=0)
    for value in np.unique(low[is_code]):
        margin = codes[round(float(value), 2)]
        if value < (margin if settings.holds_gains else 5) * lowest:
            matrix[(matrix == value) & ~np.array([settings.keeps(name) for name in names])] = np.nan


def complete_rows(
    table: Table, names: list[str], matrix: Floats, settings: ReadSettings
) -> tuple[Table, Floats]:
    """The rows without a missing value (NaN), of both the table and its `matrix`.

    Raises:
        InputError: For a missing value, unless the settings say to drop its row.
    """
    missing = np.isnan(matrix)
    if settings.returns and not settings.prices and len(matrix) > 1 and missing[0].all():
        # The first date has no earlier price.
        note = f"{table.row_word} {table.frame.index[0]} has no returns, and is set aside"
        table = table.rows(slice(1, None)).noting(note)
        matrix = matrix[1:]
        missing = missing[1:]
    if not missing.any():
        return table, matrix
    if settings.missing != "drop":
        raise missing_value(table, names, missing, settings)
    kept = ~missing.any(axis=1)
    counts = missing.sum(axis=0)
    worst = names[int(counts.argmax())]
    if not kept.any():
        raise InputError(
            f"{table.source} has no complete row. Column {worst!r} lacks {counts.max():,} of "
            f"{len(matrix):,} values: leave it out with {setting('ignore', worst)}."
        )
    note = (
        f"{(~kept).sum():,} of {len(matrix):,} rows are dropped for a missing value, "
        f"{counts.max():,} of them for {worst!r}"
    )
    return table.rows(kept).noting(note), matrix[kept]


def missing_value(
    table: Table, names: list[str], missing: Flags, settings: ReadSettings
) -> InputError:
    """The error for the first of the `missing` cells, (rows, names)."""
    position, j = np.unravel_index(missing.argmax(), missing.shape)
    name = names[j]
    text = table.row_texts(int(position))[name]
    fault = f"{text!r} marks a missing value" if text else "the value is missing"
    count = int(missing[:, j].sum())
    more = f" ({count - 1:,} more in this column)" if count > 1 else ""
    is_code = not np.isnan(table.rows([position]).numbers_or_nan(name)[0])
    return InputError(
        f"{table.place(int(position), name)}: {fault}{more}. Keep only the complete rows with "
        f"{setting('missing', 'drop')}, or leave the column out with {setting('ignore', name)}."
        + (f" If it is a true value, add {setting('keep', name)}." if is_code else "")
    )


def returns_of_prices(
    table: Table, names: list[str], prices: Floats, date: str | None, settings: ReadSettings
) -> tuple[Table, Floats]:
    """Simple returns from each date to the next, and the rows of the later dates.

    A return is NaN if either price is missing, so that none spans more than one step.
    """
    if (prices <= 0).any():
        position, j = np.unravel_index((prices <= 0).argmax(), prices.shape)
        raise InputError(
            f"{table.place(int(position), names[j])}: {prices[position, j]:g} is no price. If the "
            f"table holds returns, replace `prices` by {setting('returns', True)}. If the price "
            "is missing, leave the cell empty."
        )
    if len(prices) < 2:
        raise InputError(f"{table.source} has one row of prices. A return needs two.")
    if settings.missing != "drop" and np.isnan(prices).any():
        raise missing_value(table, names, np.isnan(prices), settings)
    order, how = _oldest_first(table, date)
    table = table.rows(order[1:])
    prices = prices[order]
    note = f"the table holds prices: each row's return is from the price before, {how}"
    return table.noting(note), prices[1:] / prices[:-1] - 1


def mistaken_series(
    table: Table, names: list[str], matrix: Floats, date: str | None, settings: ReadSettings
) -> Oddity | None:
    """Prices that were given as returns or as losses, or returns that were given as losses."""
    is_dated = date is not None
    # In Python, the user has the table before them, and has often negated it.
    if settings.prices or not (settings.returns or (is_dated and table.path)):
        return None
    head = matrix[:_SAMPLE_ROWS]
    place = f"column {names[0]!r}"
    if date is not None and head.min() > 0:
        readings = time_readings(table.rows(slice(_SAMPLE_ROWS)), date)
        if readings and not any(map(is_ordered, readings)):
            head = head[np.argsort(readings[0])]
    place += ", like the others," * (len(names) > 1)
    is_long_enough = len(head) >= (3 if is_dated and settings.returns else 8)
    if is_long_enough and _are_prices(head, is_dated):
        return Oddity(
            tuple(names),
            place,
            "looks like prices: always positive, and close to the row before",
            Verdict.ASK if settings.returns else Verdict.WARN,
            f"To take their returns, add {setting('prices', True)}.",
            f"they are {'returns' if settings.returns else 'losses'}",
        )
    if settings.returns and is_dated and 3 <= len(head) < _ENOUGH_TO_SHOW_DRIFT and head.min() > 2:
        finding = "is always far above 0, and was read as gains"
        remedy = f"If it holds prices, add {setting('prices', True)}."
        return Oddity(tuple(names), place, finding, Verdict.WARN, remedy, "they are gains")
    if settings.returns or not _are_returns(head):
        return None
    return Oddity(
        tuple(names),
        place,
        "looks like returns: dated, small and of both signs. A positive number was read as a loss",
        Verdict.WARN,
        f"If it is a gain, add {setting('returns', True)}.",
        "it is a loss",
    )


def _oldest_first(table: Table, date: str | None) -> tuple[Ints, str]:
    """The positions of the rows in the order of time, and how that order was found."""
    rows = np.arange(len(table.frame))
    if date is None and table.path is None and table.frame.index.dtype.kind not in "iuf":
        table = Table(pd.DataFrame({"index": table.frame.index}), table.source)
        date = "index"
    readings = [] if date is None else time_readings(table, date)
    if not readings:
        if date is not None and any(map(str.isdigit, table.row_texts(0)[date])):
            raise _unknown_order(table, date)
        return rows, "taking the first row for the oldest"
    if (order := time_order(readings)) is None:
        raise _unknown_order(table, str(date))
    return order, f"in the order of {repr(date) if date else 'the first column'}"


def _unknown_order(table: Table, date: str) -> InputError:
    return InputError(
        f"{table.source}, column {date!r}: the order of the dates is unclear, and returns depend "
        "on it. Write them like 2024-01-31."
    )


def _are_prices(values: Floats, is_dated: bool) -> bool:
    """Prices are positive and drift. Gross returns, near 1, and profits do not drift."""
    if values.min() <= 0:
        return False
    logs = np.log(values[:, np.ptp(values, axis=0) > 0])
    if not logs.size:
        return False
    steps = np.diff(logs, axis=0)
    usual_step = np.median(np.abs(steps), axis=0)
    # The steps of independent draws have twice the variance of the draws.
    drifts = (steps.var(axis=0) < logs.var(axis=0)) & (usual_step < 0.15)
    if len(values) < _ENOUGH_TO_SHOW_DRIFT:
        are_prices = (usual_step < 0.05) | (drifts & is_dated)
        are_prices &= np.median(logs, axis=0) > np.log(2)
    else:
        are_prices = drifts & (logs.max(axis=0) > np.log(0.5))  # interest rates drift too
    if not is_dated:  # scenarios may be sorted
        are_prices &= (steps > 0).any(axis=0) & (steps < 0).any(axis=0)
    return bool(are_prices.mean() >= 0.5)


def _are_returns(values: Floats) -> bool:
    """As fractions or in percent."""
    signs = np.sign(values[values != 0])
    is_small = np.abs(values).max() < 1 or (np.median(np.abs(values)) < 10 and (values % 1).any())
    return bool(len(values) >= 5 and signs.size and is_small and abs(signs.mean()) <= 0.6)
