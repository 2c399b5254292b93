import numpy as np
import pytest

import bnc
from bnc.model.problem import resolved_problem

LOSSES = {"A": [-4, 0, 1], "B": [2, -8, 0]}


def coefficients(objective, **columns):
    problem = bnc.Problem(LOSSES, {"contract": ["A", "B"], **columns}, objective=objective)
    return resolved_problem(problem).objective.coefficients.tolist()


def test_return_is_minus_the_expected_loss():
    assert coefficients(bnc.Maximize("return")) == pytest.approx([1, 2])
    only_b = bnc.Maximize("Return", where={"contract": "B"})
    assert coefficients(only_b) == pytest.approx([0, 2])


@pytest.mark.parametrize("name", ["return", "es", "TVaR"])
def test_a_column_wins_over_a_quantitys_other_name(name):
    assert coefficients(bnc.Maximize(name), **{name: [7, 9]}) == [7, 9]


def test_a_floor_on_return_is_tested_out_of_sample():
    floor = bnc.Constraint("return", min=1)
    problem = bnc.Problem(LOSSES, objective=bnc.Minimize("es", confidence=0.5), constraints=[floor])
    figure = bnc.out_of_sample(problem, [1, 1], {"A": [1, 3], "B": [0, 0]}).figures[-1]
    assert (figure.name, figure.in_sample, figure.out_of_sample) == ("return", pytest.approx(3), -2)


def test_a_slip_in_a_quantitys_name_is_named():
    with pytest.raises(bnc.InputError, match="Did you mean 'var'"):
        bnc.Minimize("var.", return_period=200)
    with pytest.raises(bnc.InputError, match="Give it a confidence"):
        coefficients(bnc.Minimize("tvar"))


def test_the_most_columns_allowed_make_a_problem():
    count = 20_000
    contracts = {"contract": [f"c{j}" for j in range(count)], "pair": np.arange(count) // 2}
    objective = bnc.Minimize("count", distinct="pair")
    problem = bnc.Problem(np.eye(3, count), contracts, objective=objective)
    assert resolved_problem(problem).objective.value(np.arange(count) < 5) == 3
