"""What an infeasible problem says."""

import numpy as np
import pytest

import bnc
from bnc import Constraint

LOSSES = np.array([[10.0, 0, 1], [0, 20, 1], [90, 90, 1], [1, 1, 1], [0, 0, 1]])
CONTRACTS = {"contract": [*"ABC"], "premium": [4, 4, 1], "region": ["EU", "US", "EU"]}
HARMLESS = [Constraint("share", max=3), Constraint("expected_loss", max=99)]


def solve(constraints):
    objective = bnc.Minimize("var", confidence=0.8)
    return bnc.solve(bnc.Problem(LOSSES, CONTRACTS, objective=objective, constraints=constraints))


@pytest.mark.parametrize(
    ("culprits", "remedy"),
    [
        ([Constraint("premium", min=10)], "most that constraint 3 (premium) can reach is 9"),
        (
            [Constraint("premium", min=7), Constraint("share", max=0.25, where={"region": "US"})],
            "(share where region = US) can reach is 0.5: raise its max",
        ),
        ([Constraint("premium", min=6), Constraint("count", max=1)], "(count) can reach is 2"),
        (
            [Constraint("premium", min=9), Constraint("var", confidence=0.8, max=15)],
            "(80% VaR) can reach is 21",
        ),
        (
            [Constraint("premium", min=2), Constraint("cvar", confidence=0.8, max=15)],
            "(80% CVaR) can reach is 23.5",
        ),
    ],
)
def test_the_conflict_is_irreducible_and_the_remedy_is_reachable(culprits, remedy):
    result = solve([*HARMLESS, *culprits, *HARMLESS])
    assert (result.status, result.conflict) == ("infeasible", tuple(map(str, culprits)))
    assert remedy in result.warnings[-1]
    for left_out in culprits:
        assert solve([c for c in culprits if c is not left_out]).status == "optimal"


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda: Constraint("count", min=2), "Give these contracts a min_line"),
        (lambda: Constraint("var", confidence=0.8, min=2), "takes no min"),
        (lambda: Constraint("share", max=1, per="regio"), "Did you mean 'region'"),
        (lambda: Constraint("share", max=1, net_of="premium"), "has no net_of"),
        (
            lambda: Constraint("cvar", confidence=0.8, max=1, losses=np.eye(2)),
            "no loss column for 'A'",
        ),
        (lambda: bnc.ChanceConstraint(np.eye(3), [1, 2], confidence=0.8), "limits has shape"),
    ],
)
def test_a_rule_that_cannot_be_meant_is_refused(constraint, message):
    with pytest.raises(bnc.InputError, match=message):
        solve([constraint()])


def test_rules_in_a_problem_file(book):
    with (book / "problem.toml").open("a") as file:
        file.write(
            '[[constraint]]\nof = "count"\nper = "region"\nmin = 1\n[defaults]\nstep = 0.05\n'
        )
    result = bnc.solve(bnc.read(book / "problem.toml"))
    assert result.objective == 7
    assert result.shares in ({"A": 0.65, "B": 0.35}, {"A": 0.7, "B": 0.3}, {"A": 0.7, "B": 0.35})
