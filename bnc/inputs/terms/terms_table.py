"""A table of terms with the user's settings for it, and those settings as remedies."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bnc.errors import InputError
from bnc.inputs.tables.read_settings import require_choice
from bnc.inputs.tables.table import Table
from bnc.inputs.terms.names import TERMS

SHARE_COLUMNS = ("current_share", "min_share", "max_share", "min_line", "step", "fixed_share")
_ROLES = ("contract", "subject", *TERMS, *SHARE_COLUMNS)


@dataclass(frozen=True)
class TermsTable:
    """A table with a row for each layer, and what the user has said of its columns."""

    table: Table
    columns: Mapping[str, str] = field(default_factory=dict)  # role → column
    ignore: Sequence[str] = ()  # columns that are no terms

    def __post_init__(self) -> None:
        ignore = (self.ignore,) if isinstance(self.ignore, str) else self.ignore
        if not isinstance(ignore, Sequence) or not all(isinstance(name, str) for name in ignore):
            raise InputError(f'terms_ignore is {ignore!r}, but must list columns: ["TIV"].')
        columns = self.columns
        if not isinstance(columns, Mapping) or not all(type(c) is str for c in columns.values()):
            raise InputError(
                f'terms_columns is {columns!r}, but must be like {{ limit = "Haftung" }}.'
            )
        for role in columns:
            require_choice(role, "a key of terms_columns", _ROLES)
        columns = {role: self.table.named(name, "terms_columns") for role, name in columns.items()}
        ignore = tuple(self.table.named(name, "terms_ignore") for name in ignore)
        terms = [column for role, column in columns.items() if role in TERMS]
        if len(set(terms)) < len(terms):
            raise InputError("terms_columns names one column for two terms. Give each its own.")
        if both := [column for column in ignore if column in columns.values()]:
            raise InputError(f"terms_columns and terms_ignore both name {both[0]!r}. Keep one.")
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "ignore", ignore)


def to_apply(role: str, column: str) -> str:
    """The setting that applies a column as a term, for the remedy in a message."""
    name = json.dumps(column, ensure_ascii=False)
    return f"terms_columns = {{ {role} = {name} }} to [data] (`columns` in bnc.read_terms)"


def to_ignore(*columns: str) -> str:
    """The setting that declares columns to be no terms, for the remedy in a message."""
    names = json.dumps(columns, ensure_ascii=False)
    return f"terms_ignore = {names} to [data] (`ignore` in bnc.read_terms)"
