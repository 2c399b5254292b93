"""The terms table: a row for each layer, checked."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats
from bnc.data.table import Table
from bnc.data.written_numbers import is_dash, parse_number
from bnc.errors import InputError, nearest

_AMOUNTS = {
    "attachment": 0.0,
    "limit": math.inf,
    "franchise": 0.0,
    "aggregate_deductible": 0.0,
    "aggregate_limit": math.inf,
    "reinstatements": math.inf,
}
COLUMNS = ("subject", *_AMOUNTS, "reinstatement_rate", "premium", "costs")
_OTHER_WORDS = {
    "attachment": (
        "attachment_point",
        "deductible",
        "retention",
        "excess",
        "occurrence_attachment",
    ),
    "limit": ("occurrence_limit", "occ_limit", "layer_limit"),
    "aggregate_deductible": ("aad", "agg_deductible", "aggregate_attachment", "agg_attachment"),
    "aggregate_limit": ("agg_limit", "annual_limit"),
    "reinstatement_rate": ("reinstatement_premium", "reinstatement_cost"),
}
_UNLIMITED = ("unlimited", "inf", "infinity", "∞")
_LARGEST_RATE = 10.0


@dataclass(frozen=True, kw_only=True)
class Layer:
    """The terms of one contract, at a share of 1. An absent limit is ∞."""

    name: str
    subject: str
    attachment: float
    limit: float
    franchise: float
    aggregate_deductible: float
    aggregate_limit: float
    reinstatements: float
    rates: tuple[float, ...]  # one for all reinstatements, or one for each

    @property
    def has_event_terms(self) -> bool:
        return bool(self.attachment or self.franchise or math.isfinite(self.limit))

    @property
    def annual_cover(self) -> float:
        """The most that it pays in a year."""
        return min((self.reinstatements + 1) * self.limit, self.aggregate_limit)

    @property
    def has_annual_terms(self) -> bool:
        return bool(
            self.aggregate_deductible or math.isfinite(self.annual_cover) or any(self.rates)
        )

    def paid_by(self, sums: Floats) -> Floats:
        """What it has paid once the year's events have put these `sums` into it."""
        return np.clip(sums - self.aggregate_deductible, 0.0, self.annual_cover)

    def reinstated_by(self, sums: Floats) -> Floats:
        """The reinstatement premium that is due by then, as a part of the premium."""
        limits_used = (sums - self.aggregate_deductible) / self.limit
        if len(self.rates) == 1:
            return self.rates[0] * np.clip(limits_used, 0.0, self.reinstatements)
        return np.interp(limits_used, np.arange(len(self.rates) + 1), np.cumsum([0, *self.rates]))


@dataclass(frozen=True, eq=False)
class Terms:
    """The layers of a problem, with the table that they came from."""

    table: Table
    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, table: Table, names: list[str]) -> "Terms":
        """`names` are the checked cells of the table's `contract` column."""
        _refuse_misspelt_columns(table)
        amounts = {name: optional_numbers(table, name, absent) for name, absent in _AMOUNTS.items()}
        subjects, rates = _texts(table, "subject"), table.find("reinstatement_rate")
        layers, warnings = [], list(table.warnings)
        for row, name in enumerate(names):
            layer = Layer(
                name=name,
                subject=subjects[row] or name,
                rates=_rates(table, row, rates) if rates else (0.0,),
                **{term: float(values[row]) for term, values in amounts.items()},
            )
            place = f"{table.place(row)} ({name})"
            if fault := _contradiction(layer):
                raise InputError(f"{place}: {fault}")
            warnings += [f"{place}: {doubt}" for doubt in _doubts(layer)]
            layers.append(layer)
        return cls(replace(table, warnings=tuple(warnings)), tuple(layers))


def optional_numbers(table: Table, name: str, absent: float) -> Floats:
    """A column of amounts, with `absent` for an empty cell or a missing column."""
    values, column = np.full(len(table.frame), absent), table.find(name)
    if column is None:
        return values
    texts = [text.casefold() for text in table.texts(column)]
    filled = np.array([bool(text) and not (absent and text in _UNLIMITED) for text in texts])
    values[filled] = table.rows(filled).numbers(column)
    for row in np.flatnonzero(values < 0).tolist():
        raise InputError(f"{table.place(row, column)}: {texts[row]} is negative. Write 0 or more.")
    for row in (row for row, text in enumerate(texts) if absent and is_dash(text)):
        raise InputError(
            f"{table.place(row, column)}: the dash may mean 0 or none. Write a number, or "
            "'unlimited'."
        )
    return values


def _texts(table: Table, name: str) -> list[str]:
    column = table.find(name)
    return table.texts(column) if column else [""] * len(table.frame)


def _refuse_misspelt_columns(table: Table) -> None:
    """A term under another name would be taken for a plain column, and silently not apply."""
    known = {table.find(name) for name in ("contract", *COLUMNS)}
    missing = [name for name in COLUMNS if not table.find(name)]
    meanings = {table.find(word): name for name in missing for word in _OTHER_WORDS.get(name, ())}
    for column in (column for column in table.columns if column not in known):
        if meant := meanings.get(column) or nearest(column, missing, cutoff=0.8):
            raise InputError(
                f"{table.source}: column {column!r} is no term, so it would not apply. If it "
                f"should, name it {meant!r}. If not, add an empty column {meant!r}."
            )


def _rates(table: Table, row: int, column: str) -> tuple[float, ...]:
    cell, text = table.frame[column].iloc[row], table.rows([row]).texts(column)[0]
    if isinstance(cell, list | tuple | np.ndarray):
        parts, decimal = [str(part) for part in cell], "."
    else:
        parts = re.split(r"\s*[;|/]\s*|\s+(?!%)", text) if text else []
        decimal = table.decimal or "." if isinstance(cell, str) else "."
    rates = tuple(parse_number(part, decimal) for part in parts)
    if not all(0 <= rate <= _LARGEST_RATE for rate in rates):
        raise InputError(
            f"{table.place(row, column)}: {text!r} is not a rate. Write 1 or 100% for the whole "
            "premium, or a rate for each reinstatement, such as 100%;50%."
        )
    return rates or (0.0,)


def _contradiction(layer: Layer) -> str | None:
    count, is_counted = layer.reinstatements, math.isfinite(layer.reinstatements)
    for name in ("limit", "aggregate_limit"):
        if getattr(layer, name) == 0:
            return f"its {name} is 0, so it would never pay. For no limit, leave the cell empty."
    if is_counted and count % 1:
        return f"it has {count:g} reinstatements. Write a whole number, or leave it empty."
    if math.isinf(layer.limit) and (any(layer.rates) or (is_counted and count)):
        return "it has reinstatements, but no limit to reinstate. Give it a limit, or remove them."
    if count == 0 and any(layer.rates):
        return "it has a reinstatement_rate, but 0 reinstatements. Correct one of them."
    if len(layer.rates) not in (1, count):
        counted = f"{count:g}" if is_counted else "unlimited"
        return (
            f"it has {len(layer.rates)} reinstatement rates for {counted} reinstatements. Give one "
            "rate, or one for each."
        )
    return None


def _doubts(layer: Layer) -> list[str]:
    by_reinstatements = (layer.reinstatements + 1) * layer.limit
    if by_reinstatements < layer.aggregate_limit < math.inf:
        return [
            f"its reinstatements cover only {by_reinstatements:,.10g} a year, so its "
            f"aggregate_limit of {layer.aggregate_limit:,.10g} is never reached. The lower applies."
        ]
    if layer.aggregate_limit < by_reinstatements and any(layer.rates):
        return [
            "its aggregate_limit ends the cover before its reinstatements do, but they are all "
            "charged for. If they should not be, lower their number."
        ]
    return []
