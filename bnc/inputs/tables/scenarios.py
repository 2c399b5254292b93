"""Checked losses: a row for each scenario and a column for each contract."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.errors import InputError, listing
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.events import Events
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.table import Table, text_of
from bnc.inputs.tables.units import Unit
from bnc.matrices import Matrix, cells_of, dense, entries_of, summed

BASES = ("aggregate", "occurrence")


@dataclass(frozen=True)
class Origin:
    """Where scenarios came from and how they were read, for the user to check."""

    kind: str = "wide table"
    paths: tuple[Path, ...] = ()
    set_aside: tuple[str, ...] = ()  # columns
    notes: tuple[str, ...] = ()
    omits_zeros: bool = False  # so a contract without losses may be absent
    is_simulated: bool = False  # from event loss tables, so that new years cost nothing
    terms_source: str | None = None  # the table of layers, if the losses are what they pay
    unit: Unit = field(default_factory=Unit)

    @property
    def has_terms(self) -> bool:
        """Whether the losses are what layers pay."""
        return self.terms_source is not None


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """Losses per unit share, (scenarios, contracts). Positive is a loss."""

    losses: Matrix
    contracts: tuple[str, ...]
    probabilities: Floats | None  # None: all equal
    source: str
    warnings: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)
    year_labels: "pd.Index[Any] | None" = None  # None: numbered from 1
    samples: int = 1  # consecutive scenarios that are draws of the same year
    events: Events | None = None
    dates: Table | None = None  # a row for each year, if they are a series in time
    simulator: "Callable[[int, int], Scenarios] | None" = None  # (years, seed) → new years

    def __len__(self) -> int:
        return int(self.losses.shape[0])

    def __repr__(self) -> str:
        return f"<Losses: {self.description()}: {listing(self.contracts)}>"

    def description(self) -> str:
        """One line with the size, the source and the kind of table."""
        counts = f"{len(self):,} scenarios, {len(self.contracts):,} contract(s)"
        return f"{counts} from {self.source} ({self.origin.kind})"

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario, and a column for each contract."""
        labels = [self.label(scenario) for scenario in range(len(self))]
        size_limits.LOSSES.check(cells_of(self.losses), f"A DataFrame of {self.source}")
        return pd.DataFrame(
            dense(self.losses), index=labels, columns=list(self.contracts), copy=True
        )

    @property
    def years(self) -> int:
        """The number of years, each of which has `samples` scenarios."""
        return len(self) // self.samples

    def label(self, scenario: int) -> str:
        """The table's own name for the scenario at this position."""
        year, sample = divmod(scenario, self.samples)
        name = str(year + 1) if self.year_labels is None else text_of(self.year_labels[year])
        return name if self.samples == 1 else f"{name}, sample {sample + 1}"

    def weights(self) -> Floats:
        """The probabilities, equal ones included."""
        if self.probabilities is None:
            return np.full(len(self), 1 / max(len(self), 1))
        return self.probabilities

    def rows(self, basis: str | None) -> tuple[Matrix, Ints | None]:
        """The rows whose largest is a scenario's loss, and each scenario's first (or None)."""
        if basis != "occurrence":
            return self.losses, None
        if self.events is None or not self.events.has_ids:
            raise InputError(
                f"the occurrence basis needs a row for each event, and {self.source} has no "
                "event column. Give a year-event loss table, or name the column with "
                f"{setting('columns', {'event': 'NAME'})}."
            )
        return self.events.occurrences

    def reinstated(self, basis: str | None) -> Matrix | None:
        """For the same `rows`, the reinstatement premiums as parts of the premiums, if any."""
        if self.events is None or (parts := self.events.reinstated) is None:
            return None
        return (self.events.by_occurrence if basis == "occurrence" else self.events.by_scenario)(
            parts
        )

    def described_events(self, key: str) -> Events:
        """The events, for the setting `key`, which refers to their columns."""
        if self.events is None:
            raise InputError(
                f"`{key}` chooses among the rows of a long table by columns such as peril or zone, "
                f"and {self.source} has no such rows. To choose contracts, use "
                f"`{'where' if key == 'events' else 'per'}`."
            )
        return self.events

    def of_events(self, wanted: Mapping[str, Any]) -> "Scenarios":
        """All the scenarios, with the losses of the matching rows alone."""
        events = self.described_events("events")
        events = events.only(events.matching(wanted))
        return replace(self, losses=events.by_scenario(events.loss), events=events)

    def scenarios_of(self, years: Ints) -> Ints:
        """The positions of these years' scenarios."""
        return (years[:, None] * self.samples + np.arange(self.samples)).ravel()

    def of_years(self, years: Ints) -> "Scenarios":
        """Some of the years, each with all its samples, as a distribution of their own."""
        chosen = self.scenarios_of(years)
        weights = None if self.probabilities is None else self.probabilities[chosen]
        if weights is not None and not weights.any():
            raise InputError(f"this part of {self.source} has no probability. Use another seed.")
        return replace(
            self,
            losses=self.losses[chosen],
            probabilities=None if weights is None else weights / weights.sum(),
            year_labels=pd.Index(years + 1)
            if self.year_labels is None
            else self.year_labels[years],
            events=self.events and self.events.of_scenarios(chosen),
            dates=self.dates and self.dates.rows(years),
        )

    def in_columns(self, columns: Sequence[int], names: Sequence[str]) -> "Scenarios":
        """With contract j moved to columns[j] of `names`. Any other name has no losses."""
        source = f"{self.source}, with the contracts that it has no row for,"
        size_limits.CONTRACTS.check(len(names), source)
        (row, column, loss) = entries_of(self.losses)
        shape = (len(self), len(names))
        size_limits.check_table(shape, loss.size, source)
        losses = summed(row, np.array(columns)[column], loss, shape)
        taken = set(columns)
        warnings = self.warnings
        if absent := [name for j, name in enumerate(names) if j not in taken]:
            warnings += (
                f"{self.source} has no row for {listing(absent)}, taken to have no loss in any "
                "year. If that is wrong, check the names.",
            )
        events = self.events and self.events.in_columns(np.array(columns), len(names))
        return replace(
            self, losses=losses, contracts=tuple(names), events=events, warnings=warnings
        )


def largest_loss(scenarios: Scenarios) -> float:
    """The largest loss of a contract in a year, which shows the units of the table."""
    return float(scenarios.losses.max()) if cells_of(scenarios.losses) else 0.0
