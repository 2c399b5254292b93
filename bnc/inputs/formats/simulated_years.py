"""Tells the tables of years that `bnc simulate` has written, by their format version."""

from dataclasses import replace

from bnc.inputs.formats.versions import check_format_version
from bnc.inputs.tables.table import Table

YEARS_FORMAT_VERSION = 1


def without_format_version(table: Table) -> Table:
    """A table of losses without that column, once its version is known to be readable."""
    if table.path is None or not {"format_version", "number_of_years"} <= set(table.columns):
        return table
    for text in table.labels("format_version")[1]:
        version = int(text) if text.isdecimal() else text
        check_format_version(version, YEARS_FORMAT_VERSION, table.path)
    return replace(table, frame=table.frame.drop(columns="format_version"), is_own=True)
