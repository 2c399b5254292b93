"""What becomes of a column or row that is unlike the others.

`odd_columns`, `odd_rows` and `market_data` find them. This module alone acts on them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

from bnc.errors import InputError
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import Table


class Verdict(Enum):
    """What to do about an oddity, by how sure the evidence is."""

    SET_ASIDE = auto()  # certain, so leave it out, with a note
    ASK = auto()  # likely, so stop and give the settings that decide
    WARN = auto()  # possible, so read it, with a warning


@dataclass(frozen=True)
class Oddity:
    """A part of a table that may be no contract or no scenario.

    Attributes:
        names: Its columns, or its row's label. Any one of them in `keep` overrules it.
        place: Such as "column 'X'" or "line 2".
        finding: What is odd, to follow the place: "counts the rows".
        remedy: A sentence on what to do if the finding is right.
        otherwise: What it is if the finding is wrong: "it is a contract".
        labels_rows: The column tells the scenarios apart, as a date or a counter does.
    """

    names: tuple[str, ...]
    place: str
    finding: str
    verdict: Verdict
    remedy: str = ""
    otherwise: str = "it is a contract"
    labels_rows: bool = False


def not_overruled(oddities: Iterable[Oddity | None], settings: ReadSettings) -> list[Oddity]:
    """The oddities that `keep` does not name."""
    return [odd for odd in oddities if odd and not any(map(settings.keeps, odd.names))]


def settled(table: Table, oddities: Iterable[Oddity | None], settings: ReadSettings) -> Table:
    """`table` with a note or a warning for each oddity. The caller removes what is set aside.

    Raises:
        InputError: For the first oddity that the user has to decide.
    """
    notes = list(table.notes)
    warnings = list(table.warnings)
    for odd in not_overruled(oddities, settings):
        if odd.verdict is Verdict.SET_ASIDE:
            notes.append(f"{odd.place} {odd.finding}, and is set aside")
            continue
        message = f"{table.source}, {odd.place} {odd.finding}. {odd.remedy}"
        if odd.names:
            message += f" If {odd.otherwise}, add {setting('keep', odd.names[0])}."
        if odd.verdict is Verdict.ASK:
            raise InputError(message)
        warnings.append(message)
    return replace(table, notes=tuple(notes), warnings=tuple(warnings))
