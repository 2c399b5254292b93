"""Write a generated book as a problem file and its tables."""

import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from bnc.errors import InputError
from bnc.generators.book import SyntheticBook
from bnc.model.problem_file import PROBLEM_FORMAT_VERSION
from bnc.model.quantities import Quantity
from bnc.results.files.atomic import replacing
from bnc.results.files.table_writer import write_repeatable_csv

_LARGEST_PLAIN_TABLE = 50_000  # cells


def write_book(
    book: SyntheticBook, folder: Path, more_years: pd.DataFrame | None, replace: bool
) -> Path:
    """Return the path of the problem file."""
    tables = {"losses": book.losses} | ({} if more_years is None else {"more-years": more_years})
    tables = {
        f"{name}.csv{'.gz' * (table.size > _LARGEST_PLAIN_TABLE)}": table
        for name, table in tables.items()
    }
    names = ("problem.toml", "contracts.csv", *tables)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be made: {error.strerror}. Name another folder."
        ) from None
    for name in names:
        if (folder / name).exists() and not replace:
            raise InputError(f"{folder / name} exists. Name another folder, or add --force.")
    # All are written before any is moved into place, and the problem file moves last.
    with ExitStack() as stack:
        problem, contracts, *others = (stack.enter_context(replacing(folder / n)) for n in names)
        problem.write_text(_problem_text(book, names[2]), encoding="utf-8")
        book.contracts.to_csv(contracts, index=False, lineterminator="\n")
        for scratch, (name, table) in zip(others, tables.items(), strict=True):
            write_repeatable_csv(table, scratch, gzip_level=5 if name.endswith(".gz") else None)
    return folder / names[0]


def _problem_text(book: SyntheticBook, losses_name: str) -> str:
    sections = [
        f"# {book.title}\nformat_version = {PROBLEM_FORMAT_VERSION}",
        f'[data]\nlosses = "{losses_name}"\ncontracts = "contracts.csv"',
        f"[objective]\n{_settings(book.objective, 'minimize')}",
        *(f"[[constraint]]\n{_settings(constraint, 'of')}" for constraint in book.constraints),
    ]
    return "\n\n".join(sections) + "\n"


def _settings(quantity: Quantity, first_key: str) -> str:
    return "\n".join(
        f"{first_key if key == 'of' else key} = {json.dumps(value)}"
        for key, value in asdict(quantity).items()
        if value is not None and value is not False
    )
