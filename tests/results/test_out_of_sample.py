import numpy as np
import pandas as pd
import pytest
from scipy.stats import quantile_test

import bnc


def problem_on(losses, *constraints, confidence=0.9):
    objective = bnc.Minimize("var", confidence=confidence)
    return bnc.Problem(losses, objective=objective, constraints=constraints)


def sampled(losses):
    """(years, samples) as a long table."""
    year, sample = np.indices(losses.shape).reshape(2, -1) + 1
    frame = pd.DataFrame({"year": year, "sample": sample, "event": 1, "loss": losses.ravel()})
    return bnc.read_losses(frame.assign(contract="A"), years=len(losses))


@pytest.mark.parametrize(("years", "confidence"), [(100, 0.9), (1000, 0.995), (777, 0.5)])
def test_the_interval_is_scipys(years, confidence):
    other = np.random.default_rng(years).pareto(2, years)
    problem = problem_on({"A": [1.0, 2.0]}, confidence=confidence)
    var = bnc.out_of_sample(problem, [1], {"A": other}).figures[0]
    expected = quantile_test(other, p=confidence).confidence_interval(0.95)
    assert (var.low, var.high) == (expected.low, expected.high)
    assert var.out_of_sample == np.quantile(other, confidence, method="inverted_cdf")


def test_the_intervals_cover_the_truth_with_samples_that_share_a_year():
    random, covered = np.random.default_rng(0), []
    limits = bnc.Constraint("cvar", confidence=0.9, max=9), bnc.Constraint("expected_loss", max=9)
    problem = problem_on({"A": np.arange(20.0)}, *limits)
    truth = (np.log(10), np.log(10) + 1, 1)  # of the exponential distribution
    for _ in range(60):
        losses = sampled(np.repeat(random.exponential(size=(400, 1)), 8, axis=1))
        figures = bnc.out_of_sample(problem, [1], losses).figures
        covered.append([f.low <= t <= f.high for f, t in zip(figures, truth, strict=True)])
    assert (np.mean(covered, axis=0) >= 0.85).all()


def test_too_few_years_leave_the_interval_open():
    test = bnc.out_of_sample(problem_on({"A": [1.0]}), [1], {"A": np.arange(20.0)})
    assert test.figures[0].high is None
    assert "too few" in test.warnings[0]


def test_a_hold_out_keeps_each_year_whole_and_on_one_side():
    losses = np.arange(1.0, 31).reshape(10, 3)
    problem = problem_on(sampled(losses))
    fitted, held = bnc.hold_out(problem, 0.3, seed=4)
    parts = fitted.losses.reshape(7, 3), held.losses.reshape(3, 3)
    assert sorted(map(tuple, np.vstack(parts))) == list(map(tuple, losses))
    assert np.array_equal(bnc.hold_out(problem, 0.3, seed=4)[1].losses, held.losses)
    assert not np.array_equal(bnc.hold_out(problem, 0.3, seed=5)[1].losses, held.losses)
    assert bnc.evaluate(held, return_period=4.5, basis="occurrence").var == parts[1][-1, -2]
    assert held.to_frame().index[-1] == f"{parts[1].max() / 3:.0f}, sample 3"


def test_the_second_table_is_matched_by_name_and_limits_are_judged():
    problem = problem_on({"A": [1, 1], "B": [2, 2]}, bnc.Constraint("expected_loss", max="100%"))
    test = bnc.out_of_sample(problem, {"A": 1, "B": 0}, {"B": [0, 0], "A": [5, 7]})
    assert (test.figures[1].out_of_sample, test.figures[1].verdict()) == (6, "above its max of 3")
    with pytest.raises(bnc.InputError, match="no loss column for 'B'"):
        bnc.out_of_sample(problem, [1, 0], {"A": [5, 7]})
