"""What the user says about a table of losses, where the table itself does not say enough."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bnc.data.column_names import ROLES
from bnc.errors import InputError, require_whole_number, suggestion

LAYOUTS = ("wide", "long")
ESTIMATES = ("sampled", "mean-damage")


@dataclass(frozen=True, kw_only=True)
class ReadSettings:
    """The fields are settings of [data], and are described at `bnc.read_losses`."""

    layout: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    rows: Mapping[str, Any] = field(default_factory=dict)
    years: int | None = None
    samples: int | None = None
    estimate: str | None = None
    returns: bool = False

    def __post_init__(self) -> None:
        require_choice(self.layout, "layout", LAYOUTS)
        require_choice(self.estimate, "estimate", ESTIMATES)
        for name in ("years", "samples"):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, require_whole_number(count, name, 1))
        if isinstance(self.ignore, str):
            object.__setattr__(self, "ignore", (self.ignore,))
        if not isinstance(self.returns, bool):
            raise InputError(f"returns is {self.returns!r}, but must be true or false.")
        if not isinstance(self.ignore, Sequence) or not _all_text(self.ignore):
            raise InputError(f'ignore is {self.ignore!r}, but must list columns: ["notes"].')
        if not isinstance(self.rows, Mapping) or not _all_text(self.rows):
            raise InputError(f'rows is {self.rows!r}, but must be like {{ peril = "wind" }}.')
        if not isinstance(self.columns, Mapping) or not _all_text(self.columns.values()):
            raise InputError(f'columns is {self.columns!r}, but must be like {{ year = "Jahr" }}.')
        for role in self.columns:
            require_choice(role, "a key of columns", ROLES)
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError("columns names one column twice. Give each role its own.")


def require_choice(value: object, name: str, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} is {value!r}. {suggestion(value, choices)}")


def setting(key: str, example: object) -> str:
    """A setting as a flag and as a line of the problem file, for the remedy in a message."""
    flag = "--" + key.replace("_", "-")
    if isinstance(example, dict):
        ((name, value),) = example.items()
        return f'{flag} {name}={value} (in [data]: {key} = {{ {name} = "{value}" }})'
    written = "N" if example == "N" else json.dumps(example, ensure_ascii=False)
    return f"{flag}{'' if example is True else f' {example}'} (in [data]: {key} = {written})"


def _all_text(values: Any) -> bool:
    return all(isinstance(value, str) for value in values)
