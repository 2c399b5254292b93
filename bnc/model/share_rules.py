"""Which shares each contract may take."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.errors import InputError, require_number, suggestion
from bnc.inputs.tables.table import Table
from bnc.inputs.tables.written_numbers import is_dash

DEFAULTS = {"min_share": 0.0, "max_share": 1.0, "min_line": 0.0, "step": 0.0}
RULE_COLUMNS = (*DEFAULTS, "fixed_share")

_MAY_BE_EMPTY = ("min_line", "step", "fixed_share")
_ZERO_IS_NOT_NONE = ("max_share", "fixed_share")
_MOST_STEPS = 1e6


@dataclass(frozen=True, eq=False)
class ShareRules:
    """The shares that each contract may take.

    A share lies within its bounds, is 0 or at least `min_line` in size, and is a multiple of
    `step`. Each array is (n,), and 0 stands for no line or no step.
    """

    lower: Floats
    upper: Floats
    min_line: Floats
    step: Floats

    @classmethod
    def of(cls, table: Table, defaults: Mapping[str, Any] | None) -> "ShareRules":
        """From the columns of a contracts table, with `defaults` where it gives no value."""
        given = _checked(defaults or {})
        lower, upper, line, step, fixed = (_column(table, name, given) for name in RULE_COLUMNS)
        _refuse(table, (line < 0) | (step < 0), "min_line and step cannot be negative.")
        _refuse(
            table,
            (step > 0) & (step * _MOST_STEPS < np.minimum(upper - lower, 1)),
            "its step is too fine to matter. Leave it empty.",
        )
        in_force = ~np.isnan(fixed)
        lower, upper = (np.where(in_force, fixed, bound) for bound in (lower, upper))
        line, step = (np.where(in_force, 0.0, rule) for rule in (line, step))
        line = _up_to_grid(line, step)
        # A bound between 0 and the line moves to the nearest share that is allowed.
        lower, upper = (
            sign * _up_to_grid(_up_to_line(sign * bound, line), step)
            for sign, bound in ((1, lower), (-1, upper))
        )
        _refuse(
            table,
            (lower > upper) | (lower == np.inf) | (upper == -np.inf),
            "no share of {name!r} meets its min_share, max_share, min_line and step. "
            "Correct one of them (shares lie between 0 and 1 by default).",
        )
        return cls(lower + 0.0, upper + 0.0, np.where((lower > 0) | (upper < 0), 0.0, line), step)

    def on_grid(self, shares: Floats) -> Floats:
        """Each share at its nearest step, as a person would write it: 0.15, not 0.15000…02."""
        return _multiples(
            np.rint(shares / np.where(self.step > 0, self.step, 1)), self.step, shares
        )

    def allow(self, shares: Floats) -> bool:
        """Whether (n,) shares meet every rule exactly."""
        return not self.broken_by(shares).any()

    def broken_by(self, shares: Floats) -> Flags:
        """The contracts whose rules (n,) shares do not meet."""
        is_within = (self.lower <= shares) & (shares <= self.upper)
        is_line = (shares == 0) | (np.abs(shares) >= self.min_line)
        return ~(is_within & is_line & (self.on_grid(shares) == shares))

    @property
    def least_written(self) -> Floats:
        """The smallest size of a share that is not 0. It is 0 if there is no smallest."""
        return np.maximum(self.min_line, self.step)


def _checked(defaults: Any) -> dict[str, float]:
    if not isinstance(defaults, Mapping):
        raise InputError('defaults must give values by name, such as {"step": 0.05}.')
    for key in defaults:
        if key not in DEFAULTS:
            raise InputError(f"defaults: unknown key {key!r}. {suggestion(key, DEFAULTS)}")
    return {
        key: require_number(value, f"the default {key}", 0.05) for key, value in defaults.items()
    }


def _column(table: Table, name: str, given: dict[str, float]) -> Floats:
    default = given.get(name, DEFAULTS.get(name, np.nan))
    column = table.find(name)
    values = np.full(len(table.frame), default)
    if column is not None:
        if name in _ZERO_IS_NOT_NONE:
            dashes = np.array([is_dash(text) for text in table.texts(column)])
            _refuse(table, dashes, f"the dash for {name} may mean 0 or none. Write a number.")
        filled = np.array([bool(text) for text in table.texts(column)])
        filled |= name not in (*_MAY_BE_EMPTY, *given)
        values[filled] = table.rows(filled).numbers(column, infinite=name not in _MAY_BE_EMPTY)
    return values


def _refuse(table: Table, faulty: Flags, fault: str) -> None:
    if faulty.any():
        j = int(faulty.argmax())
        name = table.texts(table.find("contract") or "contract")[j]
        raise InputError(f"{table.place(j)}: {fault.format(name=name)}")


def _up_to_line(bound: Floats, line: Floats) -> Floats:
    return np.where(np.abs(bound) < line, np.where(bound > 0, line, 0.0), bound)


def _up_to_grid(values: Floats, step: Floats) -> Floats:
    return _multiples(np.ceil(values / np.where(step > 0, step, 1) - 1e-9), step, values)


def _multiples(counts: Floats, step: Floats, otherwise: Floats) -> Floats:
    values = otherwise.copy()
    for j in np.flatnonzero(step):
        values[j] = float(f"{counts[j] * step[j]:.15g}")
    return values
