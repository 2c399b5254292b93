"""What adding, dropping or resizing a deal does to a portfolio."""

import logging
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError, listing, require_number, suggestion
from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount
from bnc.inputs.tables.column_names import loosely
from bnc.inputs.tables.table import LARGEST_NUMBER
from bnc.model.measures import Measure
from bnc.model.premiums import premium_less_costs
from bnc.model.problem import Problem, problem_data, require_problem, resolved_problem, warnings_of
from bnc.model.resolved_problem import Limit
from bnc.results.contributions import Contribution, contributions_of, usual_figures
from bnc.results.evaluation import share_vector
from bnc.results.out_of_sample import headline_var

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Change:
    """One figure or limit, before and after the shares are changed.

    Attributes:
        name: Such as "profit".
        before: In the figure's units. None for a ratio whose divisor is not above 0.
        after: Likewise.
        change: After less before.
        min: The problem's lower limit on the figure, if it is a limit.
        max: Its upper limit, likewise.
        held_before: Whether the limit was met. None if the figure is no limit.
        holds: Whether it is met afterwards.
    """

    name: str
    before: float | None
    after: float | None
    change: float | None
    min: float | None = None
    max: float | None = None
    held_before: bool | None = None
    holds: bool | None = None

    def verdict(self) -> str:
        """What happens to the limit, in words."""
        if self.holds:
            return "met" if self.held_before else "now met"
        return "now BROKEN" if self.held_before else "BROKEN"


@dataclass(frozen=True, kw_only=True)
class Impact:
    """The effect of changing some shares, as `bnc.impact` returns it.

    Attributes:
        portfolio: Which portfolio the changes are made to, in words.
        changes: Contract name → its share before and after.
        figures: The objective, VaR, CVaR, expected loss, premium and profit.
        limits: Each of the problem's limits.
        risk_name: The VaR that the `contributions` refer to.
        contributions: Each contract's marginal VaR and part of the CVaR, after the changes.
        warnings: What the user should know; also logged.
    """

    portfolio: str
    changes: dict[str, tuple[float, float]]
    figures: tuple[Change, ...]
    limits: tuple[Change, ...]
    risk_name: str
    contributions: tuple[Contribution, ...]
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `bnc impact --json` prints."""
        lists = {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}
        changes = {name: {"before": a, "after": b} for name, (a, b) in self.changes.items()}
        return {"format_version": JSON_FORMAT_VERSION, **lists, "changes": changes}

    def summary(self) -> str:
        """The figures as text for people."""
        heading = [("Portfolio", self.portfolio)]
        heading += [("Change", f"{n} from {a:g} to {b:g}") for n, (a, b) in self.changes.items()]
        sections = [aligned(heading, "<<"), self._table("Figure", self.figures)]
        if self.limits:
            sections.append(self._table("Limit", self.limits))
        if self.contributions and not self.changes:
            sections.append(self._contribution_table())
        return "\n\n".join(sections)

    def _table(self, title: str, figures: tuple[Change, ...]) -> str:
        keys = ["before", "after", "change"] if self.changes else ["after"]
        headings = list(map(str.capitalize, keys)) if self.changes else ["Value"]
        if title == "Limit":
            keys = [*keys, "min", "max"]
            headings = [*headings, "Min", "Max"]
        rows = [
            (f.name, *(_text(getattr(f, key)) for key in keys), f.verdict() * (title == "Limit"))
            for f in figures
        ]
        return aligned([(title, *headings, ""), *rows], f"<{'>' * len(keys)}<")

    def _contribution_table(self) -> str:
        rows = [("Contract", "Share", "Marginal VaR", "Part of the CVaR", "", "Profit")]
        for c in self.contributions:
            part = "" if c.cvar_part is None else f"{c.cvar_part + 0.0:.1%}"
            figures = (_text(c.marginal_var), _text(c.cvar), part, _text(c.profit))
            rows.append((c.contract, f"{c.share:.6g}", *figures))
        sides = "<>>>>" + ">" * (self.contributions[0].profit is not None)
        table = aligned([row[: len(sides)] for row in rows], sides)
        return f"What each contract adds to the {self.risk_name}, and to its CVaR:\n{table}"


def impact(
    problem: Problem, shares: Any = None, changes: Mapping[str, float] | None = None
) -> Impact:
    """What adding, dropping or resizing deals does to the profit, each risk and each limit.

    Args:
        problem: From `bnc.read` or `bnc.Problem`.
        shares: The portfolio to start from, in any form that `evaluate` takes. By default the
            contracts' `current_share` column, or else a share of 1 in every contract.
        changes: Contract name → its new share. 0 drops it. Nothing is optimised.

    Returns:
        The figures before and after, and each contract's marginal VaR and part of the CVaR.
    """
    data = problem_data(require_problem(problem))
    resolved = resolved_problem(problem)
    if shares is not None:
        before = share_vector(shares, data.scenarios)
        portfolio = "the given shares"
    elif (current := data.current_shares()) is not None:
        before = current
        portfolio = "the book in force (current_share)"
    else:
        before = np.ones(len(problem.names))
        portfolio = "a share of 1 in every contract"
    if data.contracts.table.find("premium"):
        premium_less_costs(data.contracts.table, data.scenarios)  # the profit must not go missing
    after, changed = _changed(problem.names, before, {} if changes is None else changes)
    measures: dict[str, Measure] = {resolved.objective_name: resolved.objective}
    measures |= {str(quantity): data.measure(quantity) for quantity in usual_figures(problem)}
    warnings = warnings_of(problem)
    if (broken := resolved.rules.broken_by(after)).any():
        names = listing(np.array(problem.names)[broken])
        warnings.append(f"The share of {names} breaks its own bounds, minimum line or step.")
    for warning in warnings:
        logger.warning(warning)
    return Impact(
        portfolio=portfolio,
        changes={problem.names[j]: (float(before[j]), float(after[j])) for j in changed},
        figures=tuple(Change(name=n, **_values(m, before, after)) for n, m in measures.items()),
        limits=tuple(_of_limit(limit, before, after) for limit in resolved.limits),
        risk_name=str(headline_var(problem)),
        contributions=contributions_of(problem, after),
        warnings=tuple(warnings),
    )


def _changed(names: tuple[str, ...], shares: Floats, changes: Any) -> tuple[Floats, list[int]]:
    if not isinstance(changes, Mapping):
        raise InputError(f'changes is {changes!r}, but must be like {{"XL01": 0.25}}.')
    positions = {loosely(name): j for j, name in enumerate(names)}
    after = shares.copy()
    changed = list[int]()
    for name, share in changes.items():
        j = names.index(name) if name in names else positions.get(loosely(str(name)))
        if j is None:
            raise InputError(f"there is no contract {name!r}. {suggestion(name, names)}")
        if j in changed:
            raise InputError(f"the share of {names[j]!r} is set twice. Set it once.")
        after[j] = require_number(share, f"the share of {name!r}", 0.25)
        if not abs(after[j]) < LARGEST_NUMBER:
            raise InputError(f"the share of {name!r} is {share}. Write a finite number.")
        changed.append(j)
    return after, changed


def _values(measure: Measure, before: Floats, after: Floats) -> dict[str, Any]:
    old = measure.value(before)
    new = measure.value(after)
    values = {"before": old, "after": new, "change": new - old}
    return {key: value + 0.0 if math.isfinite(value) else None for key, value in values.items()}


def _of_limit(limit: Limit, before: Floats, after: Floats) -> Change:
    return Change(
        name=limit.name,
        **_values(limit.measure, before, after),
        min=limit.least if math.isfinite(limit.least) else None,
        max=limit.most if math.isfinite(limit.most) else None,
        held_before=bool(limit.holds(before)),
        holds=bool(limit.holds(after)),
    )


def _text(value: float | None) -> str:
    return "" if value is None else amount(value)
