"""Years from an event loss table: when each event occurs, and what it then costs each contract."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.cores import available_cores
from bnc.errors import require_whole_number
from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount
from bnc.inputs.events.event_table import EventTable
from bnc.inputs.events.keyed_random import Keys, derived, keys_of, uniform
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.events import EventRows, Events
from bnc.inputs.tables.scenarios import Origin, Scenarios
from bnc.inputs.tables.table import Table

_BATCH = 2**16  # losses drawn at a time
_GAP, _SHARED_FACTOR, _OWN_FACTOR = range(3)  # the uses of an occurrence's key
_DAYS = 365
_NEGLIGIBLE = 1e-9  # of the mean: a wide beta gives losses like 1e-98, which would upset the solver


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Scenarios):
    """Simulated years, as `bnc.simulate` returns them. Use them wherever losses are taken."""

    _table: EventTable
    _seed: int
    _times: Floats  # of each occurrence, in years from the start of the first

    def annual_losses(self) -> pd.DataFrame:
        """By contract: the `simulated` mean loss a year, the `exact` one, which is Σ rate · mean,
        and the `standard_error` that their difference has."""
        table = self._table
        count = len(self.contracts)
        squares = np.bincount(
            table.contract, table.rate * (table.mean**2 + table.deviation**2), count
        )
        figures = {
            "simulated": self.weights() @ self.losses,
            "exact": table.annual_losses(),
            "standard_error": np.sqrt(squares / len(self)),
        }
        return pd.DataFrame(figures, index=pd.Index(self.contracts, name="contract"))

    def to_table(self) -> pd.DataFrame:
        """A long table in time order, with a row for each loss and the descriptive columns."""
        events = self.events
        table = self._table
        assert events is not None and events.row is not None and events.occurrence is not None
        columns = {
            "year": events.scenario + 1,
            "day": (1 + _DAYS * (self._times % 1)).round(7)[events.occurrence],
            "event": pd.Categorical.from_codes(table.event[events.row], pd.Index(table.events)),
            "contract": pd.Categorical.from_codes(events.contract, pd.Index(self.contracts)),
            "loss": events.loss,
        }
        for name in (name for name in table.labels.columns if name.casefold() not in columns):
            codes, texts = events.rows.codes(name)
            columns[name] = pd.Categorical.from_codes(codes[events.row], pd.Index(texts))
        return pd.DataFrame(columns).assign(number_of_years=len(self))

    def summary(self) -> str:
        """Each contract's simulated annual loss beside the exact one, as text for people."""
        rows = [("Contract", "Annual loss, simulated", "Exact", "Difference", "Standard error")]
        for name, simulated, exact, error in self.annual_losses().itertuples():
            parts = (f"{simulated / exact - 1:+.1%}", f"{error / exact:.1%}") if exact else ("", "")
            rows.append((name, amount(simulated), amount(exact), *parts))
        return aligned(rows, "<>>>>")

    def to_dict(self) -> dict[str, Any]:
        """What `bnc simulate --json` prints."""
        return {
            "format_version": JSON_FORMAT_VERSION,
            "years": len(self),
            "seed": self._seed,
            "occurrences": self._times.size,
            "annual_losses": self.annual_losses().to_dict("index"),
            "warnings": list(self.warnings),
        }


def simulated_years(table: EventTable, years: int, seed: int, is_fresh: bool = False) -> Simulation:
    """All contracts on one timeline. Fresh years are independent of the others, for any seed."""
    years = require_whole_number(years, "years", 1)
    seed = require_whole_number(seed, "the seed", 0)
    source = f"{table.labels.source}, over {years:,} years,"
    size_limits.SCENARIOS.check(years, source)
    size_limits.NON_ZEROS.check(table.rate.sum() * years, source)
    event_keys = derived(keys_of(table.events), keys_of([f"{seed} {is_fresh}"]))
    rates = np.zeros(len(table.events))
    rates[table.event[::-1]] = table.rate[::-1]
    event, times, occurrence_keys = _timeline(event_keys, rates, years)
    occurrence, row = _rows_of_occurrences(table, event)
    loss = _losses(table, occurrence_keys, occurrence, row)
    shape = (years, len(table.contracts))
    labels = table.labels
    size_limits.check_table(shape, loss.size, source)
    no_keys = Table(pd.DataFrame(index=labels.frame.index), labels.source)
    scenario = times.astype(np.int32)[occurrence]
    contract = table.contract.astype(np.int16)[row]
    events = Events(
        scenario, contract, loss, shape, EventRows(no_keys, (), labels), row, occurrence
    )
    note = f"{years:,} years are simulated from {len(table.events):,} events (seed {seed})"
    return Simulation(
        losses=events.by_scenario(loss),
        contracts=table.contracts,
        probabilities=None,
        source=f"fresh years of {labels.source}" if is_fresh else labels.source,
        warnings=() if is_fresh else labels.warnings,
        origin=Origin(
            "event loss table",
            table.paths,
            table.set_aside,
            (note, *labels.notes),
            is_simulated=True,
            unit=table.unit,
        ),
        events=events,
        simulator=partial(simulated_years, table, is_fresh=True),
        _table=table,
        _seed=seed,
        _times=times,
    )


def _timeline(keys: Keys, rates: Floats, years: int) -> tuple[Ints, Floats, Keys]:
    """The event, the time and the key of each occurrence, in time order.

    Each event is a Poisson process of its own: exponential gaps, drawn until the years are over.
    """
    active = np.flatnonzero(rates > 0)
    clock = np.zeros(active.size)
    drawn = 0
    parts = [(active[:0], clock[:0], keys[:0])]
    while active.size:
        numbers = np.arange(drawn, drawn := drawn + 1 + drawn // 2)
        own = derived(keys[active, None], numbers)
        gaps = -np.log(uniform(derived(own, _GAP))) / rates[active, None]
        times = np.cumsum(np.column_stack([clock, gaps]), axis=1)[:, 1:]
        in_time = times < years
        parts.append((active[np.nonzero(in_time)[0]], times[in_time], own[in_time]))
        active = active[in_time[:, -1]]
        clock = times[in_time[:, -1], -1]
    event, times, own = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(times, kind="stable")
    return event[order], times[order], own[order]


def _rows_of_occurrences(table: EventTable, event: Ints) -> tuple[Any, Any]:
    """An entry for each occurrence and each row of its event that has a loss."""
    rows = np.flatnonzero(table.mean > 0)
    by_event = rows[np.argsort(table.event[rows], kind="stable")].astype(np.int32)
    sizes = np.bincount(table.event[rows], minlength=len(table.events))
    counts = sizes[event]
    occurrence = np.repeat(np.arange(event.size, dtype=np.int32), counts)
    shifts: Any = ((np.cumsum(sizes) - sizes)[event] - (np.cumsum(counts) - counts)).astype(
        np.int32
    )
    return occurrence, by_event[shifts[occurrence] + np.arange(occurrence.size, dtype=np.int32)]


def _losses(table: EventTable, occurrence_keys: Keys, occurrence: Ints, row: Ints) -> Floats:
    """Each entry's loss, with a Gaussian copula between the contracts of one occurrence."""
    from scipy.special import betaincinv, gammaincinv, ndtr, ndtri

    losses = table.mean[row]
    row_keys = _row_keys(table)

    def draw(start: int) -> None:
        part = start + np.flatnonzero(table.deviation[row[start : start + _BATCH]] > 0)
        rows = row[part]
        keys = occurrence_keys[occurrence[part]]
        mean = table.mean[rows]
        variance = table.deviation[rows] ** 2
        loading = table.loading[rows]
        shared = ndtri(uniform(derived(keys, _SHARED_FACTOR)))
        own = ndtri(uniform(derived(derived(keys, _OWN_FACTOR), row_keys[rows])))
        chance = ndtr(loading * shared + np.sqrt(1 - loading**2) * own).clip(1e-15, 1 - 1e-15)
        is_beta = np.isfinite(table.exposure[rows])
        exposure = table.exposure[rows[is_beta]]
        part_lost = (mean / table.exposure[rows])[is_beta]
        size = part_lost * (1 - part_lost) * exposure**2 / variance[is_beta] - 1  # α + β
        drawn = betaincinv(part_lost * size, (1 - part_lost) * size, chance[is_beta])
        losses[part[is_beta]] = exposure * drawn
        shape = (mean**2 / variance)[~is_beta]
        scale = (variance / mean)[~is_beta]
        losses[part[~is_beta]] = scale * gammaincinv(shape, chance[~is_beta])
        losses[part[losses[part] < _NEGLIGIBLE * mean]] = 0.0

    with ThreadPoolExecutor(available_cores()) as pool:
        list(pool.map(draw, range(0, row.size, _BATCH)))
    return losses


def _row_keys(table: EventTable) -> Keys:
    """By the contract's name, and the row's place among that contract's rows for its event."""
    cells = pd.Series(table.event * len(table.contracts) + table.contract)
    places = cells.groupby(cells).cumcount().to_numpy()
    return derived(keys_of([loosely(name) for name in table.contracts])[table.contract], places)
