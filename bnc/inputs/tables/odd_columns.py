"""Numeric columns that are no contracts: dates, counters, rates, exposures, views of one loss.

Each column is judged by its name and by its content. Where both agree it is set aside. Where only
one speaks, the user is asked or warned. A name that is formed like the other contracts' speaks for
the column, and so does a row in the contracts table.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bnc.arrays import Floats
from bnc.inputs.tables.candidate_columns import BEYOND_CHANCE, Candidates
from bnc.inputs.tables.column_names import squeezed
from bnc.inputs.tables.dates import are_dates, is_ordered
from bnc.inputs.tables.loss_views import views_of_one_loss
from bnc.inputs.tables.name_hints import hint_of
from bnc.inputs.tables.oddities import Oddity, Verdict, not_overruled
from bnc.inputs.tables.read_settings import setting

NEEDS_YEARS = (
    "a VaR is a figure of years. Export a year or period loss table from the model, or simulate "
    "years from the events' rates with `bnc simulate` (in [data]: simulate = { years = N })."
)

_USUAL_RETURN_PERIODS = [m * 10**e for m in (1, 1.5, 2, 2.5, 3, 4, 5, 7.5) for e in range(6)]


@dataclass(frozen=True, eq=False)
class _Column:
    """One candidate, with the evidence that the tests of each kind share."""

    among: Candidates
    j: int
    name: str
    hint: str | None
    is_whole_name: bool  # the hint is all of the name, and not just its last word

    @property
    def values(self) -> Floats:
        return self.among.matrix[:, self.j]

    @property
    def sample(self) -> Floats:
        return self.among.sample[:, self.j]

    @property
    def size(self) -> float:
        return self.among.relative_size(self.j)

    @property
    def in_series(self) -> bool:
        return self.among.in_series[self.j]

    @property
    def is_whole(self) -> bool:
        return not (self.sample % 1).any() and not (self.values % 1).any()

    @property
    def is_positive(self) -> bool:
        return bool(self.sample.min() > 0 and self.values.min() > 0)

    @property
    def is_ordered(self) -> bool:
        return bool(self.among.ordered[self.j]) and is_ordered(self.values)

    def odd(self, finding: str, verdict: Verdict, remedy: str = "") -> Oddity:
        remedy = remedy or f"If it is no contract, add {setting('ignore', self.name)}."
        return Oddity((self.name,), f"column {self.name!r}", finding, verdict, remedy)

    def label(self, finding: str, verdict: Verdict) -> Oddity:
        """An oddity of a column that tells the rows apart."""
        remedy = f"If it numbers the years, add {setting('columns', {'year': self.name})}."
        remedy = "" if self.among.has_years else remedy
        return replace(self.odd(finding, verdict, remedy), labels_rows=True)

    def by_content(self, finding: str, remedy: str = "") -> Oddity | None:
        """An oddity that the name does not confirm. A table made in Python is never stopped."""
        if self.in_series:
            return None
        return self.odd(finding, Verdict.ASK if self.among.is_file else Verdict.WARN, remedy)


def odd_columns(candidates: Candidates) -> list[Oddity]:
    """The oddities among the columns, with those that are set aside first."""
    found = not_overruled(_judged(candidates), candidates.settings)
    aside = [odd for odd in found if odd.verdict is Verdict.SET_ASIDE]
    gone = {odd.names[0] for odd in aside}
    kept = [j for j, name in enumerate(candidates.names) if name not in gone]
    if not aside or not kept:
        return found
    # What is left may now stand out, or no longer.
    names = [candidates.names[j] for j in kept]
    return aside + odd_columns(replace(candidates, names=names, matrix=candidates.matrix[:, kept]))


def _judged(candidates: Candidates) -> Iterator[Oddity | None]:
    settings = candidates.settings
    if len(candidates.matrix) < 2 and not candidates.has_events:
        return
    tests: list[Callable[[_Column], Oddity | None]] = [_date, _counter]
    if len(candidates.names) == 1 and candidates.has_events:
        tests.append(_rate)
    if len(candidates.names) > 1:
        tests += [_id, _volume] if settings.prices else [_id, _return_period, _rate, _amount]
        tests += [] if settings.holds_gains else [_measurement]
    is_positive = candidates.sample.min(axis=0) > 0
    found = []
    for j, name in enumerate(candidates.names):
        column = _Column(candidates, j, name, *hint_of(name))
        stands_out = candidates.ordered[j] or (is_positive[j] and not column.in_series)
        if (column.hint or stands_out) and not settings.lists(name):
            signs = [odd for test in tests if (odd := test(column))]
            found += sorted(signs, key=lambda odd: odd.verdict is Verdict.WARN)[:1]
    # That the table is of the wrong kind matters more than any one column.
    yield from sorted(found, key=lambda odd: NEEDS_YEARS not in odd.remedy)
    if not settings.prices:
        yield views_of_one_loss(candidates)


def _date(column: _Column) -> Oddity | None:
    among = column.among
    sample = column.sample
    if len(among.names) < 2 or sample.min() < 0:
        return None
    if column.hint == "date" and not column.in_series:
        is_part_of_date = column.is_whole and column.is_positive and sample.max() <= 366
        is_year = column.is_whole and sample.min() >= 1800 and sample.max() <= 2200
        is_time = column.is_ordered and (column.is_whole or column.is_whole_name)
        if is_year or is_time or (is_part_of_date and column.is_whole_name):
            return column.label("holds dates", Verdict.SET_ASIDE)
    if (among.is_file or not column.in_series) and are_dates(column.values):
        return column.label("holds dates written as numbers", Verdict.SET_ASIDE)
    return None


def _counter(column: _Column) -> Oddity | None:
    among = column.among
    values = column.values
    rows = len(values)
    is_alone = len(among.names) == 1
    if rows < 3 or column.sample.min() < 0 or not column.is_whole:
        return None
    is_exact = column.is_ordered and (np.abs(np.diff(values)) == 1).all()
    if column.hint in ("counter", "id") and not column.in_series and not is_alone:
        # Rows may have been sorted, or filtered, since they were numbered.
        is_dense = np.ptp(values) < (3 * rows if column.is_ordered else rows)
        if is_exact or (is_dense and rows >= 5 and np.unique(values).size == rows):
            return column.label("counts the rows", Verdict.SET_ASIDE)
    may_count = is_exact or (not among.has_years and _counts_years(values))
    if not among.is_file or rows < 4 or not may_count:
        return None
    if is_exact and not is_alone:
        others = among.others(column.j)
        are_fractions = (others % 1).any(axis=0).all()
        is_year = values.min() >= 1800 and values.max() <= 2200 and not column.in_series
        if is_year or (among.settings.holds_gains and are_fractions and rows >= 5):
            return column.label("counts the rows", Verdict.SET_ASIDE)
        is_unlike = are_fractions or not 0.1 < column.size < 10 or rows >= 30
        is_only_one = among.ordered.sum() - (among.sizes == 0).sum() == 1
        if rows >= BEYOND_CHANCE and is_unlike and is_only_one and not column.in_series:
            return column.label("counts up like an id", Verdict.ASK)
    if among.has_years and (is_alone or column.in_series or rows < BEYOND_CHANCE):
        return None
    return column.label("counts up like an id, and was read as a contract", Verdict.WARN)


def _counts_years(values: Floats) -> bool:
    """As the years of a long table do: 1, 1, 2, 4, 4, ..."""
    if values.size <= BEYOND_CHANCE or not 0 <= values[1] - values[0] <= 10:
        return False
    steps = np.diff(values)
    return bool(values[-1] - values[0] >= 3 and steps.min() >= 0 and steps.max() <= 10)


def _id(column: _Column) -> Oddity | None:
    name = column.name
    is_named = column.hint == "id" and not column.in_series
    # Without a break before it, the ending may be that of madrid.
    is_one_word = len(name) > 4 and name.isalpha() and not name.istitle()
    may_be_named = is_one_word and name.casefold().endswith(("id", "code", "number", "key"))
    if not (is_named or may_be_named) or not column.is_positive or not column.is_whole:
        return None
    is_narrow = len(column.sample) >= 3 and np.ptp(column.values) <= len(column.values)
    if is_named and not column.is_whole_name and (is_narrow or squeezed(name).endswith("id")):
        return column.label("holds ids", Verdict.SET_ASIDE)
    is_unlike = is_narrow and column.size > 10
    if is_unlike or (is_named and not column.is_whole_name):
        return column.by_content("looks like a column of ids")
    return None


def _return_period(column: _Column) -> Oddity | None:
    among = column.among
    values = column.values
    if not column.is_positive or among.settings.holds_gains:
        return None
    remedy = (
        f"Then the rows are points of an exceedance curve, and {NEEDS_YEARS} If each row is a "
        f"scenario, add {setting('ignore', column.name)}."
    )
    if column.hint == "return period" and not column.in_series:
        ranks = np.arange(1, len(values) + 1)
        ranked = np.sort(values if values.max() <= 1 else 1 / values)
        is_each_year = np.allclose(ranked * len(values), ranks, rtol=0.01)
        if among.has_events or (is_each_year and len(values) >= 5):
            return column.odd("holds each row's return period", Verdict.SET_ASIDE)
        if column.is_ordered or len(column.name) > len("ari"):
            return column.odd("holds return periods or their probabilities", Verdict.ASK, remedy)
    is_curve = len(values) >= 5 and among.ordered.all() and not among.has_years
    is_curve = is_curve and np.isin(values, _USUAL_RETURN_PERIODS).all() and values.max() >= 200
    if is_curve and np.unique(values).size == len(values) and values.min() <= 50:
        return column.by_content("looks like return periods", remedy)
    return None


def _rate(column: _Column) -> Oddity | None:
    among = column.among
    sample = column.sample
    is_small = sample.min() >= 0 and 0 < sample.max() <= 1
    if column.hint == "rate" and not column.in_series:
        is_named = column.is_whole_name and len(column.name) > 1
        is_alone = len(among.names) == 1
        fits = (is_small and (is_alone or column.size < 0.1)) or (
            column.is_positive and (is_named or column.size < 0.01)
        )
        if not fits:
            return None
        if among.has_events:
            return column.odd("holds the events' rates", Verdict.SET_ASIDE)
        return column.odd("holds rates or probabilities", Verdict.ASK, _remedy_for_rates(column))
    if among.settings.holds_gains or len(sample) < 3 or not (is_small and column.is_positive):
        return None
    may_be_fixed_cost = not np.ptp(sample) and not among.has_events
    is_tiny = column.size < 0.01 and sample.max() < 1 and not may_be_fixed_cost
    if is_tiny or (column.size < 0.1 and _sums_to_one(column)):
        return column.by_content("looks like rates or probabilities", _remedy_for_rates(column))
    return None


def _sums_to_one(column: _Column) -> bool:
    return bool(abs(column.values.sum() - 1) < 1e-6)


def _remedy_for_rates(column: _Column) -> str:
    ignore = f"If it plays no part, add {setting('ignore', column.name)}."
    if _sums_to_one(column) and not column.among.has_events:
        weight = setting("columns", {"weight": column.name})
        return f"If they are the scenarios' probabilities, add {weight}. {ignore}"
    if column.among.has_years or column.among.settings.holds_gains:
        return ignore
    return f"Then this is an event loss table: it has no years, and {NEEDS_YEARS} {ignore}"


def _amount(column: _Column) -> Oddity | None:
    """An exposure, a premium or a standard deviation: money, but no loss."""
    among = column.among
    sample = column.sample
    if sample.min() < 0 or not sample.any():
        return None
    others = np.abs(among.others(column.j))
    is_steady = column.is_positive and np.ptp(sample) <= 0.5 * sample.mean()
    is_above = column.is_positive and (sample >= others.max(axis=1)).all()
    if column.hint in ("exposure", "premium", "deviation") and not column.in_series:
        finding = f"holds {'standard deviations' if column.hint == 'deviation' else column.hint}"
        is_code = len(column.name) <= 3  # SD is also a state, and EXP a ticker
        is_plain = column.is_whole_name and column.hint != "premium"
        is_certain = among.has_events and (not is_code or column.is_positive)
        is_certain |= column.hint == "exposure" and is_above
        if (is_plain and is_certain) or (len(sample) >= 3 and not np.ptp(column.values)):
            return column.odd(finding, Verdict.SET_ASIDE)
        if among.has_events or is_steady or is_above or (is_plain and not is_code):
            return column.odd(f"may be no loss: its name says that it {finding}", Verdict.ASK)
    if len(sample) < 3 or not column.is_positive:
        return None
    has_enough_rows = among.has_events or len(sample) >= BEYOND_CHANCE
    # A contract that is far larger than sparse ones would be sparse too.
    margin = 5 if is_steady else 20 if not others.all() else np.inf
    if among.settings.holds_gains:
        if column.size > 20 and (among.others(column.j) < 0).any() and sample.min() > 1:
            return column.by_content("is always positive, and far larger than the returns")
    elif has_enough_rows and sample.min() / margin >= others.max() > 0:
        return column.by_content("looks like an exposure: it is always far above every loss")
    return None


def _measurement(column: _Column) -> Oddity | None:
    """A count of events, a magnitude or an exchange rate. It is small, and rarely absent."""
    if column.hint != "measurement" or column.in_series or np.abs(column.sample).max() > 2000:
        return None
    if len(column.name) <= 3 and not (column.sample.all() and column.size < 0.1):  # as of a ticker
        return None
    is_certain = column.among.has_events and column.is_whole_name
    verdict = Verdict.SET_ASIDE if is_certain else Verdict.ASK
    return column.odd("holds a count or a measurement, and no money", verdict)


def _volume(column: _Column) -> Oddity | None:
    """The number of shares traded, beside prices."""
    if "volume" in column.name.casefold() and column.is_whole and column.size > 1:
        return column.odd("holds trading volumes", Verdict.SET_ASIDE)
    return None
