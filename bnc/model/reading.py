"""What was read, as every run shows it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from bnc.errors import listing
from bnc.formatting import aligned
from bnc.inputs.tables.scenarios import Scenarios
from bnc.inputs.tables.table import Table

_MOST_SHOWN = 40  # columns of a table


@dataclass(frozen=True)
class ColumnAccount:
    """What became of each column of a table of terms or of contracts."""

    source: str
    applied: Mapping[str, str]  # column → term
    used: tuple[str, ...]
    unused: tuple[str, ...]

    @classmethod
    def of(
        cls,
        source: str,
        columns: Collection[str],
        used: Collection[str | None],
        applied: Mapping[str, str] | None = None,
    ) -> "ColumnAccount":
        """Sort the `columns`, of which those that are neither applied nor used are unused."""
        applied = applied or {}
        others = [column for column in columns if column not in applied]
        return cls(
            source,
            {column: applied[column] for column in columns if column in applied},
            tuple(column or "(unnamed)" for column in others if column in used),
            tuple(column or "(unnamed)" for column in others if column not in used),
        )

    def rows(self) -> list[tuple[str, str]]:
        """The lines of the summary, each as a heading and a text."""
        applied = [
            repr(column) if column.casefold() == term else f"{column!r} as {term}"
            for column, term in self.applied.items()
        ]
        lists = {
            "Terms": ", ".join(applied),
            "Used": listing(self.used, _MOST_SHOWN),
            "Unused": listing(self.unused, _MOST_SHOWN),
        }
        return [(label, f"{text} of {self.source}") for label, text in lists.items() if text]

    def to_dict(self) -> dict[str, Any]:
        """One entry of `read.columns`."""
        lists = {"used": list(self.used), "unused": list(self.unused)}
        return {"source": self.source, "applied": dict(self.applied), **lists}


@dataclass(frozen=True, eq=False)
class Reading:
    """The account of the input that every run shows, so that a misread table is seen at once.

    Attributes:
        tables: Of contracts or shares, for their notes.
        accounts: Of the columns of those tables.
        used_labels: The columns of the loss table by which the problem chooses events.
        layers: Name → terms in words, for a layer or two.
    """

    scenarios: Scenarios
    tables: tuple[Table, ...] = ()
    accounts: tuple[ColumnAccount, ...] = ()
    used_labels: tuple[str, ...] = ()
    layers: Mapping[str, str] = field(default_factory=dict)

    def notes(self) -> list[str]:
        """The notes on the losses, then those on the other tables."""
        others = (f"{table.source}: {note}" for table in self.tables for note in table.notes)
        return list(dict.fromkeys([*self.scenarios.origin.notes, *others]))

    def rows(self) -> list[tuple[str, str]]:
        """The lines of the summary, each as a heading and a text."""
        rows = [
            ("Read", self.scenarios.description()),
            ("Contracts", listing(self.scenarios.contracts)),
        ]
        losses = self._account_of_losses()
        if losses.unused:
            rows.append(("Set aside", f"column(s) {listing(losses.unused, most=20)}"))
        if losses.used:
            rows.append(("Used", f"{listing(losses.used)} of {losses.source}"))
        rows += [row for account in self.accounts for row in account.rows()]
        rows += [("Layer", f"{name}: {terms}") for name, terms in self.layers.items()]
        return rows + [("Note", note) for note in self.notes()]

    def summary(self) -> str:
        """The account as text for people."""
        return aligned(self.rows(), "<<")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints as `read`."""
        scenarios = self.scenarios
        accounts = (self._account_of_losses(), *self.accounts)
        return {
            "source": scenarios.source,
            "kind": scenarios.origin.kind,
            "scenarios": len(scenarios),
            "years": scenarios.years,
            "samples": scenarios.samples,
            "contracts": len(scenarios.contracts),
            "contract_names": list(scenarios.contracts),
            "set_aside": list(scenarios.origin.set_aside),
            "columns": [account.to_dict() for account in accounts],
            "layers": dict(self.layers),
            "notes": self.notes(),
        }

    def _account_of_losses(self) -> ColumnAccount:
        """Of the columns beside those that give the years, events, contracts and losses."""
        scenarios = self.scenarios
        labels = scenarios.events.rows.labels.columns if scenarios.events else []
        columns = dict.fromkeys([*scenarios.origin.set_aside, *labels])
        return ColumnAccount.of(scenarios.source, columns, self.used_labels)
