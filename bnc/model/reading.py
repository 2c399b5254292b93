"""What was read, as every run shows it."""

from dataclasses import dataclass
from typing import Any

from bnc.data.scenarios import Scenarios
from bnc.data.table import Table
from bnc.errors import listing
from bnc.formatting import aligned


@dataclass(frozen=True, eq=False)
class Reading:
    """The account of the input that every run shows, so that a misread table is seen at once."""

    scenarios: Scenarios
    tables: tuple[Table, ...] = ()  # of contracts or shares

    def notes(self) -> list[str]:
        """The notes on the losses, then those on the other tables."""
        others = (f"{table.source}: {note}" for table in self.tables for note in table.notes)
        return [*self.scenarios.origin.notes, *others]

    def rows(self) -> list[tuple[str, str]]:
        """The lines of the summary, each as a heading and a text."""
        rows = [
            ("Read", self.scenarios.description()),
            ("Contracts", listing(self.scenarios.contracts)),
        ]
        if columns := self.scenarios.origin.set_aside:
            rows.append(("Set aside", f"column(s) {listing(columns, most=20)}"))
        return rows + [("Note", note) for note in self.notes()]

    def summary(self) -> str:
        """The account as text for people."""
        return aligned(self.rows(), "<<")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints as `read`."""
        scenarios = self.scenarios
        return {
            "source": scenarios.source,
            "kind": scenarios.origin.kind,
            "scenarios": len(scenarios),
            "years": scenarios.years,
            "samples": scenarios.samples,
            "contracts": len(scenarios.contracts),
            "contract_names": list(scenarios.contracts),
            "set_aside": list(scenarios.origin.set_aside),
            "notes": self.notes(),
        }
