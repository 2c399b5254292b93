"""The optimiser on layers, zones, turnover and ratios, against HiGHS."""

import json

import numpy as np
import openpyxl
import pytest

import bnc
from tests.cases import seeds
from tests.inputs.by_hand import ZONES, Renewal, by_highs

CAPITAL = {"of": "var", "confidence": 0.75, "net": True}
IN_ZONES = bnc.Constraint("var", confidence=0.85, basis="occurrence", per_events="zone", max=22)
WRITTEN = bnc.Constraint("share", min=1)


def zone_limits(renewal):
    return [(renewal.rows_of("occurrence", zone=zone), 2, 22) for zone in ZONES]


def profits(renewal):
    return -np.mean(renewal.rows_of(net=True), axis=0)[0]


def assert_solved(result, optimum):
    assert result.status == ("infeasible" if optimum is None else "optimal"), result.warnings
    if optimum is not None:
        assert result.objective == pytest.approx(optimum, rel=2e-5, abs=2e-4)  # HiGHS's big-Ms leak


@pytest.mark.parametrize("seed", seeds(12))
@pytest.mark.parametrize("method", ["auto", "tight-m", "decomp+"])
def test_the_most_profit_within_zones_and_a_turnover(seed, method, both_starts):
    renewal = Renewal.drawn(seed)
    premiums, current = (renewal.terms[name].to_numpy() for name in ("premium", "current_share"))
    turnover = bnc.Constraint("turnover", weighted_by="premium", max="50%")
    distance = premiums, current, 0.5 * premiums @ current
    optimum = by_highs(-profits(renewal), zone_limits(renewal), distance=distance)
    for result in both_starts(renewal.problem(bnc.Maximize("profit"), IN_ZONES, turnover), method):
        assert_solved(result, optimum and -optimum)


@pytest.mark.parametrize("seed", seeds(9))
def test_the_least_turnover_and_a_gross_limit_on_short_shares(seed, both_starts):
    renewal, ones = Renewal.drawn(seed), np.ones(4)
    current = renewal.terms["current_share"].to_numpy()
    optimum = by_highs(0 * ones, zone_limits(renewal), [(ones, 1)], (ones, current, None))
    for result in both_starts(renewal.problem(bnc.Minimize("turnover"), IN_ZONES, WRITTEN), "auto"):
        assert_solved(result, optimum)
    gross, free = bnc.Constraint("gross_share", max=2), {"min_share": -np.inf, "max_share": np.inf}
    risks = [(renewal.rows_of(net=True), 3, None)]
    optimum = by_highs(0 * ones, risks, [(ones, 1)], (ones, 0 * ones, 2), -2, 2)
    problem = renewal.problem(bnc.Minimize(**CAPITAL), WRITTEN, gross, defaults=free)
    for result in both_starts(problem, "auto"):
        assert_solved(result, optimum)


def test_a_turnover_under_a_cvar_and_with_steps():
    renewal = Renewal.drawn(1)
    cvar, turnover = bnc.Minimize("cvar", confidence=0.5), bnc.Constraint("turnover", max=0.55)
    problem = renewal.problem(cvar, WRITTEN, turnover, defaults={"step": 0.25})
    grid = np.stack(np.meshgrid(*[np.arange(5) / 4] * 4), axis=-1).reshape(-1, 4)
    moved = np.abs(grid - renewal.terms["current_share"].to_numpy()).sum(axis=1)
    losses = np.vstack(renewal.rows_of()) @ grid[(grid.sum(axis=1) >= 1) & (moved <= 0.55)].T
    stepped, smooth = bnc.solve(problem), bnc.solve(renewal.problem(cvar, WRITTEN, turnover))
    assert_solved(stepped, np.sort(losses, axis=0)[-7:].mean(axis=0).min())
    assert smooth.status == "optimal" and smooth.objective <= stepped.objective


def priced(seed, years=14):
    """A renewal whose layers each make a small profit."""
    renewal = Renewal.drawn(seed, years)
    renewal.terms["premium"] = 1.15 * np.mean(renewal.rows_of(), axis=0)[0] + 0.01
    renewal.terms["reinstatement_rate"] = ""
    return renewal


@pytest.mark.parametrize("seed", seeds(12))
def test_the_return_on_capital_is_the_rate_at_which_no_shortfall_is_negative(seed, both_starts):
    renewal, capital = priced(seed, 24), {**CAPITAL, "confidence": 0.9}
    problem = renewal.problem(bnc.Maximize("profit", divided_by=capital), IN_ZONES, WRITTEN)

    zones = [(years, 3, limit) for years, _, limit in zone_limits(renewal)]
    net, gains = renewal.rows_of(net=True), profits(renewal)

    def least(rate):
        rows = [year - gains / rate for year in net]
        return by_highs(np.zeros(4), [(rows, 2, None), *zones], [(np.ones(4), 1)])

    if least(np.inf) <= 0:
        with pytest.raises(bnc.InputError, match="can reach"):
            bnc.solve(problem)
        return
    for result in both_starts(problem, "auto", gap=1e-4):
        assert (
            result.status == "optimal"
            and result.objective <= result.bound <= 1.0001 * result.objective
        )
        assert least(0.999 * result.objective) < 0 < least(result.bound) + 1e-5


@pytest.mark.parametrize(
    "divisor", [{"of": "cvar", "confidence": 0.75, "net": True}, {"of": "premium"}]
)
def test_a_ratio_to_a_cvar_or_a_column_beats_a_grid(divisor):
    renewal = priced(2, 24)
    result = bnc.solve(renewal.problem(bnc.Maximize("profit", divided_by=divisor), WRITTEN))
    shares = np.random.default_rng(0).dirichlet(np.full(4, 0.3), 20_000).T
    below = np.sort(np.vstack(renewal.rows_of(net=True)) @ shares, axis=0)[-6:].mean(axis=0)
    below = below if divisor["of"] == "cvar" else renewal.terms["premium"].to_numpy() @ shares
    best = (profits(renewal) @ shares / below).max()
    assert result.status == "optimal" and best <= result.bound <= 1.03 * best


def test_a_ratio_without_a_meaning_says_why(tmp_path):
    renewal, ratio = (
        priced(0, 24),
        bnc.Maximize("profit", divided_by={**CAPITAL, "confidence": 0.9}),
    )
    with pytest.raises(bnc.InputError, match=r'net VaR can reach 0 .* min on "premium"'):
        bnc.solve(renewal.problem(ratio))
    with pytest.raises(bnc.InputError, match="cannot have a checkpoint"):
        bnc.solve(renewal.problem(ratio, WRITTEN), checkpoint=tmp_path / "saved")
    assert bnc.solve(renewal.problem(ratio, bnc.Constraint("share", min=5))).conflict == ("share",)
    assert bnc.solve(renewal.problem(ratio, WRITTEN), "heuristic").status == "feasible"
    renewal.terms["premium"] /= 2
    with pytest.raises(bnc.InputError, match="no portfolio has a profit above 0"):
        bnc.solve(renewal.problem(ratio, WRITTEN))


def test_zones_work_with_hold_outs_frontiers_and_conflicts():
    renewal = priced(3, 40)
    problem = renewal.problem(bnc.Maximize("profit"), IN_ZONES, bnc.Constraint(**CAPITAL, max=99))
    fitted, held = bnc.hold_out(problem, 0.5)
    shares = bnc.solve(fitted).shares
    east = bnc.out_of_sample(fitted, shares, held).figures[2]
    years = [renewal.rows_of("occurrence", zone="east")[year - 1] for year in held.year_labels]
    assert east.name == "85% occurrence VaR of events with zone = east"
    assert east.out_of_sample == pytest.approx(
        sorted((r @ [*shares.values()]).max() for r in years)[-4]
    )
    frontier = bnc.frontier(problem, points=3)
    assert frontier.risk_name == "75% net VaR" and {r.status for r in frontier.results} == {
        "optimal"
    }
    conflict = bnc.solve(
        renewal.problem(bnc.Maximize("profit"), IN_ZONES, bnc.Constraint("share", min=4))
    ).conflict
    assert len(conflict) == 2 and "of events with zone" in conflict[0]


def test_a_ratio_is_recommended_on_fresh_years(tune):
    tune(folds=3, fitting_patience=3)
    events = {"event": [1, 2], "contract": ["A", "B"], "rate": 2, "loss": [10, 20], "sd": 5}
    ratio = bnc.Maximize("profit", divided_by={**CAPITAL, "confidence": 0.9})
    contracts = {"contract": ["A", "B"], "premium": [26, 48]}
    problem = bnc.Problem(
        bnc.simulate(events, 400), contracts, objective=ratio, constraints=WRITTEN
    )
    answer, exact = bnc.recommend(problem, fresh_years=20_000), bnc.solve(problem)
    assert (answer.split, answer.tested_years, answer.bound) == (
        "fresh",
        20_000,
        pytest.approx(exact.bound, 1e-4),
    )
    assert answer.objective == pytest.approx(bnc.impact(problem, answer.shares).figures[0].after)
    new = bnc.more_years(problem, 200_000, seed=9)
    capital, profit = bnc.out_of_sample(problem, answer.shares, new).figures
    true = profit.out_of_sample / capital.out_of_sample
    assert answer.new_years.low < answer.new_years.value == pytest.approx(true, rel=0.04)


def test_marginal_vars_and_parts_of_the_cvar():
    renewal, shares = Renewal.drawn(5, years=20), np.array([0.5, 0, 1, 0.2])
    impact = bnc.impact(renewal.problem(bnc.Minimize(**CAPITAL)), shares)
    losses = np.vstack(renewal.rows_of(net=True)) * shares
    total = losses.sum(axis=1)
    marginal = np.sort(total)[-6] - np.sort(total[:, None] - losses, axis=0)[-6]
    assert [c.marginal_var for c in impact.contributions] == pytest.approx(marginal)
    assert [c.cvar for c in impact.contributions] == pytest.approx(
        losses[np.argsort(total)[-5:]].mean(axis=0)
    )
    assert [c.profit for c in impact.contributions] == pytest.approx(profits(renewal) * shares)


def test_one_command_takes_the_shipped_renewal_to_a_report(instances, tmp_path, command):
    problem, page, book = (
        instances / "renewal" / "problem.toml",
        tmp_path / "r.html",
        tmp_path / "r.xlsx",
    )
    status, output, _ = command("solve", problem, "--json", "--report", page, "--output", book)
    answer, html = json.loads(output), page.read_text("utf-8")
    assert (status, answer["status"], len(answer["contributions"])) == (0, "optimal", 40)
    assert all(
        words in html
        for words in ("Zone = Japan", "Changes from the book in force", "Marginal VaR")
    )
    assert openpyxl.load_workbook(book)["Contributions"].max_row == 41
    change = ("--set", "Meridian 5=25%", "--output", tmp_path / "i.xlsx")
    impact = json.loads(command("impact", problem, "--shares", book, *change, "--json")[1])
    assert impact["figures"][0]["before"] == answer["objective"]
    assert (
        all(limit["held_before"] for limit in impact["limits"]) and not impact["limits"][0]["holds"]
    )
    assert openpyxl.load_workbook(tmp_path / "i.xlsx").sheetnames == [
        "Figures",
        "Contributions",
        "Changes",
    ]
    status, _, errors = command("impact", problem, "--set", "Meridan 5=1")
    assert status == 2 and "Did you mean 'Meridian 5'" in errors
