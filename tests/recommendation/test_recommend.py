import json
import signal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import norm

import bnc
from tests.recommendation.books import WHOLE, normal_losses, normal_problem, true_deviation
from tests.timing import ManualTime


@pytest.fixture(autouse=True)
def brief(tune):
    tune(folds=4, fitting_patience=3, fitting_patience_under_a_limit=3)


def under_a_limit(of="var", most=2.0, **settings):
    limit = bnc.Constraint(of, confidence=0.9, max=most)
    return normal_problem(bnc.Maximize("premium"), [limit], **settings)


def test_it_is_nearer_to_the_true_optimum_than_least_var():
    best = 1 / np.sqrt(1 + 1 / 4 + 1 / 9)  # shares in inverse proportion to the variances
    ours, theirs = [], []
    for seed in range(4):
        problem = normal_problem(losses=normal_losses(300, seed))
        answer, exact = bnc.recommend(problem), bnc.solve(problem)
        assert (answer.status, answer.method, answer.stopped) == ("feasible", "recommend", None)
        assert answer.objective == bnc.evaluate(problem, answer.shares, confidence=0.9).var
        assert answer.bound <= exact.objective * (1 + 1e-9) <= answer.objective * (1 + 2e-4)
        assert answer.candidates[0].objective == pytest.approx(exact.objective, rel=2e-4)
        ours.append(true_deviation(answer.shares) / best - 1)
        theirs.append(true_deviation(exact.shares) / best - 1)
    assert np.mean(ours) < 0.6 * np.mean(theirs)


@pytest.mark.parametrize(
    ("of", "factor"), [("var", norm.ppf(0.9)), ("cvar", norm.pdf(norm.ppf(0.9)) / 0.1)]
)
def test_the_stated_risk_matches_the_closed_form(of, factor):
    problem = normal_problem(bnc.Minimize(of, confidence=0.9), losses=normal_losses(3000))
    answer = bnc.recommend(problem)
    stated, true = answer.new_years, factor * true_deviation(answer.shares)
    assert stated.low < true < stated.high < 1.2 * stated.low
    assert (answer.folds, answer.split, answer.tested_years) == (4, "random", 3000)
    assert all(low <= high < low + 0.1 for low, high in answer.share_ranges.values())


def test_a_fit_to_noise_is_seen_through():
    """All 30 contracts are alike, so what least VaR gains on the given years is luck."""
    losses = np.random.default_rng(1).normal(size=(200, 30))
    problem = bnc.Problem(losses, objective=bnc.Minimize("var", confidence=0.9), constraints=WHOLE)
    answer = bnc.recommend(problem)
    least_var = answer.candidates[0]
    assert least_var.objective < 0.6 * norm.ppf(0.9) / np.sqrt(30) < least_var.new_years.low
    assert any("only 20 scenarios for 30 contracts" in warning for warning in answer.warnings)


def test_a_remote_contract_is_written_where_least_cvar_shuns_it():
    book = bnc.generate("remote", 4000, 6, seed=2)
    answer, new = bnc.recommend(book), bnc.more_years(book, 100_000)
    true = {c.name: bnc.evaluate(new, c.shares, confidence=0.995).var for c in answer.candidates}
    assert true[answer.chosen.name] < 0.9 * true["least CVaR"]


@pytest.mark.parametrize("of", ["var", "cvar"])
def test_more_assurance_costs_more(of):
    low, high = (bnc.recommend(under_a_limit(of), assurance=p) for p in (0.6, 0.99))
    for answer in (low, high):
        (limit,) = answer.constraints
        assert limit.assured and max(limit.value, limit.new_years.value) <= 2
        assert answer.new_years is None
        stated = answer.candidates[0].objective
        assert answer.assurance_cost == pytest.approx(stated - answer.objective)
        assert answer.objective <= stated <= answer.bound
    assert 0.7 * low.objective < high.objective < 0.97 * low.objective
    assert high.constraints[0].new_years.high <= 2


def test_a_limit_with_room_to_spare_costs_nothing():
    answer = bnc.recommend(under_a_limit(most=50))
    assert answer.shares == pytest.approx(dict.fromkeys("ABC", 1))
    assert answer.assurance_cost == pytest.approx(0, abs=1e-9)


def test_a_limit_that_cannot_be_assured_is_still_met_and_named():
    least = bnc.solve(normal_problem()).objective
    limit = bnc.Constraint("var", confidence=0.9, max=1.01 * least)
    answer = bnc.recommend(normal_problem(bnc.Maximize("premium"), [WHOLE, limit]))
    assert answer.constraints[1].value <= 1.01 * least * (1 + 1e-9)
    assert (answer.constraints[1].assured, answer.assurance_cost) == (False, None)
    assert "no portfolio was found that keeps it" in answer.warnings[-1]


@pytest.mark.parametrize(
    ("defaults", "extra"),
    [
        ({"step": 0.1}, []),
        ({"min_line": 0.25}, []),
        ({}, [bnc.Constraint("count", max=2)]),
        ({"min_share": -1}, [bnc.Constraint("cvar", confidence=0.8, max=1.6)]),
    ],
)
def test_every_candidate_keeps_every_rule(defaults, extra):
    answer = bnc.recommend(normal_problem(constraints=[WHOLE, *extra], defaults=defaults))
    assert {"least VaR", "as stated"} & {c.name for c in answer.candidates}
    assert "smoothed VaR" in [c.name for c in answer.candidates]
    for candidate in answer.candidates:
        shares = np.array(list(candidate.shares.values()))
        assert shares.sum() == pytest.approx(1, abs=1e-8)
        assert shares[shares != 0].min() >= defaults.get("min_line", -1)
        assert "step" not in defaults or np.array_equal(shares.round(1), shares)
        assert all(limit.value <= limit.max + 1e-8 for limit in candidate.limits)
        assert not extra or extra[0].of != "count" or np.count_nonzero(shares) <= 2


def test_the_occurrence_basis_with_samples_and_weights():
    random, rows = np.random.default_rng(0), 3000
    year = random.integers(1, 201, rows)
    table = pd.DataFrame(
        {
            "year": year,
            "sample": random.integers(1, 3, rows),
            "event": np.arange(rows),
            "contract": random.choice(list("ABC"), rows),
            "loss": random.exponential(size=rows),
            "weight": np.where(year <= 100, 0.008, 0.002),
        }
    )
    objective = bnc.Minimize("var", confidence=0.9, basis="occurrence")
    problem = bnc.Problem(bnc.read_losses(table, years=200), objective=objective, constraints=WHOLE)
    answer = bnc.recommend(problem)
    assert answer.shares == pytest.approx(dict.fromkeys("ABC", 1 / 3), abs=0.05)
    true = -np.log(-np.log(0.9) / 7.5) / 3  # the largest of Poisson(7.5) exponential losses
    assert answer.new_years.low < true < answer.new_years.high


def test_a_seed_repeats_on_any_number_of_threads():
    def figures(**settings):
        return {**bnc.recommend(normal_problem(), **settings).to_dict(), "seconds": 0}

    assert figures(threads=1) == figures(threads=2, time_limit=1e4) != figures(seed=1)


def test_an_infeasible_problem_gets_its_conflict():
    limit = bnc.Constraint("var", confidence=0.9, max=0.1)
    answer = bnc.recommend(normal_problem(bnc.Maximize("premium"), [WHOLE, limit]))
    assert (answer.status, answer.shares, answer.candidates) == ("infeasible", {}, ())
    assert answer.conflict == ("share", "90% VaR")
    assert "infeasible" in answer.summary()


@pytest.mark.parametrize("how", ["interrupt", "time-limit"])
@pytest.mark.parametrize(
    ("step", "done", "folds"), [("cross", 0, 0), ("cross", 3, 2), ("comp", 0, 4)]
)
def test_a_stopped_run_gives_what_it_has(how, step, done, folds, monkeypatch):
    time = ManualTime(monkeypatch)

    def stop(name, jobs_done, _):
        if name.startswith(step) and jobs_done == done:
            signal.raise_signal(signal.SIGINT) if how == "interrupt" else time.advance(2e4)

    answer = bnc.recommend(normal_problem(), threads=1, time_limit=1e4, progress=stop)
    assert (answer.status, answer.stopped, answer.folds) == ("feasible", how, folds)
    assert sum(answer.shares.values()) == pytest.approx(1)
    assert (answer.new_years is None, bool(answer.warnings)) == (folds == 0, folds < 4)
    assert answer.chosen.name == ("smoothed VaR" if folds else "least VaR")
    assert json.dumps(answer.to_dict(), allow_nan=False) and answer.summary()


@pytest.mark.parametrize(
    ("problem", "settings", "message"),
    [
        (normal_problem(losses=normal_losses(30)), {}, "30 years are too few.*least 40"),
        (normal_problem(bnc.Maximize("premium")), {}, "no VaR or CVaR"),
        (
            normal_problem(bnc.Minimize("var", confidence=0.9, losses=normal_losses())),
            {},
            "the objective .* cannot be split",
        ),
        (
            normal_problem(constraints=bnc.ChanceConstraint(np.ones((9, 3)), 9, confidence=0.5)),
            {},
            "constraint 1 .* cannot be split",
        ),
        (normal_problem(), {"assurance": 90}, "Write 0.9"),
        (normal_problem(), {"seed": -1}, "seed"),
        (normal_problem(), {"time_limit": -1}, "time limit"),
    ],
)
def test_what_cannot_be_tested_is_refused(problem, settings, message):
    with pytest.raises(bnc.InputError, match=message):
        bnc.recommend(problem, **settings)


def test_the_command_prints_and_writes_it_all(tmp_path, command):
    normal_losses().to_csv(tmp_path / "losses.csv", index=False)
    (problem := tmp_path / "problem.toml").write_text(
        '[data]\nlosses = "losses.csv"\n[objective]\nminimize = "var"\nconfidence = 0.9\n'
        '[[constraint]]\nof = "share"\nmin = 1\n'
        '[[constraint]]\nof = "cvar"\nconfidence = 0.8\nmax = 3\n'
    )
    book, page = tmp_path / "a.xlsx", tmp_path / "a.html"
    status, output, _ = command("recommend", problem, "--json", "--output", book, "--report", page)
    answer, solved = json.loads(output), json.loads(command("solve", problem, "--json")[1])
    assert status == 0 and answer.keys() > solved.keys()
    for figure in (answer, answer["constraints"][1], *answer["candidates"]):
        assert (
            figure["new_years"]["low"] < figure["new_years"]["value"] < figure["new_years"]["high"]
        )
    assert answer["constraints"][0]["new_years"] is None
    shares = bnc.read_shares(book)
    assert bnc.evaluate(bnc.read(problem), shares, confidence=0.9).var == answer["objective"]
    sheet = openpyxl.load_workbook(book)["Candidates"]
    assert (sheet.max_row, len(sheet._images)) == (len(answer["candidates"]) + 1, 1)
    html = page.read_text("utf-8")
    assert all(
        words in html for words in ("(chosen)", "Over the folds", "does not cover", "assured")
    )
    assert "optimal" not in html
    assert command("solve", problem)[1].count("use `bnc recommend`.\n") == 1
