"""Find the table in a sheet or a CSV: below any titles, and without empty rows and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bnc.errors import InputError
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import role_of
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import is_dash, readings

HEAD_ROWS = 200
"""The header is looked for in so many rows."""

_MOST_TITLES = 30
_MOST_FOOTNOTES = 10
_KEY_ROLES = ("year", "contract", "event", "loss", "date")
_LEVEL_NAMES = {"Price", "Ticker", "Attributes", "Symbols"}  # of yfinance and pandas-datareader

Row = Sequence[str]


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and the positions of the rows that hold them."""

    names: Row
    first: int
    last: int


def find_header(source: str, row_word: str, head: Sequence[Row]) -> Header:
    """The header among the first rows of a file, whose cells are stripped text."""
    if stacked := _stacked_header(head):
        return stacked
    position = _header_row(source, row_word, head)
    return Header(head[position], position, position)


def _stacked_header(head: Sequence[Row]) -> Header | None:
    """Two rows of names, then one with the index's name alone, as pandas and yfinance write."""
    filled_rows = [position for position, row in enumerate(head[:_MOST_TITLES]) if any(row)]
    # Below titles, only the labels of the rows show such a header.
    labelled = (n for n, position in enumerate(filled_rows) if head[position][0] in _LEVEL_NAMES)
    positions = filled_rows[next(labelled, 0) :][:4]
    if len(positions) < 4:
        return None
    upper, lower, third = (_without_empty_end(head[position]) for position in positions[:3])
    has_index_row = _width(third) == 1 and role_of(third[0]) in ("date", "when", "year")
    is_labelled = {upper[0], lower[0]} <= _LEVEL_NAMES and upper[0] != lower[0]
    if not (has_index_row or is_labelled) or len(lower) < 2 or len(upper) < 2:
        return None
    if not (upper[1] and all(lower[1:])) or role_of(lower[0]) in ("date", "year"):
        return None
    if not is_labelled and all(map(_is_number, lower[1:])):
        return None
    # A workbook merges the cells of a name that repeats.
    filled: list[str] = []
    for position in range(1, len(lower)):
        filled.append((position < len(upper) and upper[position]) or filled[-1])
    levels = [filled, list(lower[1:])]
    if len(lower) == 2:
        levels = [levels[upper[0] != "Ticker"]]
    elif len(set(levels[0])) == 1 and upper[0] != "Ticker" and len(set(levels[1])) > 1:
        levels = levels[1:]
    elif len(set(levels[1])) == 1 and upper[0] == "Ticker":
        levels = levels[:1]
    names = [" ".join(parts) for parts in zip(*levels, strict=True)]
    index_name = third[0] if has_index_row else ""
    return Header([index_name, *names], positions[0], positions[1 + has_index_row])


def _without_empty_end(row: Row) -> Row:
    return row[: max(position for position, cell in enumerate(row) if cell) + 1]


def _header_row(source: str, row_word: str, head: Sequence[Row]) -> int:
    filled = [position for position, row in enumerate(head) if any(row)]
    if not filled:
        raise InputError(f"{source} is empty. It needs a header line and at least one row.")
    widths = Counter(_width(head[position]) for position in filled[len(filled) // 2 :])
    usual = max(widths, key=lambda width: (widths[width], width))
    candidates = []
    for position in filled[:_MOST_TITLES]:
        row = head[position]
        # Only the first column, an index, may go without a name.
        is_wide = _width(row) >= usual - (not row[0] and usual > 1)
        if is_wide and not row[0].startswith(("```", "# ")):
            candidates.append(position)
        if _width(row) > 1 and all(map(_is_number, filter(None, row))):
            break  # no title looks like this, so the header is no further down
    keyed = [position for position in candidates if _names_keys(head[position])]
    named = [position for position in candidates[:1] if not any(map(_is_number, head[position]))]
    numbered = [p for p in candidates[:1] if role_of(next(filter(None, head[p]))) in _KEY_ROLES]
    header = (keyed or named or numbered or filled)[0]
    size_limits.COLUMNS.check(len(head[header]), source)
    _refuse_numbers_as_header(f"{source}, {row_word} {header + 1}", head[header])
    return header


def titles_note(row_word: str, above: Sequence[Row]) -> tuple[str, ...]:
    """A note on the rows above the header, if any of them has text."""
    titles = [next(filter(None, row)) for row in above if any(row)]
    if not titles:
        return ()
    return (f"{len(titles)} {row_word}(s) above the header are set aside, from {titles[0][:40]!r}",)


def framed(blank: Table, body: pd.DataFrame, names: Sequence[str]) -> Table:
    """`blank` with the rows of `body`, whose index holds their numbers in the file."""
    body = _without_empty_rows(body, is_single=sum(map(bool, names)) == 1 and bool(names[0]))
    if footnotes := _footnotes(body, names):
        first = f"{blank.row_word} {body.index[-footnotes]}"
        blank = blank.noting(f"the text from {first} on is set aside")
        body = body.iloc[:-footnotes]
    names = [*names, *[""] * (body.shape[1] - len(names))]
    keep = [position for position, name in enumerate(names) if name]
    for position in (position for position, name in enumerate(names) if not name):
        filled = body.iloc[:, position].notna().to_numpy()
        if filled.any() and position > keep[0]:
            raise too_long(f"{blank.source}, {blank.row_word} {body.index[int(filled.argmax())]}")
        if filled.any():
            keep.insert(0, position)
    frame = body.iloc[:, : len(keep)] if keep == list(range(len(keep))) else body.iloc[:, keep]
    return replace(blank, frame=frame.set_axis([names[p] for p in keep], axis="columns"))


def too_long(place: str) -> InputError:
    """The error for a row with more cells than the header."""
    return InputError(
        f"{place} has more cells than the header has names. Name every column, and put quotes "
        "around a number or name that holds the separator."
    )


def _width(row: Row) -> int:
    return sum(map(bool, row))


def _is_number(cell: str) -> bool:
    return bool(readings(cell)) and not is_dash(cell)


def _names_keys(row: Row) -> bool:
    return any(role_of(cell) in _KEY_ROLES for cell in row) and not any(map(_is_number, row))


def _refuse_numbers_as_header(place: str, row: Row) -> None:
    """Distinct whole numbers can be contract ids. Other numbers are a row without a header."""
    names = [name for name in row if name]
    if not all(map(_is_number, names)):
        return
    if len(set(names)) < len(names) or not all(re.fullmatch(r"\d+", name) for name in names):
        raise InputError(f"{place} holds numbers and not column names. Add a header line.")


def _without_empty_rows(body: pd.DataFrame, is_single: bool) -> pd.DataFrame:
    if any(dtype.kind in "iu" for dtype in body.dtypes):  # a column without a gap
        return body
    filled = np.zeros(len(body), dtype=np.bool_)
    for _, cells in body.items():
        filled |= cells.notna().to_numpy()
    if is_single and filled.any():
        # With one column, an empty line among the rows is an empty cell.
        return body.iloc[: np.flatnonzero(filled)[-1] + 1]
    return body if filled.all() else body[filled]


def _footnotes(body: pd.DataFrame, names: Sequence[str]) -> int:
    """How many of the last rows are lone remarks, below an empty row or closing a code fence."""
    found = 0
    for count in range(1, min(_MOST_FOOTNOTES + 1, len(body))):
        cells = body.iloc[-count].dropna().tolist()
        if len(cells) != 1 or not isinstance(cells[0], str) or readings(cells[0]):
            break
        is_apart = body.index[-count] - body.index[-count - 1] > 1 and len(names) > 1
        if cells[0].startswith("```") or (is_apart and " " in cells[0].strip()):
            found = count
    return found
