"""Totals that a spreadsheet adds below or beside the losses, and that must not count twice."""

import numpy as np

from bnc.arrays import Floats
from bnc.inputs.tables.column_names import is_summary, is_total
from bnc.inputs.tables.table import Table
from bnc.matrices import Matrix, dense

_MOST_SUMMARY_ROWS = 6
_ROUNDING = 2e-3  # of the largest total: sums of rounded figures differ from rounded sums


def without_totals_rows(table: Table, year: str | None) -> Table:
    """Drop the last rows, where their label or their empty year shows them for totals."""
    years = [year] if year else table.with_role("year", "date")
    years += [column for column in table.columns[:1] if not column]
    for _ in range(min(_MOST_SUMMARY_ROWS, len(table.frame) - 1)):
        if not years and all(dtype.kind in "iuf" for dtype in table.frame.dtypes):
            break
        row = table.row_texts(-1)
        if any(row[column] and not is_summary(row[column]) for column in years):
            break
        label = next((text for text in row.values() if is_summary(text)), None)
        if label and not years and _is_repeated(table, row, label):
            break  # the total of one event, like those above it
        # Among scenarios called boom and bust, one may be called average.
        is_sure = label and (is_total(label) or not has_named_rows(table, years))
        if not is_sure and not (years and _last_row_sums_up(table, years)):
            break
        where = f"{table.row_word} {table.frame.index[-1]}"
        table = table.rows(slice(-1)).noting(f"{where} ({label or 'totals'}) is set aside")
    return table


def _is_repeated(table: Table, row: dict[str, str], label: str) -> bool:
    column = next(column for column, text in row.items() if text == label)
    return label in table.column(column).rows(slice(-1)).labels(column)[1]


def has_named_rows(table: Table, ids: list[str]) -> bool:
    """Whether the ids are words, and not numbers or dates."""
    first = table.row_texts(0)
    return bool(ids) and not any(character.isdigit() for name in ids for character in first[name])


def totals_column(names: list[str], matrix: Matrix) -> int | None:
    """The position of a contract that is called Total, and is the sum of the others."""
    for j, name in enumerate(names):
        if is_total(name) and len(names) > 1:
            total = dense(matrix[:, [j]])[:, 0]
            if np.abs(matrix.sum(axis=1) - 2 * total).max() <= _ROUNDING * np.abs(total).max():
                return j
    return None


def suspected_totals(table: Table, names: list[str], matrix: Floats) -> list[str]:
    """Warnings on a total that is no sum, and on a last row that is one but could be chance."""
    found = [
        f"{table.source}, column {name!r} is not the sum of the other columns, and was read as "
        "a contract. If it is a totals column, remove it."
        for name in names
        if is_total(name) and len(names) > 1
    ]
    above = matrix[:-1]
    if (
        np.allclose(matrix[-1], above.sum(axis=0), rtol=1e-6, atol=0)
        and np.count_nonzero(above, axis=0).max(initial=0) >= 3
        and np.count_nonzero(above) >= 6
    ):
        found.append(
            f"{table.place(-1)} is the sum of the rows above it, and was read as a scenario. "
            "If it is a totals row, remove it."
        )
    return found


def _last_row_sums_up(table: Table, years: list[str]) -> bool:
    """Whether it is the sum, or the mean, of the rows above."""
    columns = [table.numbers_or_nan(name) for name in table.columns if name not in years]
    columns = [values for values in columns if np.isfinite(values).all()]
    last = np.array([v[-1] for v in columns])
    sums = np.array([v[:-1].sum() for v in columns])
    return bool(last.any()) and any(
        np.allclose(last, sums / count, rtol=_ROUNDING, atol=0)
        for count in (1, len(table.frame) - 1)
    )
