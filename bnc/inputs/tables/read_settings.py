"""What the user says about a table of losses, where the table itself does not say enough."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bnc.errors import InputError, require_whole_number, suggestion
from bnc.inputs.tables.column_names import EVENT_TABLE_ROLES, ROLES, loosely

LAYOUTS = ("wide", "long")
ESTIMATES = ("sampled", "mean-damage")


@dataclass(frozen=True, kw_only=True)
class ReadSettings:
    """The user's settings for reading a table of losses.

    They are keys of [data], and are described at `bnc.read_losses`. Only `listed` is not: it
    holds the names in the contracts or shares table, which are contracts however odd they look.
    """

    layout: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    rows: Mapping[str, Any] = field(default_factory=dict)
    years: int | None = None
    samples: int | None = None
    estimate: str | None = None
    returns: bool = False
    prices: bool = False
    missing: str | None = None
    keep: Sequence[str] = ()
    listed: Sequence[str] = ()

    def __post_init__(self) -> None:
        require_choice(self.layout, "layout", LAYOUTS)
        require_choice(self.estimate, "estimate", ESTIMATES)
        for name in ("years", "samples"):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, require_whole_number(count, name, 1))
        require_choice(self.missing, "missing", ("stop", "drop"))
        for name in ("returns", "prices"):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} is {value!r}, but must be true or false.")
        for name in ("ignore", "keep"):
            if isinstance(names := getattr(self, name), str):
                object.__setattr__(self, name, (names,))
            elif not isinstance(names, Sequence) or not _all_text(names):
                raise InputError(f'{name} is {names!r}, but must list columns: ["notes"].')
        if self.years is not None and (self.prices or self.missing == "drop"):
            raise InputError(
                "`years` counts each absent row as a year without a loss, so it does not go with "
                f"`{'prices' if self.prices else 'missing'}`. Remove one of them."
            )
        if not isinstance(self.rows, Mapping) or not _all_text(self.rows):
            raise InputError(f'rows is {self.rows!r}, but must be like {{ peril = "wind" }}.')
        if not isinstance(self.columns, Mapping) or not _all_text(self.columns.values()):
            raise InputError(f'columns is {self.columns!r}, but must be like {{ year = "Jahr" }}.')
        for role in self.columns:
            require_choice(role, "a key of columns", (*ROLES, *EVENT_TABLE_ROLES))
        if len(set(self.columns.values())) < len(self.columns):
            raise InputError("columns names one column twice. Give each role its own.")

    @property
    def holds_gains(self) -> bool:
        """Whether the table holds returns, or prices to take the returns of."""
        return self.returns or self.prices

    def keeps(self, name: str) -> bool:
        """Whether `keep` names this column, or this label of a row."""
        return loosely(name) in self._kept

    def lists(self, name: str) -> bool:
        """Whether the contracts or shares table has a contract of this name."""
        return loosely(name) in self._listed

    @cached_property
    def _kept(self) -> set[str]:
        return set(map(loosely, self.keep))

    @cached_property
    def _listed(self) -> set[str]:
        return set(map(loosely, self.listed))


def require_choice(value: object, name: str, choices: Sequence[str]) -> None:
    """Refuse a value of the setting `name` that is neither None nor one of the choices."""
    if value is not None and value not in choices:
        raise InputError(f"{name} is {value!r}. {suggestion(value, choices)}")


def setting(key: str, example: object) -> str:
    """A setting as a flag and as a line of the problem file, for the remedy in a message."""
    flag = "--" + key.replace("_", "-")
    if isinstance(example, dict):
        ((name, value),) = example.items()
        pair = _as_one_word(f"{name}={value}")
        name = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name}"'
        return f'{flag} {pair} (in [data]: {key} = {{ {name} = "{value}" }})'
    written = "N" if example == "N" else json.dumps(example, ensure_ascii=False)
    value = "" if example is True else f" {_as_one_word(str(example))}"
    return f"{flag}{value} (in [data]: {key} = {written})"


def _as_one_word(text: str) -> str:
    """In the quotes that every shell takes, if it needs them."""
    return f'"{text}"' if re.search(r"[\s()&|;<>#*']", text) else text


def _all_text(values: Any) -> bool:
    return all(isinstance(value, str) for value in values)
