"""From any table of losses to scenarios: tell what kind it is, and hand it on."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.data.column_names import loosely
from bnc.data.long_columns import is_long
from bnc.data.long_rows import LongRows, joined, long_rows
from bnc.data.long_table import long_scenarios
from bnc.data.read_settings import ReadSettings
from bnc.data.scenarios import Scenarios
from bnc.data.table import Table, text_of
from bnc.data.totals import without_totals_rows
from bnc.data.wide_table import wide_scenarios
from bnc.errors import InputError, suggestion


def as_scenarios(losses: Any, probabilities: Any = None) -> Scenarios:
    """Scenarios from whatever a user passes as losses: a table that needs no settings, or
    what `read_losses` gave."""
    if not isinstance(losses, Scenarios):
        return scenarios_from(Table.of(losses, "losses"), ReadSettings(), probabilities)
    if probabilities is not None:
        raise InputError(
            f"{losses.source} has its own probabilities. Put others in a column of the table."
        )
    return losses


def scenarios_from(table: Table, settings: ReadSettings, probabilities: Any = None) -> Scenarios:
    table, ignored = _trimmed(table, settings)
    if not is_long(table, settings):
        return _finished(wide_scenarios(table, settings, probabilities), ignored, settings)
    if probabilities is not None:
        raise InputError(
            f"{table.source} is a long table. Give its probabilities in a 'weight' column."
        )
    return _finished(long_scenarios(long_rows(table, settings), settings), ignored, settings)


def scenarios_from_several(
    tables: Mapping[str, Table], settings: ReadSettings, rename: bool
) -> Scenarios:
    """From a table for each contract. The keys name those that have no name of their own in
    the table, or with `rename` all of them."""
    parts: dict[str, LongRows] = {}
    ignored: list[str] = []
    for name, given in tables.items():
        table, columns = _trimmed(given, settings)
        parts[name] = long_rows(table, settings)
        ignored += columns
    uses = Counter(contract for part in parts.values() for contract in part.contracts)
    for name, part in parts.items():
        if len(part.contracts) > 1 and (rename or any(uses[c] > 1 for c in part.contracts)):
            raise InputError(
                f"{part.table.source} holds {len(part.contracts)} contracts, so it cannot be the "
                f"contract {name!r}. Give each file one contract, or contracts of its own."
            )
    if rename or max(uses.values()) > 1 or not all(part.is_named for part in parts.values()):
        parts = {
            name: replace(part, contracts=[name]) if len(part.contracts) == 1 else part
            for name, part in parts.items()
        }
    return _finished(long_scenarios(joined(list(parts.values())), settings), ignored, settings)


def has_column_names(losses: Any) -> bool:
    if isinstance(losses, pd.DataFrame):
        return not isinstance(losses.columns, pd.RangeIndex)
    return isinstance(losses, Scenarios | Table | Mapping)


def _trimmed(table: Table, settings: ReadSettings) -> tuple[Table, list[str]]:
    """Without the rows and columns that are not wanted, and the names of those columns."""
    year = settings.columns.get("year")
    table = without_totals_rows(table, year and table.named(year, "columns"))
    unwanted = [table.named(name, "ignore") for name in settings.ignore]
    for name, wanted in settings.rows.items():
        unwanted.append(column := table.named(name, "rows"))
        table = _rows_with(table, column, wanted if isinstance(wanted, list | tuple) else [wanted])
    # A column that chose the rows still says whose they are, or of which year.
    needed = {*table.with_role("year", "event", "contract", "sample"), *settings.columns.values()}
    needed -= set(unwanted[: len(settings.ignore)])
    unwanted = [column for column in unwanted if column not in needed]
    if unwanted:
        table = replace(table, frame=table.frame.drop(columns=unwanted))
    return table, unwanted


def _rows_with(table: Table, column: str, wanted: Any) -> Table:
    codes, labels = table.labels(column)
    keys, values = [loosely(label) for label in labels], [text_of(value) for value in wanted]
    for value in values:
        if loosely(value) not in keys:
            raise InputError(
                f"no row of {table.source} has {column} = {value!r}. {suggestion(value, labels)}"
            )
    kept = np.isin(keys, [loosely(value) for value in values])[codes]
    return table.rows(kept).noting(f"only rows with {column} = {' or '.join(values)}")


def _finished(scenarios: Scenarios, ignored: list[str], settings: ReadSettings) -> Scenarios:
    origin = scenarios.origin
    origin = replace(origin, set_aside=tuple(dict.fromkeys((*origin.set_aside, *ignored))))
    if not settings.returns:
        return replace(scenarios, origin=origin)
    events = scenarios.events
    return replace(
        scenarios,
        losses=0.0 - scenarios.losses,
        events=events and replace(events, loss=0.0 - events.loss),
        origin=replace(origin, notes=(*origin.notes, "the table holds returns: loss = −return")),
    )
