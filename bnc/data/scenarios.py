"""Checked losses: a row for each scenario and a column for each contract."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints
from bnc.data import size_limits
from bnc.data.events import Events
from bnc.data.read_settings import setting
from bnc.data.table import Table, text_of
from bnc.errors import InputError, listing

BASES = ("aggregate", "occurrence")


@dataclass(frozen=True)
class Origin:
    """Where scenarios came from and how they were read, for the user to check."""

    kind: str = "wide table"
    paths: tuple[Path, ...] = ()
    set_aside: tuple[str, ...] = ()  # columns
    notes: tuple[str, ...] = ()
    omits_zeros: bool = False  # so a contract without losses may be absent


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """Losses per unit share, (scenarios, contracts). Positive is a loss."""

    losses: Floats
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
        return len(self.losses)

    def __repr__(self) -> str:
        return f"<Losses: {self.description()}: {listing(self.contracts)}>"

    def description(self) -> str:
        """One line with the size, the source and the kind of table."""
        counts = f"{len(self):,} scenarios, {len(self.contracts):,} contract(s)"
        return f"{counts} from {self.source} ({self.origin.kind})"

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario, and a column for each contract."""
        labels = [self.label(scenario) for scenario in range(len(self))]
        return pd.DataFrame(self.losses, index=labels, columns=list(self.contracts), copy=True)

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

    def rows(self, basis: str | None) -> tuple[Floats, Ints | None]:
        """The rows whose largest is a scenario's loss, and each scenario's first (or None)."""
        if basis != "occurrence":
            return self.losses, None
        if self.events is None:
            raise InputError(
                f"the occurrence basis needs a row for each event, and {self.source} has no "
                "event column. Give a year-event loss table, or name the column with "
                f"{setting('columns', {'event': 'NAME'})}."
            )
        return self.events.occurrences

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
        size_limits.LOSSES.check(len(self) * len(names), source)
        losses = np.zeros((len(self), len(names)))
        losses[:, columns] = self.losses
        taken, warnings = set(columns), self.warnings
        if absent := [name for j, name in enumerate(names) if j not in taken]:
            warnings += (
                f"{self.source} has no row for {listing(absent)}, taken to have no loss in any "
                "year. If that is wrong, check the names.",
            )
        events = self.events and self.events.in_columns(np.array(columns), len(names))
        return replace(
            self, losses=losses, contracts=tuple(names), events=events, warnings=warnings
        )
