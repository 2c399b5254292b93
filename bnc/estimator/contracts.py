"""The contracts table of one fit, from `contracts`, the bounds and the previous weights."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bnc.arrays import Floats
from bnc.errors import InputError, listing, nearest
from bnc.estimator.assets import KEEP_THE_LABELS, Assets, names_of
from bnc.inputs.tables.table import Table
from bnc.model.contracts import Contracts
from bnc.model.share_rules import DEFAULTS, RULE_COLUMNS, ShareRules

_UNBOUNDED = {"min_share": -math.inf, "max_share": math.inf}
_ARGUMENTS = {"min_share": "min_weights", "max_share": "max_weights"}


class DefaultBound(float):
    """A bound that the user has not stated, and that so gives way to one in `contracts`."""


def indexed_by_name(contracts: pd.DataFrame | None, assets: Assets) -> pd.DataFrame:
    """The user's table, with a row for each asset, and bnc's spelling of the columns it knows."""
    if contracts is None:
        return pd.DataFrame(index=assets.names)
    if not isinstance(contracts, pd.DataFrame):
        raise InputError("contracts must be a DataFrame, indexed by asset.")
    table = Table.of(contracts, "contracts")
    known = ("contract", "current_share", *RULE_COLUMNS)
    frame = table.frame.rename(columns={table.find(name): name for name in known})
    labels = _labels_of_rows(frame, assets)
    frame = frame.set_axis(names_of(labels, "contracts")).drop(columns="contract", errors="ignore")
    if missing := [name for name in assets.names if name not in frame.index]:
        raise InputError(
            f"contracts has no row for {listing(missing)}. Index it by asset. {KEEP_THE_LABELS}"
        )
    assets.absent(labels, "contracts")
    return frame


def _labels_of_rows(frame: pd.DataFrame, assets: Assets) -> list[Any]:
    is_numbered = frame.index.equals(pd.RangeIndex(len(frame)))
    if assets.labels is None:
        return list(frame.index)
    if "contract" in frame and set(assets.names) <= set(map(str, frame["contract"])):
        is_index_named = set(assets.names) <= set(map(str, frame.index))
        if is_numbered or not is_index_named:
            return list(frame["contract"])
    # Row numbers stand for positions only where they cannot be mistaken for labels.
    are_positions = is_numbered and set(assets.labels).isdisjoint(frame.index)
    if are_positions and len(frame) == len(assets.labels) and not assets.has_text_labels:
        return assets.labels
    return list(frame.index)


def with_previous_weights(frame: pd.DataFrame, given: Any, assets: Assets) -> pd.DataFrame:
    """With `current_share`, and with a row for each asset that is held, even if X lacks it."""
    if given is None:
        return frame if "current_share" in frame else frame.assign(current_share=0.0)
    held = assets.numbers(given, "previous_weights")
    unlisted = [name for name, weight in held.items() if weight and name not in frame.index]
    frame = frame.reindex([*frame.index, *unlisted])
    return frame.assign(current_share=[held.get(name, 0.0) for name in frame.index])


def current_weights(frame: pd.DataFrame) -> dict[str, float]:
    """The filled cells of `current_share`, by name."""
    if "current_share" not in frame:
        return {}
    table = as_table(frame)
    table = table.rows(np.array([bool(text) for text in table.texts("current_share")], dtype=bool))
    return dict(zip(table.frame.index, table.numbers("current_share").tolist(), strict=True))


def with_bounds(
    frame: pd.DataFrame, min_weights: Any, max_weights: Any, assets: Assets
) -> pd.DataFrame:
    """The rows of the assets of X, each with the tightest of the bounds that the user states."""
    _warn_of_unapplied_rules(frame, assets)
    frame = frame.loc[assets.names]
    stated = {
        "min_share": _stated(min_weights, "min_share", assets),
        "max_share": _stated(max_weights, "max_share", assets),
    }
    _require_fixed_shares_within(frame, stated["min_share"], stated["max_share"])
    for column, tighter in (("min_share", np.fmax), ("max_share", np.fmin)):
        bounds = tighter(stated[column], _listed(frame, column))
        frame = frame.assign(**{column: np.where(np.isnan(bounds), DEFAULTS[column], bounds)})
    return frame


def as_table(frame: pd.DataFrame) -> Table:
    """With the names in the column `contract`."""
    return Table(frame.assign(contract=frame.index), "contracts")


def _stated(given: Any, column: str, assets: Assets) -> Floats:
    """(assets,) the bounds in an argument, with NaN where it has none."""
    if isinstance(given, DefaultBound):
        return np.full(len(assets.names), np.nan)
    bounds = assets.numbers(_UNBOUNDED[column] if given is None else given, _ARGUMENTS[column])
    assets.warn_of_absent(bounds, _ARGUMENTS[column])
    return np.array([bounds.get(name, np.nan) for name in assets.names])


def _listed(frame: pd.DataFrame, column: str) -> Floats:
    """The shares in a column, read as for any problem, with NaN for an empty cell."""
    if column not in frame:
        return np.full(len(frame), np.nan)
    table = as_table(frame[[column]])
    rules = ShareRules.of(table, _UNBOUNDED)
    shares = rules.lower if column == "min_share" else rules.upper
    return np.where([bool(text) for text in table.texts(column)], shares, np.nan)


def _require_fixed_shares_within(frame: pd.DataFrame, lower: Floats, upper: Floats) -> None:
    """In a problem, a fixed share would simply take the place of its bounds."""
    fixed = _listed(frame, "fixed_share")
    if (outside := (fixed < lower) | (fixed > upper)).any():
        raise InputError(
            f"the fixed_share of {listing(frame.index[outside])} is outside min_weights and "
            "max_weights. Change one of them: the bounds may be a dict by name."
        )


def _warn_of_unapplied_rules(frame: pd.DataFrame, assets: Assets) -> None:
    """Of columns that are named nearly like a rule, and of holdings in assets that X lacks."""
    present = as_table(frame.loc[assets.names, []])
    table = as_table(frame)
    assets.warnings += Contracts(table, ShareRules.of(present, None)).warnings()
    for column in table.columns:
        if meant := nearest(column, _ARGUMENTS.values(), cutoff=0.8):
            assets.warnings.append(
                f"contracts: column {column!r} does not restrict the weights. If it should, name "
                f"it {meant.replace('weights', 'share')!r}."
            )
    for column, bars_zero in (
        ("min_share", np.greater),
        ("max_share", np.less),
        ("fixed_share", lambda shares, zero: np.abs(shares) > zero),
    ):
        if column in frame:
            must_be_held = frame.index[bars_zero(table.numbers_or_nan(column), 0)]
            assets.warn_of_absent(must_be_held, f"the {column} in contracts")
