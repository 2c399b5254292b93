import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import bnc
from bnc.report.chart import Curve

MARKUP = '<script>alert("$x_$")</script>{{ 7*7 }}'
LOSSES = {"year": range(2001, 2006), MARKUP: [10, 0, 90, 1, 0], "B": [0, 20, 60, 1, 0]}
CONTRACTS = {"contract": [MARKUP, "B"], "premium": [4, 4]}
VAR = bnc.Minimize("var", confidence=0.8)
FLOOR = bnc.Constraint("premium", min="50%")


class Page(HTMLParser):
    """The tags of a report, and the rows of its tables by section."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.rows = path.read_text("utf-8"), set(), {"top": []}
        self.section, self.in_cell = self.rows["top"], False
        self.feed(self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "h2":
            self.section = self.rows.setdefault(dict(attributes)["id"], [])
        elif tag == "tr":
            self.section.append([])
        elif tag in ("td", "th"):
            self.section[-1].append("")
            self.in_cell = True

    def handle_endtag(self, tag):
        self.in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.in_cell:
            self.section[-1][-1] += data


def report(tmp_path, problem, result=None, **options):
    bnc.write_report(tmp_path / "r.html", problem, result or bnc.solve(problem), **options)
    return Page(tmp_path / "r.html")


def test_the_figures_of_a_small_book(tmp_path):
    limits = [FLOOR, bnc.Constraint("share", max=1.5)]
    page = report(tmp_path, bnc.Problem(LOSSES, CONTRACTS, objective=VAR, constraints=limits))
    # The shares are 2/3 and 1/3, and pro rata is a half of each.
    assert page.rows["top"][1] == ["80% VaR", "6.666667", "10", "−33.3%"]
    assert [row[:2] for row in page.rows["shares"][1:]] == [[MARKUP, "66.67%"], ["B", "33.33%"]]
    states = [(row[4], row[-2]) for row in page.rows["limits"][1:]]
    assert states == [("", "binds at its min"), ("67%", "slack")]
    assert page.rows["tail"][1:] == [
        [MARKUP, "60", "75.00%", "", "45", "0"],  # without either contract, the VaR is still 20/3
        ["B", "20", "25.00%", "", "30", "0"],
    ]
    assert [row[:5] for row in page.rows["years"][1:]] == [["1", "2003", "80", "5.0", "75"]]
    assert "the 2nd largest of 5" in page.text
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "iframe"}
    assert not re.search(r"https?:|src=|url\((?!#)|href=\"(?!#)", page.text)


def test_the_reference_is_the_given_or_the_current_shares(tmp_path):
    contracts = {**CONTRACTS, "current_share": [1, 0]}
    problem = bnc.Problem(LOSSES, contracts, objective=VAR, constraints=[FLOOR])
    assert [row[2] for row in report(tmp_path, problem).rows["top"][:2]] == ["Current", "10"]
    page = report(tmp_path, problem, reference={MARKUP: 0, "B": 0.25})
    assert page.rows["top"][1][2] == "5"
    assert "does not meet all the limits" in page.text


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (bnc.Minimize("cvar", return_period=8, net_of="premium"), [FLOOR]),
        (bnc.Minimize("var", return_period=8, basis="occurrence"), [FLOOR]),
        (bnc.Maximize("premium"), [bnc.Constraint("var", confidence=0.9, max=50)]),
        (bnc.Maximize("premium"), [bnc.Constraint("count", max=1)]),
    ],
)
def test_contributions_sum_to_the_cvar_for_any_kind_of_problem(tmp_path, objective, constraints):
    random = np.random.default_rng(2)
    events = pd.DataFrame(random.integers(0, 40, (80, 2)), columns=[MARKUP, "B"])
    losses = bnc.read_losses(
        events.assign(year=random.integers(1, 61, 80), event=range(80)), years=60
    )
    whole = bnc.Problem(losses, CONTRACTS, objective=objective, constraints=constraints)
    problem, held = bnc.hold_out(whole, 0.25)
    result = bnc.solve(problem)
    test = bnc.out_of_sample(problem, result.shares, held)
    page = report(tmp_path, problem, result, out_of_sample=test)
    cvar = next(float(row[1]) for row in page.rows["top"] if "CVaR" in row[0])
    assert sum(float(row[1]) for row in page.rows["tail"][1:]) == pytest.approx(cvar, rel=1e-5)
    assert float(page.rows["out-of-sample"][1][2]) == pytest.approx(test.figures[0].out_of_sample)
    assert page.text.count("<svg") == 2


def test_an_infeasible_run_has_a_report_without_its_authors_folders(book, command):
    flags = ["--contracts", book / "contracts.csv", "--confidence", 0.8, "--min-premium", 9]
    assert command("solve", book / "losses.csv", *flags, "--report", book / "r.html")[0] == 1
    page = Page(book / "r.html")
    assert "shares" not in page.rows
    assert "infeasible" in page.text
    assert "losses.csv" in page.text
    assert book.name not in page.text


def test_a_curve_gives_the_r_th_largest_of_m_losses_the_period_m_over_r():
    periods, losses = Curve("", "answer", np.arange(12.0), np.full(12, 1 / 12)).points(2.5)
    assert periods == pytest.approx([12, 6, 4, 3, 2.4])
    assert losses.tolist() == [11, 10, 9, 8, 7]
