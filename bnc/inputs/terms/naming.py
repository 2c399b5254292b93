"""Which columns of a terms table name the layers, and which their subjects."""

import re
from collections.abc import Collection

from bnc.errors import InputError, listing
from bnc.inputs.tables.column_names import loosely, role_of, squeezed
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.terms_table import TermsTable, to_apply

_FINEST_FIRST = ("layer", "contract", "treaty", "reins", "policy", "deal")
_OED_NAMES = ("reinsname", "reinsnumber")
_SUBJECT = re.compile(r"(subject|ced[ae]nt|reinsured|lossset)(id|name)?")


def subject_column(given: TermsTable, names: list[str], subjects: Collection[str]) -> str | None:
    """The column of subjects. A cedant's serves where the layers' own `names` have no losses."""
    table = given.table
    if column := given.columns.get("subject") or table.find("subject"):
        return column
    known = set(map(loosely, subjects))
    if any(loosely(name) in known for name in names):
        return None
    fitting = [column for column in _may_name_subjects(given) if _are_among(table, column, known)]
    return fitting[0] if len(fitting) == 1 else None


def column_among(table: Table, subjects: Collection[str]) -> str | None:
    """The first column whose cells all name subjects, to suggest in a message."""
    known = set(map(loosely, subjects))
    return next((column for column in table.columns if _are_among(table, column, known)), None)


def possible_subjects(given: TermsTable) -> list[str]:
    """Every text that may name a subject, unchecked, to tell the subjects among the losses."""
    table = given.table
    named = [given.columns[role] for role in ("contract", "subject") if role in given.columns]
    columns = [*named, *_may_name_layers(table), *_may_name_subjects(given)]
    return [text for column in columns for text in table.texts(column)]


def name_columns(given: TermsTable, subjects: Collection[str]) -> list[str]:
    """The columns that together name the layers. Empty if none is called like that."""
    table = given.table
    if column := given.columns.get("contract") or table.find("contract"):
        return [column]
    taken = {*given.columns.values(), *given.ignore}
    candidates = [column for column in _may_name_layers(table) if column not in taken]
    distinct = [column for column in candidates if _are_distinct(table, [column])]
    if not table.path and not (distinct and table.frame.index.dtype.kind == "i"):
        return []  # the index of a DataFrame names them
    if not (given.columns.get("subject") or table.find("subject")):
        known = set(map(loosely, subjects))
        distinct.sort(key=lambda column: not _are_among(table, column, known))
    if distinct:
        return distinct[:1]
    numbers = [name for name in table.columns if squeezed(name) == "reinslayernumber"]
    if candidates and numbers and _are_distinct(table, [candidates[0], *numbers]):
        return [candidates[0], *numbers]
    if len(candidates) < 2:
        return candidates
    raise InputError(
        f"{table.source}: none of {listing(candidates)} gives each layer a name of its own. Add a "
        f"column 'contract', or name one by adding {to_apply('contract', 'NAME')}."
    )


def _may_name_layers(table: Table) -> list[str]:
    """The columns that are called like a contract's name, the likeliest first."""

    def rank(column: str) -> tuple[int, bool]:
        key = squeezed(column)
        starts = [key.startswith(word) for word in _FINEST_FIRST]
        return [*starts, True].index(True), key.endswith(("no", "number"))

    columns = [
        column
        for column in table.columns
        if role_of(column) == "contract" or squeezed(column) in _OED_NAMES
    ]
    return sorted(columns, key=rank)


def _may_name_subjects(given: TermsTable) -> list[str]:
    columns = [column for column in given.table.columns if _SUBJECT.fullmatch(squeezed(column))]
    return [column for column in columns if column not in given.ignore]


def _are_distinct(table: Table, columns: list[str]) -> bool:
    rows = list(zip(*map(table.texts, columns), strict=True))
    return all(map(all, rows)) and len(set(rows)) == len(rows)


def _are_among(table: Table, column: str, known: set[str]) -> bool:
    return all(loosely(text) in known for text in table.texts(column))
