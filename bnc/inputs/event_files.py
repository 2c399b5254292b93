"""Years from the event loss tables in files or DataFrames."""

from collections.abc import Mapping, Sequence
from typing import Any

from bnc.inputs.events.event_table import event_table
from bnc.inputs.events.simulation import Simulation, simulated_years
from bnc.inputs.loss_files import tables_in
from bnc.inputs.tables.read_settings import ReadSettings

DEFAULT_SEED = 1


def simulate(
    source: Any,
    years: int,
    *,
    seed: int = DEFAULT_SEED,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] = (),
    rows: Mapping[str, Any] | None = None,
    estimate: str | None = None,
    keep: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Simulation:
    """Turn event loss tables into years on one shared timeline, with secondary uncertainty.

    Args:
        source: A file or a DataFrame with the columns event, rate and loss, and perhaps contract,
            standard deviations and exposure, as RMS and Oasis name them. For a table for each
            contract: a list of files, a folder, a pattern with *, or contract → file or DataFrame.
        years: How many to simulate.
        seed: The same seed gives a contract the same losses, whichever others are simulated.
        columns: Role → column, for "event", "contract", "rate", "loss", "deviation", "cv",
            "variance", "independent", "correlated" and "exposure".
        ignore: Columns to set aside.
        rows: Column → value, or list of values. Only matching rows are read.
        estimate: For an Oasis MELT: "sampled" (the default) or "mean-damage".
        keep: Columns or contracts to read as they are although they look odd.
        sheet: Of a workbook.
        encoding: Of a CSV that is neither UTF-8 nor UTF-16, such as "cp1251".
        decimal: "." or ",", for a file whose numbers are all like 1,234 or 1.234.

    Returns:
        Losses for `Problem` and `evaluate`, which keep their events and descriptive columns.

    Raises:
        InputError: With the file, the row, and the remedy.
    """
    settings = ReadSettings(
        columns=columns or {}, ignore=ignore, rows=rows or {}, estimate=estimate, keep=keep
    )
    return simulation_of(
        source, settings, years, seed, sheet=sheet, encoding=encoding, decimal=decimal
    )


def simulation_of(
    source: Any, settings: ReadSettings, years: int, seed: int, **format_settings: Any
) -> Simulation:
    """As `simulate`, whose `sheet`, `encoding` and `decimal` are the `format_settings`."""
    tables, naming = tables_in(source, settings, **format_settings)
    return simulated_years(event_table(tables, settings, rename=naming == "given"), years, seed)
