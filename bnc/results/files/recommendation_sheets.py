"""What a recommendation adds to the table or workbook of a result."""

import io
from dataclasses import asdict
from importlib.util import find_spec
from typing import Any

import pandas as pd

from bnc.results.recommendation import CAVEAT, NewYears, Recommendation

_FIGURES = ("assurance", "assurance_cost", "folds", "split", "tested_years")


def summary_of(recommendation: Recommendation) -> dict[str, Any]:
    """Figures for the summary."""
    chosen = recommendation.chosen
    return {
        "portfolio": chosen and chosen.name,
        **_flat(recommendation.new_years),
        **{name: getattr(recommendation, name) for name in _FIGURES},
        "caveat": CAVEAT,
    }


def sheets_of(recommendation: Recommendation) -> dict[str, pd.DataFrame]:
    """The candidates, their limits and their shares."""
    candidates = recommendation.candidates
    rows = [
        {"candidate": c.name, "chosen": c.chosen, "objective": c.objective, **_flat(c.new_years)}
        for c in candidates
    ]
    limits = [
        {"candidate": c.name, "limit": limit.name, "max": limit.max, "value": limit.value}
        | {**_flat(limit.new_years), "assured": limit.assured}
        for c in candidates
        for limit in c.limits
    ]
    shares = [
        {"contract": name, **{c.name: c.shares[name] for c in candidates}}
        for name in recommendation.shares
    ]
    sheets: dict[str, list[Any]] = {
        "Candidates": rows,
        "Limits on new years": limits,
        "Shares of candidates": shares,
    }
    return {title: pd.DataFrame(rows) for title, rows in sheets.items() if rows}


def share_ranges_of(recommendation: Recommendation) -> dict[str, list[float]]:
    """Columns for the table of shares."""
    ends = zip(*recommendation.share_ranges.values(), strict=True)
    return dict(zip(("least_in_a_fold", "most_in_a_fold"), map(list, ends), strict=False))


def pictures_of(recommendation: Recommendation) -> dict[str, io.BytesIO]:
    """By sheet. There is none without Matplotlib."""
    if not (recommendation.candidates and find_spec("matplotlib")):
        return {}
    recommendation.plot().savefig(png := io.BytesIO(), format="png", dpi=100)
    return {"Candidates": png}


def _flat(new_years: NewYears | None) -> dict[str, float | None]:
    figures = asdict(new_years) if new_years else dict.fromkeys(("value", "low", "high"))
    return {f"new_years_{name}": figure for name, figure in figures.items()}
