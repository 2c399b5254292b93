"""From any table of losses to scenarios: tell what kind it is, and hand it on."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bnc.errors import InputError
from bnc.inputs.tables.long_columns import is_long
from bnc.inputs.tables.long_rows import LongRows, joined, long_rows, require_one_contract
from bnc.inputs.tables.long_series import as_wide_series
from bnc.inputs.tables.long_table import long_scenarios
from bnc.inputs.tables.read_settings import ReadSettings
from bnc.inputs.tables.row_filter import trimmed
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.sparse_table import sparse_scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.wide_table import wide_scenarios
from bnc.matrices import is_sparse


def as_scenarios(losses: Any, probabilities: Any = None, listed: Sequence[str] = ()) -> Scenarios:
    """Scenarios from whatever a user passes as losses: a table that needs no settings, or
    what `read_losses` gave. `listed` are names that are known to be contracts."""
    if is_sparse(losses):
        return sparse_scenarios(losses, probabilities, listed)
    if not isinstance(losses, Scenarios):
        table = Table.of(losses, "losses")
        listed = listed if has_column_names(losses) else table.columns
        return scenarios_from(table, ReadSettings(listed=listed), probabilities)
    if probabilities is not None:
        raise InputError(
            f"{losses.source} has its own probabilities. Put others in a column of the table."
        )
    return losses


def scenarios_from(table: Table, settings: ReadSettings, probabilities: Any = None) -> Scenarios:
    """The scenarios of one table, wide or long, as `settings` say to read it."""
    table, ignored = trimmed(table, settings)
    if series := as_wide_series(table, settings):
        wide, unused = series
        own = replace(settings, columns={"year": wide.columns[0]}, listed=wide.columns[1:])
        scenarios = wide_scenarios(wide, own, probabilities)
        origin = replace(scenarios.origin, kind="long table", set_aside=tuple(unused))
        return _finished(replace(scenarios, origin=origin), ignored, settings)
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
        table, columns = trimmed(given, settings)
        parts[name] = long_rows(table, settings, is_one_of_several=True)
        ignored += columns
    uses = Counter(contract for part in parts.values() for contract in part.contracts)
    for name, part in parts.items():
        if rename or any(uses[contract] > 1 for contract in part.contracts):
            require_one_contract(part.table.source, part.contracts, name)
    if rename or max(uses.values()) > 1 or not all(part.is_named for part in parts.values()):
        parts = {
            name: replace(part, contracts=[name]) if len(part.contracts) == 1 else part
            for name, part in parts.items()
        }
    return _finished(long_scenarios(joined(list(parts.values())), settings), ignored, settings)


def has_column_names(losses: Any) -> bool:
    """Whether the losses name their contracts, as a plain array does not."""
    if isinstance(losses, pd.DataFrame):
        return not isinstance(losses.columns, pd.RangeIndex)
    return isinstance(losses, Scenarios | Table | Mapping)


def _finished(scenarios: Scenarios, ignored: list[str], settings: ReadSettings) -> Scenarios:
    origin = scenarios.origin
    origin = replace(origin, set_aside=tuple(dict.fromkeys((*origin.set_aside, *ignored))))
    if not settings.holds_gains:
        return replace(scenarios, origin=origin)
    events = scenarios.events
    note = "loss = −return" if settings.prices else "the table holds returns: loss = −return"
    return replace(
        scenarios,
        losses=-scenarios.losses if is_sparse(scenarios.losses) else 0.0 - scenarios.losses,
        events=events and replace(events, loss=0.0 - events.loss),
        origin=replace(origin, notes=(*origin.notes, note)),
    )
