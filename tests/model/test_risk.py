import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc

LOSSES = st.lists(st.integers(-5, 5), min_size=1, max_size=30)


def column(values):
    return np.array(values, dtype=float)[:, None]


@pytest.mark.parametrize(
    ("scenarios", "confidence_level", "rank"),
    [
        (10, {"confidence": 0.9}, 2),  # in floats, 10·(1 − 0.9) floors to 0
        (5000, {"confidence": 0.995}, 26),
        (5000, {"return_period": 200}, 25),
        (1001, {"return_period": 200}, 6),
        (3, {"confidence": 1 - 1 / 3}, 2),
        (100, {"confidence": 0.995}, 1),
        (200, {"return_period": 200}, 1),
    ],
)
def test_the_rank_is_exact(scenarios, confidence_level, rank):
    evaluation = bnc.evaluate(column(range(1, scenarios + 1)), **confidence_level)
    assert (evaluation.rank, evaluation.var) == (rank, scenarios + 1 - rank)


@given(LOSSES, st.integers(1, 99), st.booleans(), st.data())
def test_var_and_cvar_match_their_definitions(losses, percent, strict, data):
    size = len(losses)
    weights = data.draw(st.lists(st.integers(0, 4), min_size=size, max_size=size).filter(any))
    outcomes = [(loss, Fraction(w, sum(weights))) for loss, w in zip(losses, weights, strict=True)]
    tail = Fraction(percent, 100)

    def within_tail(v):
        above = sum(p for loss, p in outcomes if loss > v)
        return above < tail if strict else above <= tail

    confidence_level = (
        {"return_period": 100 / percent} if strict else {"confidence": (100 - percent) / 100}
    )
    found = bnc.evaluate(
        column(losses), probabilities=np.divide(weights, sum(weights)), **confidence_level
    )
    assert found.var == min(filter(within_tail, losses))
    cvar = min(v + sum(p * max(loss - v, 0) for loss, p in outcomes) / tail for v in losses)
    assert found.cvar == pytest.approx(float(cvar))
    assert found.expected_loss == pytest.approx(float(sum(p * loss for loss, p in outcomes)))


@pytest.mark.parametrize(
    ("confidence_level", "remedy"),
    [
        ({"confidence": 99.5}, "Write 0.995 for 99.5%"),
        ({"confidence": 1}, "strictly between"),
        ({"confidence": math.nan}, "must be a number"),
        ({"confidence": "0.9"}, "must be a number"),
        ({"return_period": 0.005}, "Write 200"),
        ({}, "exactly one"),
        ({"confidence": 0.9, "return_period": 10}, "exactly one"),
    ],
)
def test_a_bad_level_names_its_remedy(confidence_level, remedy):
    with pytest.raises(bnc.InputError, match=remedy):
        bnc.Minimize("var", **confidence_level)
