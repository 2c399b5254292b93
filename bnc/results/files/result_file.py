"""The shares and the summary of a solve, as a file that `read_shares` reads back."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from bnc.inputs.shares_file import SHARES_FORMAT_VERSION
from bnc.model.problem import Problem, problem_data, reading_of, require_problem
from bnc.results.contributions import contributions_of
from bnc.results.evaluation import share_vector
from bnc.results.files import recommendation_sheets
from bnc.results.files.table_writer import require_table_path, write_json, write_table
from bnc.results.out_of_sample import OutOfSample
from bnc.results.recommendation import Recommendation
from bnc.results.result import ConstraintValue, Result

_HEADLINE = ("status", "objective_name", "objective", "bound", "gap", "rank", "scenarios")
_RUN = ("method", "nodes", "seconds", "stopped")


def write_result(
    path: str | os.PathLike[str],
    problem: Problem,
    result: Result,
    *,
    out_of_sample: OutOfSample | None = None,
) -> None:
    """Write the shares and a summary to a file that `read_shares` can read back.

    Args:
        path: Its ending chooses the format: .csv, .xlsx or .json.
        problem: The one that was solved.
        result: From `bnc.solve` or `bnc.recommend`.
        out_of_sample: From `bnc.out_of_sample`, to write beside the fitted figures.
    """
    path = Path(path)
    require_table_path(path)
    require_problem(problem)
    if path.suffix.lower() == ".json":
        write_json(result_document(problem, result, out_of_sample), path)
        return
    summary = _summary(result.to_dict(), out_of_sample)
    # Without a portfolio one empty row remains, so that a CSV still tells the status.
    rows: list[Any] = list(result.shares.items()) or [(None, None)]
    shares = pd.DataFrame(rows, columns=["contract", "share"])
    if isinstance(result, Recommendation):
        summary |= recommendation_sheets.summary_of(result)
        shares = shares.assign(**recommendation_sheets.share_ranges_of(result))
    if path.suffix.lower() == ".csv":
        write_table(shares.assign(**summary, format_version=SHARES_FORMAT_VERSION), path)
        return
    sheets = _other_sheets(problem, result, summary, out_of_sample)
    pictures = {}
    if contributions := _contributions(problem, result):
        sheets["Contributions"] = pd.DataFrame(contributions)
    if isinstance(result, Recommendation):
        sheets |= recommendation_sheets.sheets_of(result)
        pictures = recommendation_sheets.pictures_of(result)
    shares = shares.assign(format_version=SHARES_FORMAT_VERSION)
    write_table(shares, path, sheet="Shares", more_sheets=sheets, pictures=pictures)


def result_document(
    problem: Problem, result: Result, out_of_sample: OutOfSample | None
) -> dict[str, Any]:
    """What `bnc solve --json` prints."""
    return {
        **result.to_dict(),
        "contributions": _contributions(problem, result),
        "read": reading_of(problem).to_dict(),
        "out_of_sample": out_of_sample and out_of_sample.to_dict(),
    }


def _contributions(problem: Problem, result: Result) -> list[dict[str, Any]]:
    if not result.shares:
        return []
    shares = share_vector(result.shares, problem_data(problem).scenarios)
    return list(map(asdict, contributions_of(problem, shares)))


def _summary(document: dict[str, Any], out_of_sample: OutOfSample | None) -> dict[str, Any]:
    summary = {key: document[key] for key in (*_HEADLINE, *_RUN)}
    if out_of_sample:
        var = out_of_sample.figures[0]
        summary |= {
            "var_name": var.name,
            "in_sample_var": var.in_sample,
            "out_of_sample_var": var.out_of_sample,
            "out_of_sample_low": var.low,
            "out_of_sample_high": var.high,
            "out_of_sample_scenarios": len(out_of_sample.losses),
        }
    return summary


def _other_sheets(
    problem: Problem, result: Result, summary: dict[str, Any], out_of_sample: OutOfSample | None
) -> dict[str, pd.DataFrame]:
    items = [*summary.items(), *((key.lower(), text) for key, text in reading_of(problem).rows())]
    items += [("conflict", name) for name in result.conflict]
    items += [("warning", warning) for warning in result.warnings]
    sheets = {
        "Summary": pd.DataFrame(items, columns=["item", "value"], dtype=object),
        "Constraints": pd.DataFrame(
            map(asdict, result.constraints), columns=[f.name for f in fields(ConstraintValue)]
        ),
    }
    if out_of_sample:
        sheets["Out of sample"] = pd.DataFrame(map(asdict, out_of_sample.figures))
    return sheets
