"""CSV files as tables whose rows know their line numbers."""

import csv
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from bnc.errors import InputError
from bnc.inputs.formats.framing import HEAD_ROWS, find_header, framed, titles_note, too_long
from bnc.inputs.formats.table_request import TableRequest
from bnc.inputs.formats.text import SEPARATORS, TextFile, open_table_text
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import role_of
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import evident_decimal, is_ambiguous, readings

_HEAD_CHARACTERS = 2**18
_LEAST_HEAD_LINES = 40
_WORD = re.compile(r"(?!(inf|infinity|nan|true|false)$)[a-z]", re.IGNORECASE)
_LARGE = 1000  # lines
_NO_MARK = "\x01"  # as pandas's decimal mark, it leaves 1.234 and 1,234 as text


def read_csv(path: Path, request: TableRequest) -> Table:
    """A text file as a table. No cell is taken for a missing value but an empty one."""
    with open_table_text(path, request.encoding) as file:
        lines = _head_lines(file.stream)
        separator = _separator(lines)
        head, last_lines = _head_rows(path, lines, separator)
        if _lacks_name_of_row_names(head, lines, separator):
            head[0].insert(0, "")
        header = find_header(str(path), "line", head)
        names = header.names
        header_line = last_lines[header.last]
        rows = head[header.last + 1 :]
        size_limits.CELLS.check(file.lines * len(names), path)
        figures = (
            name for row in rows[:1] for name, c in zip(names, row, strict=False) if readings(c)
        )
        request.check_losses(path, file.lines - header_line, figures)
        numeric = [not request.holds_names(name) for name in names]
        cells = [cell for row in rows for cell in itertools.compress(row, numeric)]
        decimal = evident_decimal(cells, enough=100)
        # Where the comma is decimal, spreadsheets separate cells with something else.
        fallback = request.decimal or ("." if separator == "," else None)
        # pandas parses the numbers of a table of losses. The small tables stay as written.
        types: dict[int, str] = {
            position: _text_type(rows, position) if request.content == "losses" else "object"
            for position, is_numeric in enumerate(numeric)
            if not is_numeric or request.content != "losses"
        }
        mark = decimal or fallback
        mark = mark if mark and mark != separator else _NO_MARK
        # pandas takes twice as long if it has to allow for padding and for a cell too many.
        is_tidy = _is_large_and_tidy(file, lines, header_line, separator, len(names))
        body = _body(
            path,
            None if is_tidy and file.is_plain and header_line == 1 else file.stream,
            header_line,
            names=range(len(names) + (not is_tidy)),
            skipinitialspace=not is_tidy,
            sep=separator,
            decimal=mark,
            dtype=types,
        )
    body.index += header_line + 1
    notes = titles_note("line", head[: header.first])
    table = framed(
        Table(pd.DataFrame(), str(path), "line", path, None, notes, file.warnings), body, names
    )
    if decimal is None and fallback and (example := next(filter(is_ambiguous, cells), None)):
        table = table.noting(f"{fallback!r} is taken for the decimal mark, as in {example!r}")
    if decimal is None and separator != ",":
        decimal = decimal_in(table, request) if mark == _NO_MARK else mark
    return replace(table, decimal=decimal or fallback)


def decimal_in(table: Table, request: TableRequest) -> str | None:
    """The decimal mark that the table's cells of text show, if any."""

    def texts() -> Iterator[str]:
        for column in table.columns:
            if not table.is_numeric(column) and not request.holds_names(column):
                yield from (c for c in table.frame[column].tolist() if isinstance(c, str))

    return evident_decimal(texts())


def _head_lines(stream: TextIO) -> list[str]:
    lines = list[str]()
    size = 0
    for line in itertools.islice(iter(stream.readline, ""), HEAD_ROWS):
        lines.append(line)
        size += len(line)
        if size > _HEAD_CHARACTERS and len(lines) >= _LEAST_HEAD_LINES:
            break
    return lines


def _declared_separator(line: str) -> str | None:
    hint = re.fullmatch(r'"?sep=([^\w"\n])"?\n', line)  # as Excel writes and reads it
    return hint[1] if hint and hint[1].isascii() else None


def _separator(lines: list[str]) -> str:
    """The one that the most lines have equally often."""
    if lines and (declared := _declared_separator(lines[0])):
        return declared
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def agreeing(separator: str) -> int:
        counts = Counter(line.count(separator) for line in unquoted if separator in line)
        return max(counts.values(), default=0)

    if lines and re.fullmatch(r'"[^"]*"( "[^"]*")+\s*', lines[0]):  # as R writes its names
        return " "
    best = max(SEPARATORS, key=agreeing)
    if agreeing(best):
        return best
    return " " if _is_spaced(lines) else ","


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces part the cells, and not just the words of a name or the thousands."""
    rows = [re.findall(r'"[^"]*"|\S+', line) for line in lines if line.strip()]
    widths = {len(row) for row in rows[1:]}
    if len(widths) != 1 or not 0 <= min(widths) - len(rows[0]) <= 1 or min(widths) < 2:
        return False
    ends_in_figures = all(readings(row[-1]) or Table.is_missing(row[-1]) for row in rows[1:])
    return ends_in_figures and not all(readings(" ".join(row)) for row in rows[1:])


def _lacks_name_of_row_names(head: list[list[str]], lines: list[str], separator: str) -> bool:
    """R's write.table starts each row with its name, and gives that column no header cell."""
    rows = [row for row in head[1:] if any(row)]
    if not rows or not any(head[0]) or any(len(row) != len(head[0]) + 1 for row in rows):
        return False
    names = [row[0] for row in rows]
    has_figure = any(readings(cell) or cell == "NA" for cell in rows[0][1:])
    if not has_figure or len(set(names)) < len(names) or not any(row[-1] for row in rows):
        return False
    if all(line.startswith('"') for line in lines if line.strip()):
        # Unless every cell is quoted, and a header cell is simply missing.
        return not all(line.rstrip().endswith('"') for line in lines[1:]) or not role_of(head[0][0])
    # Otherwise a decimal comma or a forgotten name could have made the cell too many.
    are_counted = separator != "," and names == [str(n + 1) for n in range(len(names))]
    return not role_of(head[0][0]) and (are_counted or not any(map(readings, names)))


def _head_rows(path: Path, lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and the line on which each ends."""
    if lines and _declared_separator(lines[0]):
        lines = ["\n", *lines[1:]]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = []
    last_lines = []
    try:
        for row in reader:
            size_limits.COLUMNS.check(len(row), path)
            rows.append([cell.strip() for cell in row])
            last_lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote above."
        ) from None
    return rows, last_lines


def _text_type(rows: list[list[str]], position: int) -> str:
    """Categories are quickest, but pandas makes numbers of them if it can: 7 of 007."""
    has_word = any(_WORD.match(row[position]) for row in rows if len(row) > position)
    return "category" if has_word else "str"


def _is_large_and_tidy(
    file: TextFile, lines: list[str], header_line: int, separator: str, width: int
) -> bool:
    """Whether the rows have just the separators that the header calls for, and no padding."""
    in_rows = file.separators[separator] - "".join(lines[:header_line]).count(separator)
    is_padded = any(line[0] == " " or f"{separator} " in line for line in lines[header_line:])
    is_even = in_rows == (width - 1) * (file.lines - header_line)
    return file.lines >= _LARGE and is_even and not is_padded


def _body(path: Path, stream: TextIO | None, header_line: int, **dialect: Any) -> pd.DataFrame:
    """Without a stream pandas opens the file itself, and can then parse it on several cores."""
    if stream:
        stream.seek(0)
        for _ in range(header_line):
            stream.readline()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            body: pd.DataFrame = pd.read_csv(
                stream or path.absolute(),
                compression=None,
                header=None if stream else 0,
                index_col=False,
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                **dialect,
            )
            return body
    except pd.errors.ParserWarning:
        raise too_long(f"{path}, line {header_line + 1}") from None
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise too_long(
                f"{path}, line {int(found[1]) + (header_line if stream else 0)}"
            ) from None
        raise InputError(
            f"{path} is not valid CSV ({str(error).strip()}). Look for an unclosed quote."
        ) from None
