"""Whether a table is long, and which of its columns is what."""

from dataclasses import dataclass

import numpy as np

from bnc.errors import InputError, listing
from bnc.inputs.tables.column_names import role_of, squeezed
from bnc.inputs.tables.odd_columns import NEEDS_YEARS
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.table import Table

# Oasis also has a Year, which is a part of the event's date and not the period.
_OASIS = {
    "Oasis SPLT": {"year": "period", "loss": "loss", "sample": "sampleid"},
    "Oasis MPLT": {"year": "period", "loss": "meanloss", "estimate": "sampletype"},
    "Oasis pltcalc": {"year": "periodno", "loss": "mean", "estimate": "type"},
}
_OASIS_COMMON = {"event": "eventid", "contract": "summaryid"}
_OASIS_YEAR_OF_DATE = ("year", "occyear")


@dataclass(frozen=True, kw_only=True)
class LongColumns:
    """Which column of a long table holds what. None: the table has no such column."""

    kind: str
    year: str
    loss: str | None  # None: a column for each contract
    contract: str | None
    event: str | None
    weight: str | None
    sample: str | None
    estimate: str | None  # Oasis's 1 for mean damage and 2 for the mean of the samples
    dates: tuple[str, ...]
    model: str | None  # Verisk numbers the events of each model apart


def is_long(table: Table, settings: ReadSettings) -> bool:
    """Whether a row is one loss of a year, and not a whole scenario. Stops if it may be either."""
    if settings.layout:
        return settings.layout == "long"
    if {"loss", "contract", "event", "sample"} & settings.columns.keys() or _oasis(table):
        return True
    years = [settings.columns["year"]] if "year" in settings.columns else table.with_role("year")
    if set(table.with_role("event")) - set(years):
        return True
    losses = table.with_role("loss", "amount", "return")
    ids = [table.named(name, "columns") for name in years] or table.with_role("date")
    if not losses:
        return False
    # A contract of a wide table may well be called Value, or Portfolio.
    contracts = table.with_role("contract")
    if contracts and (table.with_role("loss") or _holds_names(table, contracts[0])):
        return True
    if not ids:
        return False
    if table.frame.duplicated(ids).any():
        return True
    if not years or not table.with_role("loss") or table.find("probability"):
        return False
    known = {*ids, *losses[:1], *table.with_role("weight", "years", "when", "date"), ""}
    if others := [name for name in table.columns if name not in known and table.is_numeric(name)]:
        raise InputError(
            f"{table.source} may be a long table with its losses in {losses[0]!r}, or a wide "
            f"one that also has the contracts {listing(others, most=3)}. Say which with "
            f"{setting('layout', 'wide')} or {setting('columns', {'loss': losses[0]})}."
        )
    return True


def long_columns(table: Table, settings: ReadSettings, is_one_of_several: bool) -> LongColumns:
    """The roles of the columns: as the settings say, or else by their names.

    Args:
        is_one_of_several: The file is one contract's, unless a column plainly names others.
    """
    kind, oasis = _oasis(table) or ("long table", {})
    given = {role: table.named(name, "columns") for role, name in settings.columns.items()}
    chosen = oasis | given

    def column(role: str, *fallbacks: str) -> str | None:
        if role in chosen:
            return chosen[role]
        for names in map(table.with_role, (role, *fallbacks)):
            if free := [name for name in names if name not in chosen.values()]:
                return _the_one(table, role, free)
        return None

    event = column("event")
    loss = column("loss", "amount", "return")
    year = column("year") if event else column("year", "date")
    if year is None:
        raise _without_years(table, event)
    if loss and "loss" not in given and role_of(loss) == "return" and not settings.returns:
        raise InputError(
            f"{table.source}, column {loss!r} seems to hold gains and not losses. If so, add "
            f"{setting('returns', True)}. If not, add {setting('columns', {'loss': loss})}."
        )
    contract = column("contract")
    if contract is None and loss and not is_one_of_several:
        others = [name for name in table.with_role("other contract") if name not in chosen.values()]
        others = [name for name in others if _varies(table, name)]
        contract = _the_one(table, "contract", others) if others else None
    if loss is None and (contract or table.find("rate")):
        raise InputError(
            f"{table.source} has no column of losses among {listing(table.columns)}. "
            f"Name it with {setting('columns', {'loss': 'NAME'})}."
        )
    dates = table.with_role("when", "date")
    dates += [name for name in table.columns if oasis and squeezed(name) in _OASIS_YEAR_OF_DATE]
    return LongColumns(
        kind=kind,
        year=year,
        loss=loss,
        contract=contract,
        event=event,
        weight=column("weight"),
        sample=column("sample"),
        estimate=oasis.get("estimate"),
        dates=tuple(name for name in dates if name not in (year, loss, *given.values())),
        model=next((n for n in table.with_role("model") if n not in given.values()), None),
    )


def _varies(table: Table, column: str) -> bool:
    """Whether every row has a value, and not all the same."""
    cells = table.frame[column]
    return len(cells) > 1 and not cells.hasnans and bool((cells != cells.iloc[0]).any())


def _holds_names(table: Table, column: str) -> bool:
    return bool(np.isnan(table.rows(slice(100)).numbers_or_nan(column)).all())


def _oasis(table: Table) -> tuple[str, dict[str, str]] | None:
    spelling = {squeezed(name): name for name in table.columns}
    for kind, own in _OASIS.items():
        names = own | _OASIS_COMMON
        if all(name in spelling for name in names.values()):
            return kind, {role: spelling[name] for role, name in names.items()}
    return None


def _the_one(table: Table, role: str, found: list[str]) -> str:
    if len(found) == 1:
        return found[0]
    plain = [name for name in found if squeezed(name) == role]
    if role in ("loss", "contract") and len(plain) == 1:
        return plain[0]
    if role in ("year", "event"):
        combinations = table.frame[found].drop_duplicates()
        if all(combinations[name].is_unique for name in found):  # they say the same
            return found[0]
    raise InputError(
        f"{table.source}: {listing(found)} could each be the {role}. "
        f"Choose one with {setting('columns', {role: found[0]})}."
    )


def _without_years(table: Table, event: str | None) -> InputError:
    name_it = f"If a column holds the year, name it with {setting('columns', {'year': 'NAME'})}."
    if event:
        return InputError(
            f"{table.source} is an event loss table: it has events ({event!r}) but no years, "
            f"and {NEEDS_YEARS} {name_it}"
        )
    return InputError(
        f"{table.source} has no column of years among {listing(table.columns)}. {name_it}"
    )
