"""Quotes with several columns for each asset: open, high, low, close and volume."""

import re
from collections import defaultdict
from dataclasses import replace

from bnc.errors import listing
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.oddities import Oddity, Verdict, not_overruled, settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import Table

# The closing prices come first, with those adjusted for dividends and splits before the others.
_CLOSES = ("adjclose", "adjustedclose", "adjusted", "close", "closelast", "last", "price")
_FIELD = (
    r"(?P<field>adj(usted)?[ ._]?(close|open|high|low|volume)|adjusted|close/last|close|last|price"
    r"|open|high|low|vol(ume|\.)|dividends|stock splits|capital gains|change %|vwap)"
)
_NAMES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_FIELD}(?P<asset>)\**",
        rf"\('{_FIELD}', '(?P<asset>.+)'\)",  # two levels of a DataFrame's columns
        rf"\('(?P<asset>.+)', '{_FIELD}'\)",
        rf"{_FIELD}[ ._](?P<asset>.+)",
        rf"(?P<asset>.+?)[ ._]{_FIELD}",
    )
]


def closing_prices(table: Table, settings: ReadSettings) -> tuple[Table, list[str]]:
    """The table with one column for each asset, and the names of the columns that were dropped.

    Raises:
        InputError: If the table holds quotes, and the settings do not say that it holds prices.
    """
    fields: dict[str, dict[str, str]] = defaultdict(dict)
    for name in table.columns:
        if match := next(filter(None, (pattern.fullmatch(name) for pattern in _NAMES)), None):
            fields[match["asset"]][squeezed(match["field"])] = name
    quoted = {asset: own for asset, own in fields.items() if _are_quotes(own)}
    if not quoted:
        return table, []
    names = tuple(next(iter(quoted.values())).values())
    odd = Oddity(
        names,
        f"column {names[0]!r}",
        f"is one of several quotes of one asset ({listing(names)})",
        Verdict.ASK,
        f"To take the returns of the closing prices, add {setting('prices', True)}.",
        "they are contracts",
    )
    if not not_overruled([odd], settings):
        return table, []
    if not settings.prices:
        settled(table, [odd], settings)
    closes = {next(own[key] for key in _CLOSES if key in own): a for a, own in quoted.items()}
    dropped = [name for own in quoted.values() for name in own.values() if name not in closes]
    frame = table.frame.drop(columns=dropped)
    frame = frame.rename(columns={name: asset for name, asset in closes.items() if asset})
    note = f"each asset's price is its closing price, as in {next(iter(closes))!r}"
    return replace(table, frame=frame).noting(note), dropped


def closing_column(table: Table) -> str | None:
    """The column of prices in a table with a row for each date and asset."""
    spelling = {squeezed(name): name for name in table.columns}
    return next((spelling[key] for key in _CLOSES if key in spelling), None)


def _are_quotes(fields: dict[str, str]) -> bool:
    """OPEN and LOW are also tickers, and High and Low may be layers. Close settles it."""
    closes = [key for key in _CLOSES if key in fields]
    is_plain = any("close" in key or key == "adjusted" for key in closes)
    return bool(closes) and len(fields) >= (2 if is_plain else 4)
