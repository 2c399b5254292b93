"""The figures of an impact as a file."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from bnc.results.files.table_writer import write_json, write_table
from bnc.results.impact import Impact


def write_impact(path: Path, impact: Impact) -> None:
    """A CSV holds one table: the figures and limits after changes, and else the contributions."""
    if path.suffix.lower() == ".json":
        write_json(impact.to_dict(), path)
        return
    changes = [(name, *shares) for name, shares in impact.changes.items()]
    sheets = {
        "Figures": pd.DataFrame(map(asdict, (*impact.figures, *impact.limits)), dtype=object),
        "Contributions": pd.DataFrame(map(asdict, impact.contributions)),
        "Changes": pd.DataFrame(changes, columns=["contract", "before", "after"]),
    }
    first = "Contributions" if impact.contributions and not changes else "Figures"
    write_table(sheets.pop(first), path, sheet=first, more_sheets=sheets)
