"""How many years a long table stands for. Years without a loss are usually not in it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats, Ints, looked_up
from bnc.errors import InputError
from bnc.inputs.tables import size_limits
from bnc.inputs.tables.oddities import Oddity, Verdict
from bnc.inputs.tables.read_settings import setting
from bnc.inputs.tables.table import Table

UNLISTED = "unlisted"

_FIRST_CALENDAR_YEAR = 1800
_PRINTED_DECIMALS = 6  # of a weight, by Oasis
_SINGLE_PRECISION = 1.2e-7
_UNLIKELY = 1e-6
_PRINTED_STEP = 10.0**-_PRINTED_DECIMALS


@dataclass(frozen=True, eq=False)
class ListedYears:
    """The years that have a row in a long table."""

    ids: Any  # distinct and sorted: whole numbers, or text
    of_row: Any  # positions in `ids`

    @classmethod
    def of(cls, table: Table) -> "ListedYears":
        """From the `year` column of a table of `LongRows`."""
        years = table.frame["year"].to_numpy()
        if (
            years.dtype.kind == "i"
            and years.min() >= 0
            and years.max() <= size_limits.SCENARIOS.most
        ):
            is_listed = np.zeros(years.max() + 1, dtype=np.bool_)  # quicker than hashing
            is_listed[years] = True
            return cls(
                np.flatnonzero(is_listed),
                looked_up(np.cumsum(is_listed, dtype=np.int32) - 1, years),
            )
        of_row, ids = pd.factorize(years, sort=True)
        return cls(ids, of_row)

    @property
    def are_numbers(self) -> bool:
        """Whether the ids are whole numbers, and not names or dates."""
        return bool(self.ids.dtype.kind == "i")

    @property
    def span(self) -> int:
        """The number of years from the first listed to the last."""
        return int(self.ids[-1] - self.ids[0]) + 1 if self.are_numbers else len(self.ids)

    @property
    def are_unbroken(self) -> bool:
        """Whether no year is skipped, at the start or later."""
        starts_late = self.are_numbers and 1 < self.ids[0] < _FIRST_CALENDAR_YEAR
        return self.span == len(self.ids) and not starts_late


@dataclass(frozen=True, eq=False)
class Years:
    """All the years, with or without a loss."""

    count: int
    of_listed: Ints  # the position of each listed year
    labels: "pd.Index[Any] | None"
    weights: Floats | None
    note: str
    warnings: tuple[str, ...] = ()


def all_years(table: Table, listed: ListedYears, given: int | None, is_complete: bool) -> Years:
    """The years that a long table stands for, with their weights if they are unequal.

    Args:
        given: Their number, if the user stated it.
        is_complete: The table shows that it leaves no year out.
    """
    stated = _stated_count(table, given)
    weights = _weights(table, listed)
    if weights is not None and np.ptp(weights) > 0:
        return _weighted_years(table, listed, stated, weights)
    weight = None if weights is None else float(weights[0])
    warnings: tuple[str, ...] = ()
    if stated is not None:
        if weight is not None and 0 < weight < 1 and abs(weight - 1 / stated) > _rounding(weight):
            raise InputError(
                f"years is {stated:,}, but each year of {table.source} has the weight "
                f"{weight:g}, which is 1 in {1 / weight:,.0f}. Correct one of them."
            )
        count = stated
        how = "as given" if given else "as the table states"
    elif weight is not None and (derived := _count_from_weight(weight, listed)):
        count = derived
        how = f"from the weight {weight:g}"
        warnings = _doubts_about_count(table, weight, count, listed)
    elif is_complete and weight in (None, 1.0):
        count = len(listed.ids)
        how = "all listed"
    else:
        raise _unknown_count(table, listed, weight)
    absent = count - len(listed.ids)
    zeros = f"; the {absent:,} without a row count as zeros" if absent else ""
    note = f"{count:,} years, {how}{zeros}"
    return Years(count, *_placed(table, listed, count), None, note, warnings)


def rounded_weights(years: Years, column: str, is_oasis: bool) -> Oddity | None:
    """Unequal weights that six decimals cannot show: 0.0000004 is printed as 0.000000."""
    if years.weights is None:
        return None
    weights = years.weights[years.of_listed]
    steps = np.rint(weights / _PRINTED_STEP)
    is_printed = np.allclose(steps * _PRINTED_STEP, weights, rtol=_SINGLE_PRECISION, atol=0)
    if not is_printed or not (is_oasis or (steps % 10).any()):
        return None
    zeros = int((steps == 0).sum())
    least = steps[steps > 0].min()
    if (not zeros and least >= 100) or steps.sum() * _PRINTED_STEP == 1:
        return None
    if zeros:
        finding = f"{zeros:,} year(s) with a row have the weight 0, which may be up to 0.0000005"
    else:
        finding = f"the weight {least * _PRINTED_STEP:.6f} may be off by {0.5 / least:.1%}"
    # A few zeros among ample weights are likely meant, and can hide little.
    is_grave = zeros > 20 or least < (100 if zeros else 5)
    return Oddity(
        (column,),
        f"column {column!r}",
        f"is rounded to six decimals: {finding}",
        Verdict.ASK if is_grave else Verdict.WARN,
        "Put in the weights of the model's periods file, with all their digits.",
        "they are exact",
    )


def _stated_count(table: Table, given: int | None) -> int | None:
    if "years" not in table.frame:
        return given
    counts = table.frame["years"].unique()
    if len(counts) > 1 or counts[0] < 1 or counts[0] % 1 or given not in (None, counts[0]):
        values = " and ".join(f"{count:,g}" for count in (*counts[:2], given) if count is not None)
        raise InputError(
            f"{table.source}: the number of years is given as {values}. Give one whole number."
        )
    return int(counts[0])


def _weights(table: Table, listed: ListedYears) -> Floats | None:
    if "weight" not in table.frame:
        return None
    of_rows = table.frame["weight"].to_numpy()
    weights = np.empty(len(listed.ids))
    weights[listed.of_row] = of_rows
    if (differs := weights[listed.of_row] != of_rows).any():
        position = int(differs.argmax())
        year = listed.of_row[position]
        raise InputError(
            f"{table.place(position)}: year {listed.ids[year]} has the weight "
            f"{of_rows[position]:g} here and {weights[year]:g} in another row. "
            "A weight is the probability of the year: give each year one."
        )
    return weights


def _rounding(weight: float) -> float:
    """How far the true weight may be from the printed one."""
    noise = _SINGLE_PRECISION * weight
    digits = next(
        (d for d in range(_PRINTED_DECIMALS, 30) if abs(round(weight, d) - weight) <= noise), 30
    )
    return 0.5 * 10.0**-digits + noise


def _count_from_weight(weight: float, listed: ListedYears) -> int | None:
    """0.000100 is 10,000 years, but 0.000033 is any number from 29,851 to 30,769."""
    if weight <= _rounding(weight):
        return None
    least, most = _counts_that_fit(weight)
    count = least if least == most else round(1 / weight)
    if count < listed.span or (least != most and abs(count * weight - 1) > _SINGLE_PRECISION):
        return None
    if least < most and listed.are_numbers:
        # 96,000 years also print as 0.000010. Then the last 4,000 are missing, beyond chance.
        last = int(listed.ids[-1])
        ends_early = 0.99 * least <= last < count and (last / count) ** len(listed.ids) < _UNLIKELY
        if ends_early or count < last <= most:
            return None
        # 0.000001 is also 800,000 or 1,500,000 years, unless the listed ones rule those out.
        for rival in _round_numbers(max(least, last), most):
            if rival != count and min(count / rival, 1) ** len(listed.ids) > 1e-3:
                return None
    return count


def _counts_that_fit(weight: float) -> tuple[int, int]:
    """The fewest and the most years whose equal weights are printed as `weight`."""
    error = _rounding(weight)
    return math.ceil(1 / (weight + error)), math.floor(1 / (weight - error))


def _round_numbers(least: int, most: int) -> list[int]:
    """Numbers of years that someone might choose to simulate: 700,000, 750,000, ..."""
    numbers = (digits * 10**power for power in range(8) for digits in range(10, 100, 5))
    return [number for number in numbers if least <= number <= most]


def _doubts_about_count(
    table: Table, weight: float, count: int, listed: ListedYears
) -> tuple[str, ...]:
    least, most = _counts_that_fit(weight)
    last = int(listed.ids[-1]) if listed.are_numbers else 0
    if max(least, last) >= 0.98 * count:
        return ()
    return (
        f"{table.source}: the weight {weight:g} fits any number of years from {max(least, last):,} "
        f"to {most:,}, and {count:,} was taken. State it with {setting('years', 'N')}.",
    )


def _weighted_years(
    table: Table, listed: ListedYears, stated: int | None, weights: Floats
) -> Years:
    """Weights stay as they are. What they lack of 1 belongs to the years without a loss."""
    rest = 1 - math.fsum(weights)
    rounding = len(weights) * 0.5 * _PRINTED_STEP
    count = stated or len(weights)
    if stated is None and rest > 1e-12:
        # How many years share the rest changes no figure, only the parts of a hold-out.
        typical = float(np.median(weights[weights > 0]))
        count += max(1, round(min(rest / typical, 1000 * len(weights))))
    if rest < -rounding or (count == len(weights) and rest > rounding):
        raise InputError(
            f"{table.source}: the weights of its {len(weights):,} years sum to {1 - rest:.9g}. "
            "They are probabilities, and with the years without a loss must sum to 1."
        )
    positions, labels = _placed(table, listed, count, check_span=stated is not None)
    absent = count - len(weights)
    everyone = np.full(count, max(rest, 0) / max(absent, 1))
    everyone[positions] = weights
    note = f"{len(weights):,} years with their own weights"
    if absent and rest > 0:
        note += f"; the other {rest:.6g} of the probability has no loss"
    return Years(count, positions, labels, everyone, note)


def _placed(
    table: Table, listed: ListedYears, count: int, check_span: bool = True
) -> tuple[Ints, "pd.Index[Any] | None"]:
    """Each listed year's position among all of them, and the labels of all."""
    size_limits.SCENARIOS.check(count, table.source)
    ids = listed.ids
    if count < len(ids) or (check_span and len(ids) < count < listed.span):
        raise InputError(
            f"years is {count:,}, but {table.source} lists {len(ids):,} years, from {ids[0]} to "
            f"{ids[-1]}. Give the number of years that were simulated."
        )
    if listed.are_numbers and ids[0] >= 1 and ids[-1] <= count:
        return ids - 1, None
    if listed.are_numbers and listed.span <= count:
        return ids - ids[0], pd.RangeIndex(ids[0], ids[0] + count)
    return np.arange(len(ids)), pd.Index([*ids, *[UNLISTED] * (count - len(ids))])


def _unknown_count(table: Table, listed: ListedYears, weight: float | None) -> InputError:
    clue = "" if weight is None else f", and the weight {weight:g} does not settle it"
    return InputError(
        f"{table.source} does not say how many years were simulated{clue}. It lists "
        f"{len(listed.ids):,}, up to {listed.ids[-1]}, but years without a loss count too. "
        f"Give the number of years with {setting('years', 'N')}."
    )
