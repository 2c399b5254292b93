"""From the rows of a long table to scenarios."""

import numpy as np

from bnc.arrays import Flags, looked_up
from bnc.errors import InputError
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.events import EventRows, Events
from bnc.inputs.tables.long_rows import LongRows
from bnc.inputs.tables.oddities import settled
from bnc.inputs.tables.read_settings import ReadSettings, setting
from bnc.inputs.tables.scenarios import Origin, Scenarios
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.totals import totals_column
from bnc.inputs.tables.unlike_contracts import ContractLosses, unlike_contracts
from bnc.inputs.tables.years import ListedYears, all_years, rounded_weights
from bnc.matrices import summed

_MEAN_DAMAGE_SAMPLE = -1  # Oasis's other negative ids are statistics, and never losses
_ESTIMATE_CODES = {"mean-damage": 1, "sampled": 2}


def long_scenarios(rows: LongRows, settings: ReadSettings) -> Scenarios:
    """Sum the rows into a loss for each year, sample and contract. Absent ones are zeros."""
    table = rows.table
    listed = ListedYears.of(rows.table)
    is_complete = settings.years is None and _is_complete(rows, listed, settings)
    years = all_years(table, listed, settings.years, is_complete)
    if rows.weight_column:
        rounded = rounded_weights(years, rows.weight_column, rows.kind.startswith("Oasis"))
        table = settled(table, [rounded], settings)
    kept, samples, note = _chosen_rows(rows, settings)
    shape = (years.count * samples, len(rows.contracts))
    size_limits.SCENARIOS.check(shape[0], table.source)
    year = listed.of_row
    labels = rows.labels
    if kept is not None and not kept.all():
        table = table.rows(kept)
        year = year[kept]
        labels = labels.rows(kept)
    size_limits.check_table(shape, year.size, table.source)
    scenario = looked_up(years.of_listed.astype(np.int32), year, in_place=True)
    if samples > 1:
        sample = table.frame["sample"].to_numpy(dtype=np.int32)
        scenario = scenario * samples + (sample - _first_sample(rows))
    contract = table.frame["contract"].to_numpy()
    loss = table.frame["loss"].to_numpy()
    matrix = summed(scenario, contract, loss, shape)
    loss = loss if rows.paths else loss.copy()  # a caller's DataFrame may change later
    if (total := totals_column(rows.contracts, matrix)) is not None:
        raise InputError(
            f"{table.source}: the contract {rows.contracts[total]!r} is the sum of the others. "
            "Remove its rows, or they would count twice."
        )
    contracts = ContractLosses(
        names=rows.contracts,
        matrix=matrix,
        settings=settings,
        is_file=bool(rows.paths),
        are_columns=rows.has_column_for_each,
    )
    if not table.is_own:
        table = settled(table, unlike_contracts(contracts), settings)
    keys = Table(table.frame[list(rows.keys)], table.source, table.row_word)
    events = None
    if rows.keys or labels.columns:
        events = Events(scenario, contract, loss, shape, EventRows(keys, rows.times, labels))
    notes = (*table.notes, years.note, *([note] if note else []))
    return Scenarios(
        losses=matrix,
        contracts=tuple(rows.contracts),
        probabilities=None
        if years.weights is None
        else np.repeat(years.weights / samples, samples),
        source=table.source,
        warnings=(*table.warnings, *years.warnings),
        origin=Origin(
            rows.kind,
            rows.paths,
            rows.set_aside,
            notes,
            omits_zeros=_may_omit_contracts(rows),
            unit=rows.unit,
        ),
        year_labels=years.labels,
        samples=samples,
        events=events,
    )


def _may_omit_contracts(rows: LongRows) -> bool:
    return rows.is_named and not rows.lists_years and len(rows.paths) <= 1


def _is_complete(rows: LongRows, listed: ListedYears, settings: ReadSettings) -> bool:
    """Whether no year is skipped, in a table that evidently does not leave zeros out."""
    frame = rows.table.frame
    if not listed.are_unbroken or rows.kind.startswith("Oasis"):
        return False
    has_loss = frame["loss"].to_numpy() != 0
    if listed.are_numbers and not np.bincount(listed.of_row, weights=has_loss).all():
        return True
    width = len(rows.contracts)
    if rows.keys or len(frame) != len(listed.ids) * width:
        return False
    is_grid = np.bincount(listed.of_row * width + frame["contract"].to_numpy()).max() == 1
    return bool(is_grid and (rows.lists_years or settings.returns or not has_loss.all()))


def _first_sample(rows: LongRows) -> int:
    return int(rows.kind.startswith("Oasis") or (rows.table.frame["sample"] != 0).all())


def _chosen_rows(rows: LongRows, settings: ReadSettings) -> tuple[Flags | None, int, str]:
    """The rows of one estimate of the losses, the samples in a year, and a note on both."""
    table = rows.table
    if "sample" in table.frame:
        return _chosen_samples(rows, settings)
    keys_without_a_column = ["samples"]
    if "estimate" not in table.frame:
        keys_without_a_column.append("estimate")
    for key in keys_without_a_column:
        if getattr(settings, key) is not None:
            raise InputError(f"{table.source} has no column of samples. Remove `{key}`.")
    if "estimate" not in table.frame:
        return None, 1, ""
    codes = table.frame["estimate"].to_numpy()
    if (unknown := ~np.isin(codes, list(_ESTIMATE_CODES.values()))).any():
        raise InputError(
            f"{table.place(int(unknown.argmax()))}: the type is {codes[unknown][0]:g}, but must "
            "be 1 (mean damage) or 2 (sample mean). Export the table again."
        )
    estimate = settings.estimate or ("mean-damage" if (codes == 1).any() else "sampled")
    kept = _required(table, codes == _ESTIMATE_CODES[estimate], estimate)
    return kept, 1, "sample means (type 2)" if estimate == "sampled" else "mean damage (type 1)"


def _chosen_samples(rows: LongRows, settings: ReadSettings) -> tuple[Flags, int, str]:
    table = rows.table
    first = _first_sample(rows)
    ids = table.frame["sample"].to_numpy()
    found = int(ids.max()) - first + 1
    if (settings.estimate or ("sampled" if found > 0 else "mean-damage")) == "mean-damage":
        kept = _required(table, ids == _MEAN_DAMAGE_SAMPLE, "mean-damage")
        return kept, 1, "mean damage (sample -1)"
    kept = _required(table, ids >= first, "sampled")
    samples = settings.samples or found
    if samples < found:
        raise InputError(
            f"samples is {samples}, but {table.source} has the sample {ids.max():.0f}. "
            f"Give the number that the model drew with {setting('samples', 'N')}."
        )
    how = "as given" if settings.samples else "from the largest sample id"
    return kept, samples, f"{samples:,} sample(s) of each year, {how}"


def _required(table: Table, kept: Flags, estimate: str) -> Flags:
    if not kept.any():
        raise InputError(
            f"{table.source} has no {estimate} losses. Export them, or choose another `estimate`."
        )
    return kept
