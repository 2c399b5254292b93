"""The user's constraints, for a fit that lacks some of the assets that they cover.

Such an asset has a weight of 0. If it was held, its sale is part of the turnover.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bnc.errors import InputError, listing, located
from bnc.estimator.assets import Assets
from bnc.estimator.contracts import as_table, current_weights
from bnc.inputs.tables.scenarios import Scenarios
from bnc.model.contracts import Contracts
from bnc.model.problem_data import ProblemData
from bnc.model.quantities import Constraint, limits_of
from bnc.model.share_rules import ShareRules


def on_present_assets(constraints: Sequence[Any], frame: pd.DataFrame, assets: Assets) -> list[Any]:
    """Constraints over the assets of X that mean what `constraints` do over all of `frame`."""
    named = [label for constraint in constraints for label in _assets_named_by(constraint)]
    unlisted = [name for name in assets.absent(named, "where") if name not in frame.index]
    assets.warn_of_absent(unlisted, "A constraint's `where`")
    names = list(dict.fromkeys([*assets.names, *frame.index, *unlisted]))
    if len(names) == len(assets.names):
        return list(constraints)
    universe = _Universe(frame.reindex(names), assets)
    restricted = []
    for number, constraint in enumerate(constraints, 1):
        with located(f"constraint {number}"):
            is_ours = isinstance(constraint, Constraint)
            restricted += list(universe.restricted(constraint)) if is_ours else [constraint]
    return restricted


def sold_weights(frame: pd.DataFrame, assets: Assets) -> dict[str, float]:
    """The size of each holding in an asset that X lacks."""
    absent = current_weights(frame.drop(index=assets.names))
    return {name: abs(weight) for name, weight in absent.items() if weight}


class _Universe:
    """The assets of X, followed by those that it lacks."""

    def __init__(self, frame: pd.DataFrame, assets: Assets) -> None:
        self._assets = assets
        self._is_present = np.arange(len(frame)) < len(assets.names)
        self._has_sales = bool(sold_weights(frame, assets))
        if self._has_sales:
            frame = frame.fillna({"current_share": 0.0})
        no_losses = Scenarios(np.zeros((0, len(frame))), tuple(frame.index), None, "X")
        self._contracts = Contracts(as_table(frame), ShareRules.of(as_table(frame[[]]), None))
        self._data = ProblemData(no_losses, self._contracts)

    def restricted(self, constraint: Constraint) -> Iterator[Constraint]:
        if self._has_sales and self._data.built_in(constraint) == "turnover":
            for part in self._data.parts(constraint):
                yield from self._selecting_present(self._less_sales(part))
        else:
            self._warn_of_lost_groups(constraint)
            yield from self._selecting_present(constraint)

    def _less_sales(self, turnover: Constraint) -> Constraint:
        (limit,) = self._data.limits(turnover, 0)
        current = self._contracts.table.numbers("current_share")
        sales = limit.measure.value(current * self._is_present)
        return replace(turnover, max=limit.most - sales)

    def _selecting_present(self, constraint: Constraint) -> Iterator[Constraint]:
        """Without the values of `where` that no asset of X has. Nothing, if it holds anyway."""
        if not self._selects_any(constraint.where):
            if not _holds_for_nothing(constraint):
                raise InputError(
                    f"{constraint} cannot be within its limits, as X has none of its assets. "
                    "Keep one of them, or change the limit."
                )
            return
        where = dict(constraint.where or {})
        for column, wanted in where.items():
            if isinstance(wanted, list | tuple | set):
                where[column] = [value for value in wanted if self._selects_any({column: value})]
        yield replace(constraint, where=where or None)

    def _selects_any(self, where: Any) -> bool:
        return bool(self._contracts.select(where)[self._is_present].any())

    def _warn_of_lost_groups(self, constraint: Constraint) -> None:
        if constraint.per is None or _holds_for_nothing(constraint):
            return
        column = self._contracts.column(constraint.per, "per")
        has_group = np.array([bool(text) for text in self._contracts.table.texts(column)])
        groups = self._contracts.values(
            column, self._contracts.select(constraint.where) & has_group
        )
        if lost := [group for group in groups if not self._selects_any({column: group})]:
            self._assets.warnings.append(
                f"The limits on {constraint} per {column} are not applied to {listing(lost)}, "
                "of which X has no asset."
            )


def _holds_for_nothing(constraint: Constraint) -> bool:
    """Whether it holds if none of its assets is held."""
    least, most = limits_of(constraint, total=lambda: 1.0)
    return constraint.if_used or least <= 0 <= most


def _assets_named_by(constraint: Any) -> list[Any]:
    wanted = (getattr(constraint, "where", None) or {}).get("contract", [])
    return list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
