"""How large an input may be. Each limit is checked before the memory for it is taken."""

from dataclasses import dataclass

from bnc.errors import InputError
from bnc.matrices import is_better_sparse


@dataclass(frozen=True)
class SizeLimit:
    """The most input of one kind that is read, and what to tell a user who passes it."""

    most: int
    unit: str
    remedy: str

    def check(self, size: float, source: object) -> None:
        """Refuse `source` if its `size`, in this limit's unit, is too large."""
        if size > self.most:
            raise InputError(
                f"{source} is too large: it has over {self.most:,} {self.unit}, "
                f"which is the limit. {self.remedy}"
            )


_FEWER = "Use fewer years, samples or contracts."
_AS_CSV = "Save the table as CSV or Parquet."
_WRONG_FILE = "Check that it is the right file."

BYTES = SizeLimit(4 * 10**9, "bytes when uncompressed", _FEWER)
LINE_BYTES = SizeLimit(4 * 10**6, "bytes in one line", _WRONG_FILE)
SETTINGS_BYTES = SizeLimit(2 * 10**7, "bytes when uncompressed", _WRONG_FILE)
ROWS = SizeLimit(5 * 10**7, "rows", "Leave out the rows without a loss, or use fewer years.")
COLUMNS = SizeLimit(20_000, "columns", "Give each scenario a row, and each contract a column.")
CELLS = SizeLimit(5 * 10**8, "cells", _FEWER)
WORKBOOK_BYTES = SizeLimit(5 * 10**8, "bytes when uncompressed", _AS_CSV)
SHEET_CELLS = SizeLimit(10**7, "cells", _AS_CSV)
SCENARIOS = SizeLimit(2 * 10**7, "scenarios", _FEWER)
CONTRACTS = SizeLimit(20_000, "contracts", "Check which column names the contract.")
LAYERS = SizeLimit(CONTRACTS.most, "layers", "Leave out those that are not on offer.")
LOSSES = SizeLimit(25 * 10**7, "losses (scenarios or events, times contracts)", _FEWER)
NON_ZEROS = SizeLimit(5 * 10**7, "losses that are not 0", _FEWER)


def check_table(shape: tuple[int, int], entries: int, source: object) -> None:
    """Refuse a table of losses that can be held neither dense nor sparse."""
    if is_better_sparse(shape, entries):
        NON_ZEROS.check(entries, source)
    else:
        LOSSES.check(shape[0] * shape[1], source)
