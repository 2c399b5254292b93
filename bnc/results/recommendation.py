"""What `recommend` reports."""

from dataclasses import asdict, dataclass
from typing import Any

from bnc.errors import InputError
from bnc.formatting import aligned, amount, percentage, wrapped
from bnc.results.candidate_plot import candidate_plot
from bnc.results.intervals import interval_in_words
from bnc.results.result import STOPPED, ConstraintValue, Result

COVERAGE = 0.9
"""The probability that an interval for new years holds the true figure."""

CAVEAT = (
    "An interval covers the luck of the sample: new years are taken to come from the same model "
    "as the given ones. It does not cover an error in that model, a change in climate, exposure "
    "or markets, or a kind of loss that the table lacks. It is for the VaR or CVaR, and not for "
    "next year's loss."
)


@dataclass(frozen=True, kw_only=True)
class NewYears:
    """A VaR or CVaR on years that the portfolio was not fitted to, by cross-validation.

    Attributes:
        value: The estimate, in units of loss.
        low: The lower end of its 90% interval. None if the years are too few.
        high: The upper end, likewise.
    """

    value: float
    low: float | None
    high: float | None

    def interval(self) -> str:
        """The interval in words."""
        return interval_in_words(self.low, self.high)


@dataclass(frozen=True, kw_only=True)
class AssuredConstraint(ConstraintValue):
    """A constraint's value on the given years and, for a VaR or CVaR, on new ones.

    Attributes:
        new_years: None for other quantities, and if the run stopped before it had a figure.
        assured: Whether the limit holds on new years with the assurance that was asked for.
    """

    new_years: NewYears | None = None
    assured: bool | None = None


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One way to fit a portfolio, with how it does on the given years and on new ones.

    Attributes:
        name: Such as "least VaR" or "smoothed VaR".
        chosen: Whether it is the recommended one.
        objective: On the given years, in the user's units.
        new_years: Of the objective, if that is a VaR or CVaR.
        limits: The problem's limits on VaR and CVaR.
        shares: Contract name → share, fitted to all the years.
    """

    name: str
    chosen: bool
    objective: float
    new_years: NewYears | None
    limits: tuple[AssuredConstraint, ...]
    shares: dict[str, float]

    def assurance_in_words(self) -> str:
        """Whether its limits hold on new years."""
        verdicts = [limit.assured for limit in self.limits]
        if not verdicts or None in verdicts:
            return ""
        return "assured" if all(verdicts) else "not assured"


@dataclass(frozen=True, kw_only=True, repr=False)
class Recommendation(Result):
    """The portfolio that is expected to do best on new years, as `bnc.recommend` returns it.

    It has all the attributes of a `Result`, which refer to the given years. Its status is never
    "optimal". Each of its `constraints` also has `new_years` and `assured`.

    Attributes:
        new_years: The objective on new years, with `value`, `low` and `high`. None unless it is a
            VaR, a CVaR or a ratio to one.
        candidates: Each with `name`, `chosen`, `objective`, `new_years`, `limits` and `shares`.
            The first is the best portfolio found for the problem as stated.
        assurance: The probability with which each limit on a risk is to hold. None without one.
        assurance_cost: How much worse the objective is than the first candidate's, in its units.
        share_ranges: Contract name → its least and its largest share over the folds.
        folds: How many were fitted.
        split: "random"; "time" for dated rows, which are tested on later dates only; or "fresh"
            for tests on newly simulated years.
        tested_years: How many years the figures for new years rest on.
    """

    new_years: NewYears | None
    candidates: tuple[Candidate, ...]
    assurance: float | None
    assurance_cost: float | None
    share_ranges: dict[str, tuple[float, float]]
    folds: int
    split: str
    tested_years: int

    @property
    def chosen(self) -> Candidate | None:
        """The recommended one among the `candidates`."""
        return next((candidate for candidate in self.candidates if candidate.chosen), None)

    def __repr__(self) -> str:
        value = self.new_years and self.new_years.value
        return f"<Recommendation: objective={self.objective}, on new years={value}>"

    def to_dict(self) -> dict[str, Any]:
        """What `bnc recommend --json` prints."""
        return {
            **super().to_dict(),
            "candidates": [
                {**asdict(c), "limits": [asdict(limit) for limit in c.limits]}
                for c in self.candidates
            ],
            "share_ranges": {name: list(ends) for name, ends in self.share_ranges.items()},
            "coverage": COVERAGE,
            "caveat": CAVEAT,
        }

    def summary(self) -> str:
        """The recommendation as text for people."""
        if not self.shares:
            return super().summary()
        sections = [
            aligned(self._headline(), "<<<"),
            self._constraint_table(),
            wrapped(self.assurance_in_words()),
            self._candidate_table(),
            self._share_table(),
            wrapped(CAVEAT if self.folds else ""),
        ]
        return "\n\n".join(filter(None, sections))

    def plot(self) -> Any:
        """A Matplotlib figure of the candidates, on the given years and on new ones."""
        if not self.candidates:
            raise InputError(f"there is nothing to plot: the run was {self.status}.")
        return candidate_plot(self.candidates, self.objective_name, self.bound)

    def folds_in_words(self) -> str:
        """How the years were split."""
        if self.split == "time":
            return f"{self.folds} folds in time order, tested on {self.tested_years:,} dates"
        years = "fresh years" if self.split == "fresh" else "years"
        return f"{self.folds} random folds, tested on {self.tested_years:,} {years}"

    def assurance_in_words(self) -> str:
        """What the assurance costs. Empty without a limit on a risk."""
        if self.assurance is None or self.assurance_cost is None:
            return ""
        stated = self.candidates[0].objective
        part = f", or {percentage(self.assurance_cost / abs(stated))}," if stated else ""
        return (
            f"Each limit on a risk is tightened to hold on new years with a probability of about "
            f"{percentage(self.assurance)}. The {self.objective_name} is "
            f"{amount(self.assurance_cost)}{part} worse than the {amount(stated)} that the limits "
            "allow on the given years. A 90% interval leaves only 5% above it, so it may pass a "
            "limit that is assured."
        )

    def _headline(self) -> list[tuple[str, str, str]]:
        if self.chosen is None or self.objective is None:
            return super()._headline()
        meaning = "chosen for new years, which nothing can prove"
        rows = [
            ("Status", str(self.status), meaning + STOPPED.get(self.stopped or "", "")),
            ("Portfolio", self.chosen.name, ""),
            (self.objective_name, amount(self.objective), "on the given years"),
        ]
        if self.new_years:
            note = f"{percentage(COVERAGE)} interval {self.new_years.interval()}"
            rows.append(("On new years", amount(self.new_years.value), note))
        if self.bound is not None:
            rows.append(("Bound", amount(self.bound), "no portfolio beats it on the given years"))
        return [*rows, ("Method", self.method, f"{self.folds_in_words()}, in {self.seconds:.1f} s")]

    def _constraint_table(self) -> str:
        rows: list[tuple[str, ...]] = [
            ("Constraint", "Value", "Min", "Max", *_NEW_YEARS_HEADINGS, "")
        ]
        for c in self.constraints:
            assert isinstance(c, AssuredConstraint)
            figures = ("" if v is None else amount(v) for v in (c.value, c.min, c.max))
            verdict = {True: "assured", False: "not assured", None: ""}[c.assured]
            rows.append((c.name, *figures, *_cells(c.new_years), verdict))
        sides = "<>>>>><" if self.assurance else "<>>>"
        return aligned([row[: len(sides)] for row in rows], sides) if self.constraints else ""

    def _candidate_table(self) -> str:
        """Under another objective, it shows the first limit on a risk."""
        first = None if self.new_years else next(iter(self.candidates[0].limits), None)
        name = f"{first.name} on new years" if first else _NEW_YEARS_HEADINGS[0]
        given = self.objective_name if first else "Given years"
        rows = [("Candidate", given, name, _NEW_YEARS_HEADINGS[1], "")]
        for c in self.candidates:
            notes = ", ".join(filter(None, [c.assurance_in_words(), "chosen" * c.chosen]))
            new_years = c.limits[0].new_years if first else c.new_years
            rows.append((c.name, amount(c.objective), *_cells(new_years), notes))
        return aligned(rows, "<>>><")

    def _share_table(self) -> str:
        rows = [("Contract", "Share", "Over the folds" if self.share_ranges else "")]
        for name, share in self.shares.items():
            ends = self.share_ranges.get(name, (0, 0))
            over_folds = "{:.3f} to {:.3f}".format(*ends) if any(ends) else ""
            rows.append((name, f"{share:.6f}" if share else "0", over_folds))
        return aligned(rows, "<>>")


_NEW_YEARS_HEADINGS = ("New years", f"{percentage(COVERAGE)} interval")


def _cells(new_years: NewYears | None) -> tuple[str, str]:
    return (amount(new_years.value), new_years.interval()) if new_years else ("", "")
