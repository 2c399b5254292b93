"""What a reader of one file format is asked for."""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from bnc.errors import InputError
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.column_names import loosely, role_of, squeezed
from bnc.inputs.tables.read_settings import ReadSettings, require_choice
from bnc.inputs.tables.size_limits import SizeLimit


@dataclass(frozen=True, kw_only=True)
class TableRequest:
    """Which table a reader is to take from a file, and how its text is written.

    `encoding` and `decimal` settle what a file leaves open, and never overrule it.
    """

    content: str  # "losses", "contracts", "terms" or "shares"
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    settings: ReadSettings = field(default_factory=ReadSettings)

    def __post_init__(self) -> None:
        require_choice(self.decimal, "decimal", (".", ","))
        if not isinstance(self.sheet, str | None):
            raise InputError(f"{self.sheet_key} is {self.sheet!r}, but must be a name in quotes.")
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=self.encoding or "utf-8")
        except (LookupError, TypeError, ValueError):
            raise InputError(
                f'encoding is {self.encoding!r}, which is unknown. Write one such as "cp1250", '
                '"cp1251", "cp932" or "gbk".'
            ) from None

    @property
    def sheet_key(self) -> str:
        """The setting that names this table's sheet, for messages."""
        return "sheet" if self.content == "losses" else f"{self.content}_sheet"

    def holds_names(self, column: str) -> bool:
        """Whether the column must stay as it is written: 007 is not the contract 7."""
        named = self.settings.columns.get("contract")
        is_named = named is not None and column.casefold() == named.casefold()
        is_code = squeezed(column) in ("symbol", "cusip", "sedol")
        return is_named or is_code or role_of(column) == "contract"

    def check_losses(self, path: Path, rows: int, numeric_columns: Iterable[str]) -> None:
        """Refuse a wide table with too many losses, before any of them is parsed."""
        names = list(numeric_columns)
        settings = self.settings
        if self.content != "losses" or settings.rows or "loss" in settings.columns:
            return
        is_long = any(role_of(name) in ("loss", "amount", "return") for name in names)
        if is_long and settings.layout != "wide":
            return
        unwanted = set(map(loosely, (*settings.ignore, *settings.columns.values(), "", "id")))
        contracts = sum(not role_of(name) and loosely(name) not in unwanted for name in names)
        size_limits.LOSSES.check(rows * contracts, path)


def check_archive(path: Path, file: BinaryIO, limit: SizeLimit, kind: str) -> None:
    """A zip archive states what it expands to, and zipfile reads no further than that."""
    try:
        with zipfile.ZipFile(file) as archive:
            limit.check(sum(member.file_size for member in archive.infolist()), path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise InputError(
            f"{path} is not {kind}: it is damaged, protected, or of another format. "
            "Save it again, or correct the ending of its name."
        ) from None
    file.seek(0)
