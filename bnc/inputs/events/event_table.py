"""Event loss tables: a row for each event and contract, with a rate and an uncertain loss."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bnc.arrays import Flags, Floats, Ints
from bnc.errors import InputError
from bnc.inputs.events.event_columns import (
    SPREADS,
    amounts,
    annual_rates,
    deviations,
    event_columns,
)
from bnc.inputs.tables.column_names import role_of, squeezed
from bnc.inputs.tables.long_rows import (
    contracts_of_rows,
    joined_labels,
    of_one_kind,
    refuse_cells,
    require_distinct,
    require_one_contract,
    unnamed_contracts,
)
from bnc.inputs.tables.name_hints import is_description, peril_of
from bnc.inputs.tables.oddities import Oddity, Verdict, settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.row_filter import trimmed
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.units import Unit
from bnc.inputs.tables.unlike_contracts import ContractLosses, unlike_contracts
from bnc.inputs.tables.unlike_rows import LossRows, addable, shared_unit
from bnc.matrices import summed

_FOR_YEARS = ("layout", "years", "samples", "returns", "prices", "missing")
_ESTIMATE_CODES = {"mean-damage": 1, "sampled": 2}
_CAPPED = 0.99  # of the largest deviation that any distribution up to the exposure can have
# beyond these, the quantiles of a beta cannot be computed
_WIDEST = 0.9999
_NARROWEST = 1e-5
_SAME_RATE = 1e-6  # files round in single precision


@dataclass(frozen=True, eq=False, kw_only=True)
class EventTable:
    """Checked event loss tables, joined. Each array has an entry for a row."""

    contracts: tuple[str, ...]
    events: list[str]  # distinct names
    event: Ints  # positions in `events`
    contract: Ints  # positions in `contracts`
    rate: Floats  # a year
    mean: Floats
    deviation: Floats  # 0 for a certain loss
    loading: Floats  # on the event's factor, in the copula
    exposure: Floats  # ∞ if there is none
    labels: Table  # the descriptive columns; its notes and warnings are those of the reading
    paths: tuple[Path, ...]
    set_aside: tuple[str, ...]
    unit: Unit

    def annual_losses(self) -> Floats:
        """(contracts,) exact: Σ rate · mean."""
        return np.bincount(self.contract, self.rate * self.mean, len(self.contracts)) + 0.0


def event_table(tables: Mapping[str, Table], settings: ReadSettings, rename: bool) -> EventTable:
    """From one table, or one for each contract. The keys name those that have no name of their
    own in the table, or with `rename` all of them."""
    for key in _FOR_YEARS:
        if getattr(settings, key):
            raise InputError(
                f"`{key}` is not for event loss tables, which have no years. Remove it."
            )
    parts = [_one_table(table, name, settings, len(tables) > 1) for name, table in tables.items()]
    uses = Counter(contract for part in parts for contract in part.contracts)
    for number, (name, part) in enumerate(zip(tables, parts, strict=True)):
        if rename or any(uses[contract] > 1 for contract in part.contracts):
            require_one_contract(part.labels.source, part.contracts, name)
            parts[number] = replace(part, contracts=(name,))
    joined = _joined(parts)
    _require_one_rate(joined, parts)
    shape = len(joined.events), len(joined.contracts)
    contracts = ContractLosses(
        names=joined.contracts,
        matrix=summed(joined.event, joined.contract, joined.mean, shape),
        settings=settings,
        is_file=bool(joined.paths),
        are_columns=False,
    )
    oddities = [*unlike_contracts(contracts), _ids_of_two_catalogues(joined)]
    return replace(joined, labels=settled(joined.labels, oddities, settings))


def _one_table(
    table: Table, name: str, settings: ReadSettings, is_one_of_several: bool
) -> EventTable:
    table, ignored = trimmed(table, settings)
    columns = event_columns(table, settings, is_one_of_several)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows below its header. Export it again.")
    table = _without_rows_of_no_event(table, columns)
    table.refuse_units_row()
    table, estimate = _of_one_estimate(table, settings)
    table = of_one_kind(table, [*columns.values(), estimate])
    table, rate, rate_units = annual_rates(table, columns)
    taken = {*columns.values(), estimate, *rate_units}
    groups = [columns.get("contract")]
    table, unit = addable(
        LossRows(table=table, loss=columns["loss"], groups=groups, taken=taken, settings=settings)
    )
    used = {*taken, *table.with_role("model")}
    if "contract" in columns:
        contract, contracts, merged = contracts_of_rows(table, columns["contract"])
        table = replace(table, warnings=(*table.warnings, *merged))
        if len(contracts) == 1 and squeezed(columns["contract"]) == "summaryid":
            contracts = [name]  # Oasis calls it 1 in every file, and its draws go by its name
    else:
        contract = np.zeros(len(table.frame), dtype=np.int64)
        contracts = [name]
        table = settled(table, [unnamed_contracts(table, used)], settings)
    event, events = _events(table, columns["event"])
    mean = amounts(table, columns["loss"])
    deviation, loading = deviations(table, columns, mean)
    exposure = np.full(mean.size, np.inf)
    if "exposure" in columns:
        exposure = amounts(table, columns["exposure"])
    table, deviation = _with_fitting_deviations(table, columns, mean, deviation, exposure)
    others = [column for column in table.columns if column not in used]
    labels = [column for column in others if _describes(table, column)]
    _refuse_repeats(table, event, contract, labels)
    return EventTable(
        contracts=tuple(contracts),
        events=events,
        event=event,
        contract=contract.astype(np.int64),
        rate=rate,
        mean=mean,
        deviation=deviation,
        loading=loading,
        exposure=exposure,
        labels=replace(table, frame=table.frame[labels]).noting(_how_drawn(columns)),
        paths=(table.path,) if table.path else (),
        set_aside=(*(column or "(unnamed)" for column in others if column not in labels), *ignored),
        unit=unit,
    )


def _without_rows_of_no_event(table: Table, columns: dict[str, str]) -> Table:
    """CLIMADA puts its sites in further columns, which go on below the last event."""
    cells = table.frame[[columns[role] for role in ("event", "rate", "loss")]]
    has_event = cells.notna().any(axis="columns").to_numpy()
    if has_event[-1] or not has_event.any():
        return table
    last = int(np.flatnonzero(has_event)[-1])
    first = f"{table.row_word} {table.frame.index[last + 1]}"
    note = f"the rows from {first} on have no event, rate or loss, and are set aside"
    return table.rows(slice(last + 1)).noting(note)


def _of_one_estimate(table: Table, settings: ReadSettings) -> tuple[Table, str | None]:
    """Oasis gives each event twice. Only the sampled rows have secondary uncertainty."""
    column = next((name for name in table.columns if squeezed(name) == "sampletype"), None)
    if column is None:
        if settings.estimate:
            raise InputError(f"{table.source} has no column SampleType. Remove `estimate`.")
        return table, None
    codes = table.numbers(column)
    refuse_cells(
        table, ~np.isin(codes, (1, 2)), column, "is neither 1 (mean damage) nor 2 (sampled)"
    )
    estimate = settings.estimate or ("sampled" if (codes == 2).any() else "mean-damage")
    if not (kept := codes == _ESTIMATE_CODES[estimate]).any():
        raise InputError(f"{table.source} has no {estimate} losses. Choose another `estimate`.")
    return table.rows(kept).noting(f"{estimate} losses (type {_ESTIMATE_CODES[estimate]})"), column


def _events(table: Table, column: str) -> tuple[Ints, list[str]]:
    """Each row's position among the names of the events, which include any model's."""
    codes, names = table.labels(column)
    missing = np.array([Table.is_missing(name) for name in names])
    refuse_cells(table, missing[codes], column, "is not an event")
    for model in table.with_role("model")[:1]:
        of_model, models = table.labels(model)
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(models) + of_model)
        names = [f"{models[p % len(models)]}/{names[p // len(models)]}" for p in pairs.tolist()]
    return codes.astype(np.int64), names


def _with_fitting_deviations(
    table: Table, columns: dict[str, str], mean: Floats, deviation: Floats, exposure: Floats
) -> tuple[Table, Floats]:
    """Every row keeps its mean, so that the annual loss stays the table's."""
    warnings = list(table.warnings)

    def warn(rows: Flags, fault: str) -> None:
        if rows.any():
            first = f"{table.row_word} {table.frame.index[int(rows.argmax())]}"
            warnings.append(f"{table.source}: in {rows.sum():,} row(s), from {first} on, {fault}")

    above = mean > exposure
    warn(
        above,
        f"the mean is above the exposure ({columns.get('exposure')!r}). Its loss is always that "
        "mean. Correct the mean or the exposure.",
    )
    largest = np.sqrt(mean * np.where(above | (mean == 0), 0.0, exposure - mean))
    too_wide = (deviation >= largest) & (deviation > 0)
    warn(
        too_wide & ~above,
        "no beta distribution up to the exposure has so large a standard deviation. It is capped, "
        "which keeps the mean.",
    )
    capped = np.minimum(deviation, np.where(too_wide, _CAPPED, _WIDEST) * largest)
    capped[capped < _NARROWEST * mean] = 0.0
    return replace(table, warnings=tuple(warnings)), capped


def _how_drawn(columns: dict[str, str]) -> str:
    spreads = [role for role in SPREADS if role in columns]
    if not spreads:
        return f"an event loses its {columns['loss']!r}, with no secondary uncertainty"
    forms = {"deviation": "{!r}", "cv": "{!r} times the mean", "variance": "the root of {!r}"}
    if spreads[0] in forms:
        deviation = forms[spreads[0]].format(columns[spreads[0]])
    else:
        deviation = " + ".join(repr(columns[role]) for role in spreads)
    shape = f"beta up to {columns['exposure']!r}" if "exposure" in columns else "gamma"
    ties = ", independent between contracts"
    if "correlated" in columns:
        ties = f", of which {columns['correlated']!r} is correlated" if spreads[0] in forms else ""
    return f"losses are {shape}, with the deviation {deviation}{ties}"


def _describes(table: Table, column: str) -> bool:
    """Words and codes are carried along. Other amounts, and dates, belong to no drawn loss."""
    if not column or role_of(column) in ("date", "when", "weight", "sample", "years", "loss"):
        return False
    return is_description(column) or table.frame[column].dtype.kind != "f"


def _refuse_repeats(table: Table, event: Ints, contract: Ints, labels: list[str]) -> None:
    cells = event * (int(contract.max()) + 1) + contract
    if pd.unique(cells).size == cells.size:
        return
    repeats = table.frame[labels].assign(**{" cell": cells}).duplicated().to_numpy()
    if repeats.any():
        raise InputError(
            f"{table.place(int(repeats.argmax()))}: an earlier row has the same event and "
            "contract. Remove one, or name the column of contracts with "
            f"{setting('columns', {'contract': 'NAME'})}."
        )


def _joined(parts: list[EventTable]) -> EventTable:
    if len(parts) == 1:
        return parts[0]
    source = f"{parts[0].labels.source} and {len(parts) - 1} more"
    contracts = [name for part in parts for name in part.contracts]
    require_distinct(source, contracts)
    codes, events = pd.factorize(np.array([e for part in parts for e in part.events], dtype=object))
    firsts = np.cumsum([(0, 0), *((len(p.events), len(p.contracts)) for p in parts)], axis=0)
    labels = Table(
        joined_labels([part.labels for part in parts]),
        source,
        parts[0].labels.row_word,
        notes=tuple(dict.fromkeys(note for part in parts for note in part.labels.notes)),
        warnings=tuple(warning for part in parts for warning in part.labels.warnings),
    )
    return EventTable(
        contracts=tuple(contracts),
        events=list(events),
        event=np.concatenate(
            [codes[p.event + n] for p, n in zip(parts, firsts[:-1, 0], strict=True)]
        ),
        contract=np.concatenate(
            [p.contract + n for p, n in zip(parts, firsts[:-1, 1], strict=True)]
        ),
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("rate", "mean", "deviation", "loading", "exposure")
        },
        labels=labels,
        paths=tuple(path for part in parts for path in part.paths),
        set_aside=tuple(dict.fromkeys(name for part in parts for name in part.set_aside)),
        unit=shared_unit([p.labels.source for p in parts], [p.unit for p in parts]),
    )


def _ids_of_two_catalogues(table: EventTable) -> Oddity | None:
    """An id under two perils. Catalogues often each count from 1, and then share no event."""
    column = next((name for name in table.labels.columns if "peril" in squeezed(name)), None)
    codes, labels = table.labels.labels(column) if column else (table.contract, table.contracts)
    # Wind and surge, or shake and tsunami, do come from one event.
    perils = [peril_of(label) or (label if column else "") for label in labels]
    rows = pd.DataFrame({"event": table.event, "peril": pd.factorize(np.array(perils))[0][codes]})
    known = np.array([bool(peril) for peril in perils])[codes]
    pairs = rows[known].drop_duplicates()
    shared = pairs[pairs.duplicated("event", keep=False)]
    if shared.empty:
        return None
    event = int(shared["event"].iloc[0])
    both = [labels[codes[row]] for row in shared.index[shared["event"] == event][:2]]
    has_a_quake = "earthquake" in map(peril_of, both)
    contracts_of_each = [
        set(table.contract[codes == labels.index(label)].tolist()) for label in both
    ]
    if not has_a_quake and (column is None or set.intersection(*contracts_of_each)):
        return None
    return Oddity(
        (column or both[0],),
        f"event {table.events[event]}",
        f"is both {both[0]!r} and {both[1]!r}, so these losses always strike together, as do those "
        f"of {shared['event'].nunique() - 1:,} more id(s)",
        Verdict.WARN,
        "If they are from separate catalogues, give them different ids, or a column 'model'.",
        "they are one event",
    )


def _require_one_rate(table: EventTable, parts: list[EventTable]) -> None:
    first = np.unique(table.event, return_index=True)[1][table.event]
    differs = ~np.isclose(table.rate, table.rate[first], rtol=_SAME_RATE, atol=0)
    if not differs.any():
        return
    starts = np.cumsum([0, *(part.rate.size for part in parts)])

    def place(row: int) -> str:
        number = int(np.searchsorted(starts, row, side="right")) - 1
        return parts[number].labels.place(row - starts[number])

    row = int(differs.argmax())
    raise InputError(
        f"{place(row)}: event {table.events[table.event[row]]} has the rate {table.rate[row]:g}, "
        f"but {table.rate[first[row]]:g} in {place(first[row])}. Export all the tables with one "
        "set of rates. If they are different events, give them different ids."
    )
