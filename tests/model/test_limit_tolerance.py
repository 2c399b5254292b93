"""A limit's tolerance is small beside the limit, in the solver's last check and in `verify`."""

import json
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from bnc import ChanceConstraint, Constraint, Maximize
from bnc.formulation.near_miss import moved_within_limits
from bnc.model.problem import resolved_problem
from tests.awkward import exact_sum

FIRST_TWO_FIXED = {"fixed_share": [1, 1, None]}


def most_shares(losses, limit, contracts=None, **settings):
    return bnc.Problem(
        losses, contracts, objective=Maximize("share"), constraints=[limit], **settings
    )


def cvar_beside_an_impossible_loss(vast):
    limit = Constraint("cvar", confidence=0.5, max=4.5)
    return most_shares([[vast], [10], [8], [1], [1]], limit, probabilities=[0] + [0.25] * 4)


def cvar_beside_a_rare_loss(vast):
    """The rare loss adds 2 to the CVaR, and the others 8."""
    limit = Constraint("cvar", confidence=0.5, max=5)
    probabilities = [1 / vast, 0.5, 0.5 - 1 / vast]
    return most_shares([[vast], [8], [1]], limit, probabilities=probabilities)


def risk_of_a_hedged_pair(kind, most):
    def problem(vast):
        losses = [[vast, most - 1 - vast, 2]] * 4
        return most_shares(losses, Constraint(kind, confidence=0.5, max=most), FIRST_TWO_FIXED)

    return problem


def column_that_cancels(sign, end):
    def problem(vast):
        contracts = {**FIRST_TWO_FIXED, "net": sign * np.array([vast, end - 1 - vast, 2])}
        limit = Constraint("net", max=end) if sign > 0 else Constraint("net", min=-end)
        return most_shares(np.eye(3), limit, contracts)

    return problem


def vast_shares(vast):
    contracts = {"fixed_share": [vast, -vast, None], "net": [1, 1, 2]}
    return most_shares(np.eye(3), Constraint("net", max=1), contracts)


def turnover_beside_vast_contracts(vast):
    size = vast / 1e3  # the book in force is part of the row's limit, so a proof resolves less
    contracts = {**FIRST_TWO_FIXED, "current_share": [1, 1, 0], "size": [size, size, 2]}
    return most_shares(np.eye(3), Constraint("turnover", weighted_by="size", max=1), contracts)


def chance_constraint(vast):
    limit = ChanceConstraint([[vast, -vast, 2]] * 4, limits=1, confidence=0.5)
    return most_shares(np.eye(3), limit, FIRST_TWO_FIXED)


HALF_OF_THE_LAST = {  # at best, the last contract has a share of 0.5
    "impossible": cvar_beside_an_impossible_loss,
    "rare": cvar_beside_a_rare_loss,
    "var": risk_of_a_hedged_pair("var", 1),
    "var of 0": risk_of_a_hedged_pair("var", 0),
    "cvar": risk_of_a_hedged_pair("cvar", 1),
    "cvar of 0": risk_of_a_hedged_pair("cvar", 0),
    "max": column_that_cancels(1, 1),
    "max of 0": column_that_cancels(1, 0),
    "min": column_that_cancels(-1, 1),
    "vast shares": vast_shares,
    "turnover": turnover_beside_vast_contracts,
    "chance": chance_constraint,
}


def with_portfolio(path, shares):
    """Change the portfolio of a proof, and the objective that it states."""
    first, header, rest = path.read_bytes().split(b"\n", 2)
    header = json.loads(header) | {"shares": shares, "objective": sum(shares)}
    body = b"\n".join([first, json.dumps(header).encode(), rest[:-12]])
    path.write_bytes(body + struct.pack("<QI", len(body), zlib.crc32(body)))


@pytest.mark.parametrize("kind", HALF_OF_THE_LAST)
def test_vast_terms_give_no_room_beyond_a_limit(kind, tmp_path):
    problem = HALF_OF_THE_LAST[kind](1e11)
    path = tmp_path / "proof"
    result = bnc.solve(problem, threads=1)
    *others, last = result.shares.values()
    assert result.status == "optimal"
    assert last == pytest.approx(0.5, abs=3e-4)  # the gap, or the last bits of the vast terms

    bnc.solve(problem, proof=path, threads=1)
    assert bnc.verify(problem, path).verified
    with_portfolio(path, [*others, 0.501])
    assert "breaks a constraint" in bnc.verify(problem, path).failure


def test_no_scenario_lends_its_tolerance_to_another():
    """The first is over 0 by the rounding of its terms, and the second by all of its one term."""
    losses = [[1e12, -1e12, 2e-3], [0, 0, 1e-3], [0, 0, 0]]
    limit = Constraint("var", confidence=0.9, max=0)
    assert resolved_problem(most_shares(losses[::2], limit)).allows(np.ones(3))
    assert not resolved_problem(most_shares(losses, limit)).allows(np.ones(3))


def test_rounding_does_not_hide_a_miss():
    column = [1e17, 2, -1e17]  # whose sum is 0 in floats
    for limit in (Constraint("net", max=1), Constraint("var", confidence=0.5, max=1)):
        resolved = resolved_problem(most_shares([column] * 2, limit, {"net": column}))
        assert resolved.limits[0].excess(np.ones(3)) == 1


@given(seed=st.integers(0, 10**6), contracts=st.integers(2, 9))
def test_a_loss_that_all_but_cancels_is_that_of_exact_arithmetic(seed, contracts):
    random = np.random.default_rng(seed)
    row, shares = random.uniform(0.1, 1, (2, contracts))
    row[0] = -(row[1:] @ shares[1:]) / shares[0] * (1 + 1e-13)
    limit = Constraint("var", confidence=0.5, max=0)
    excess = resolved_problem(most_shares([row] * 2, limit)).limits[0].excess(shares)
    assert excess == pytest.approx(float(exact_sum(row, shares)), rel=1e-12, abs=0)


def test_a_limit_of_zero_allows_for_rounding():
    contracts = {"net": [0.1, 0.2, -0.3]}
    assert bnc.solve(most_shares(np.eye(3), Constraint("net", max=0), contracts)).objective == 3


@pytest.mark.parametrize("most", [0, 1e-9])
def test_next_to_no_turnover_keeps_the_book_in_force(most):
    random = np.random.default_rng(0)
    current = random.uniform(0.2, 0.8, 60)
    problem = bnc.Problem(
        random.lognormal(size=(40, 60)),
        {"current_share": current},
        objective=bnc.Minimize("cvar", confidence=0.9),
        constraints=[Constraint("turnover", max=most)],
    )
    result = bnc.solve(problem, threads=1)
    assert result.status == "optimal"
    assert np.abs([*result.shares.values()] - current).sum() <= (most * (1 + 1e-6) or 1e-10)


@given(seed=st.integers(0, 10**6), exponent=st.integers(9, 13))
def test_a_near_miss_is_moved_within_the_limit_in_exact_arithmetic(seed, exponent):
    random = np.random.default_rng(seed)
    column = 10.0**exponent * random.uniform(0.5, 1, 2) * [1, -1]
    shares = np.array([0.3, (1.5 - 0.3 * column[0]) / column[1]])
    resolved = resolved_problem(most_shares(np.eye(2), Constraint("net", max=1), {"net": column}))
    assert not resolved.allows(shares)
    moved = moved_within_limits(resolved, shares)
    assert moved == pytest.approx(shares, abs=1e-8)
    assert exact_sum(column, moved) <= 1 + 1e-7
