"""One HTML page that needs no script and no network."""

import os
import re
from pathlib import Path
from typing import Any

from bnc import __version__
from bnc.errors import InputError
from bnc.formatting import amount, percentage, rank_note
from bnc.model.problem import Problem, problem_data, reading_of, require_problem
from bnc.optional import optional
from bnc.report.chart import inline_svg
from bnc.report.content import Content
from bnc.report.reference import pro_rata, stated_reference
from bnc.results.evaluation import share_vector
from bnc.results.files.atomic import replacing, require_writable
from bnc.results.out_of_sample import OutOfSample
from bnc.results.recommendation import CAVEAT, Recommendation
from bnc.results.result import MEANING, Result


def require_report_path(path: Path) -> None:
    """Find out before a long solve whether `write_report` can write there."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} is to be a web page. End its name in .html.")
    require_writable(path)
    for module in ("jinja2", "matplotlib"):
        optional(module, "report", "The report")


def write_report(
    path: str | os.PathLike[str],
    problem: Problem,
    result: Result,
    *,
    reference: Any = None,
    out_of_sample: OutOfSample | None = None,
) -> None:
    """Write a self-contained HTML page about `result`, the answer to `problem`.

    Args:
        path: Ends in .html. A file that is there is replaced.
        problem: The one that was solved.
        result: From `bnc.solve` or `bnc.recommend`.
        reference: Shares to compare with, in any form that `evaluate` takes. By default the
            contracts' `current_share` column, or else pro rata.
        out_of_sample: From `bnc.out_of_sample`, to show beside the fitted figures.
    """
    path = Path(path)
    require_report_path(path)
    scenarios = problem_data(require_problem(problem)).scenarios
    shares = share_vector(result.shares, scenarios) if result.shares else None
    compared = stated_reference(problem, reference) or pro_rata(problem, shares)
    page = _template(problem, out_of_sample).render(
        content=Content(problem, shares, compared, out_of_sample),
        result=result,
        recommended=isinstance(result, Recommendation) and bool(result.candidates),
        caveat=CAVEAT,
        sense=type(problem.objective).__name__,
        reading=reading_of(problem),
        meanings=MEANING,
        version=__version__,
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _template(problem: Problem, test: OutOfSample | None) -> Any:
    jinja2 = optional("jinja2", "report", "The report")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bnc.report", ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    data = problem_data(problem)
    paths = [*data.scenarios.origin.paths, *(test.losses.origin.paths if test else ())]
    paths += filter(
        None, [data.contracts.table.path, data.terms.table.path if data.terms else None]
    )

    def without_folders(text: str) -> str:
        """The page is forwarded, and the folders of its author's machine are nobody's business."""
        for path in paths:
            text = text.replace(str(path), path.name)
        return re.sub(r"(?<!\S)(?:[A-Za-z]:\\|/)(?:[^\s/\\]+[/\\])+", "", text)

    environment.filters |= {
        "amount": _amount,
        "percentage": percentage,
        "share": lambda value: "–" if value is None else f"{100 * value + 0.0:,.2f}%",
        "change": _change,
        "rank_note": rank_note,
        "without_folders": without_folders,
    }
    environment.globals["inline_svg"] = inline_svg
    return environment.get_template("page.html")


def _amount(value: float | None) -> str:
    """Whole units from 10,000 on, so that a column of money lines up."""
    if value is None:
        return "–"
    return amount(float(f"{value:.0f}") if abs(value) >= 1e4 else value)


def _change(fraction: float | None) -> str:
    if fraction is None:
        return "–"
    return "0.0%" if abs(fraction) < 5e-4 else f"{100 * fraction:+,.1f}%".replace("-", "−")
