import numpy as np
import pandas as pd
import pytest

import bnc

VAR = bnc.Minimize("var", confidence=0.8)
LOSSES = pd.DataFrame({"A": [10, 0, 90, 1, 0], "B": [0, 20, 90, 1, 0]})
CONTRACTS = pd.DataFrame({"contract": ["B", "A"], "premium": [1, 3], "region": ["US", "EU"]})


def solved(losses=LOSSES, contracts=CONTRACTS, *constraints, **options):
    return bnc.solve(
        bnc.Problem(losses, contracts, objective=VAR, constraints=constraints, **options)
    )


@pytest.mark.parametrize(
    ("losses", "contracts"),
    [
        (LOSSES, CONTRACTS),
        (LOSSES, CONTRACTS.set_index("contract")),
        (LOSSES.to_dict("list"), CONTRACTS.to_dict("list")),
        (LOSSES.assign(year=range(5), probability=0.2), CONTRACTS),
        (LOSSES.to_numpy(), CONTRACTS.iloc[::-1]),
        (LOSSES.to_numpy().tolist(), {"contract": ["A", "B"], "premium": [3, 1]}),
    ],
)
def test_every_form_of_input_gives_the_same_answer(losses, contracts):
    result = solved(losses, contracts, bnc.Constraint("premium", min="50%"))
    assert result.shares == pytest.approx({"A": 4 / 7, "B": 2 / 7})
    assert result.objective == pytest.approx(40 / 7)


def test_where_selects_contracts_and_the_total_of_a_percentage():
    result = solved(LOSSES, CONTRACTS, bnc.Constraint("premium", min="50%", where={"region": "US"}))
    assert result.objective == pytest.approx(10)
    assert result.shares["B"] == pytest.approx(0.5)
    assert result.constraints[0].min == 0.5


def test_expected_loss_can_be_constrained():
    result = solved(LOSSES, None, bnc.Constraint("expected_loss", min=20.2))
    assert result.constraints[0].value == pytest.approx(20.2)


def test_the_problem_keeps_its_own_copy_of_the_losses():
    losses = LOSSES.to_numpy(dtype=float, copy=True)
    problem = bnc.Problem(losses, objective=VAR)
    losses[:] = 0
    assert problem.losses.sum() == 212


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((LOSSES.replace(20, np.nan),), {}, "row 1, column 'B': the cell is empty"),
        ((LOSSES.replace(20, np.inf),), {}, "row 1, column 'B': inf is too large"),
        ((LOSSES.iloc[:0],), {}, "no scenarios"),
        ((np.zeros((2, 2, 2)), None), {}, "cannot be read as a table"),
        ((LOSSES, CONTRACTS.replace("B", "C")), {}, "no loss column for 'C'.*no row for 'B'"),
        ((LOSSES, CONTRACTS.assign(min_share=2)), {}, "no share of 'A'"),
        ((), {"probabilities": [0.5, 0.5]}, "one probability for each"),
        ((), {"probabilities": [0.6, 0.6, -0.2, 0, 0]}, "row 2.*negative"),
        ((), {"probabilities": [0.1] * 5}, "sum to 0.5"),
        ((LOSSES, CONTRACTS, bnc.Constraint("premum", min=1)), {}, "Did you mean 'premium'"),
        ((LOSSES, CONTRACTS, bnc.Constraint("region", min=1)), {}, "'EU' is not a number"),
        (
            (LOSSES, CONTRACTS, bnc.Constraint("share", min=1, where={"region": "EUR"})),
            {},
            "constraint 1: no contract .* Did you mean 'EU'",
        ),
    ],
)
def test_bad_input_is_located(arguments, options, message):
    with pytest.raises(bnc.InputError, match=message):
        solved(*arguments, **options)


def test_a_misspelt_bound_column_is_pointed_out():
    assert "name it 'max_share'" in solved(LOSSES, CONTRACTS.assign(maxshare=0.5)).warnings[0]


@pytest.mark.parametrize("shares", [{"B": 0.5, "A": 0}, pd.Series({"B": 0.5, "A": 0}), [0, 0.5]])
def test_evaluate_takes_shares_by_name_or_in_order(shares):
    evaluation = bnc.evaluate(LOSSES, shares, confidence=0.8)
    assert (evaluation.var, evaluation.cvar) == pytest.approx((10, 45))


def test_the_contracts_come_back_in_order_with_their_numbers_parsed(tmp_path):
    path = tmp_path / "contracts.csv"
    path.write_text("contract;premium;step;region\nB;1.234;;US\nA;€ 2,5;0,1;EU\n", encoding="utf-8")
    losses, objective = {"A": [1.0], "B": [2.0]}, bnc.Maximize("premium")
    problem = bnc.Problem(losses, bnc.read_contracts(path), objective=objective)
    table = problem.contracts
    assert table.fillna(0).to_dict("index") == {
        "A": {"premium": 2.5, "step": 0.1, "region": "EU"},
        "B": {"premium": 1234, "step": 0, "region": "US"},
    }
    assert tuple(table.index) == problem.names
    assert bnc.Problem(losses, table, objective=objective).contracts.equals(table)
    table["premium"] = 0
    assert problem.contracts["premium"].sum() == 1236.5
