import json
from dataclasses import replace

import numpy as np
import pytest

import bnc
from tests.general import draw, optimum


@pytest.mark.parametrize("risk", ["var", "cvar"])
@pytest.mark.parametrize("rule", [None, "lines"])
def test_each_point_matches_enumeration(risk, rule):
    spec = draw(2, risk, [], rule)
    premium = spec.rows[0][0]
    frontier = bnc.frontier(spec.problem, points=5, gap=1e-6)
    assert frontier.levels[-1] == pytest.approx(premium.sum())
    for level, result in zip(frontier.levels, frontier.results, strict=True):
        best = optimum(replace(spec, rows=[(premium, level - 1e-12, np.inf)]))
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, abs=1e-5))


def test_exact_var_is_never_worse_than_the_var_of_the_cvar_portfolio():
    frontier = bnc.frontier(draw(2, "var", m=40).problem, points=4, compare_cvar=True)
    points = frontier.to_frame()
    gains = points["cvar_portfolio_var"] - points["risk"]
    assert gains.min() >= 0 < gains.max()
    assert len(frontier.plot().axes[0].lines) == 2


def test_a_var_limit_becomes_the_risk_axis_and_a_floor_out_of_reach_is_infeasible():
    frontier = bnc.frontier(draw(2, "premium", ["var"]).problem, points=[1, 99])
    assert (frontier.reward_name, frontier.risk_name[-3:]) == ("premium", "VaR")
    assert [result.status for result in frontier.results] == ["optimal", "infeasible"]


def test_the_command_gives_a_table_and_a_plot(book, command):
    flags = ["--points", 3, "--plot", book / "f.png", "--output", book / "f.csv", "--json"]
    status, output, _ = command("frontier", book / "problem.toml", *flags)
    risks = [point["risk"] for point in json.loads(output)["points"]]
    assert (status, risks) == (0, pytest.approx([0, 20 / 3, 20]))
    assert (book / "f.png").read_bytes().startswith(b"\x89PNG")
    assert len((book / "f.csv").read_text(encoding="utf-8-sig").splitlines()) == 4
    assert "optimal" in command("frontier", book / "problem.toml", "--levels", 4)[1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--points", 10**10], "10,000 or fewer"),
        (["--points", 10**400], "must be a number"),
        (["--points", 1], "2 or more"),
        (["--levels", 1, "inf"], "infinite"),
    ],
)
def test_bad_points_are_refused_before_any_solve(book, command, monkeypatch, flags, message):
    monkeypatch.setattr("bnc.solver.frontier.set_up", lambda *_: pytest.fail("a solve started"))
    status, _, errors = command("frontier", book / "problem.toml", *flags)
    assert (status, message in errors) == (2, True)


def test_a_batch_keeps_its_order(book, instances, command):
    files = [instances / "hedge" / "problem.toml", book / "problem.toml"]
    status, output, _ = command("batch", *files, "--json")
    objectives = [result["objective"] for result in json.loads(output)["results"]]
    assert (status, objectives) == (0, pytest.approx([8.3, 20 / 3]))
