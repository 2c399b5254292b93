"""Each rule that adds variables, on the path for very wide sparse tables, against HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np
import pytest
from scipy import sparse

import bnc
from tests.methods.test_sparse_tables import held_sparse, vast  # noqa: F401

YEARS, CONTRACTS = 40, 6
ZONES = np.arange(CONTRACTS) % 2
CURRENT = np.linspace(0.2, 0.7, CONTRACTS)
GOALS = {  # the objective, and each limit on a risk with its confidence
    "least cvar": ("cvar", []),
    "least var": ("var", []),
    "cvar limit": ("premium", [("cvar", 0.9)]),
    "var limit": ("premium", [("var", 0.9)]),
    "four cvar limits": ("premium", [("cvar", level) for level in (0.95, 0.9, 0.8, 0.5)]),
    "fewest": ("count", [("cvar", 0.9)]),
    "least turnover": ("turnover", [("cvar", 0.9)]),
}


@dataclass
class Twins:
    """One problem as it is told to bnc, and as it is told to HiGHS."""

    columns: dict
    constraints: list
    highs: highspy.Highs
    shares: list

    def written(self, j):
        indicator = self.highs.addBinary()
        self.highs.addConstrs(self.shares[j] <= indicator, self.shares[j] >= -indicator)
        return indicator

    def count(self):
        return sum(self.written(j) for j in range(CONTRACTS))

    def distance(self, centres):
        moves = [self.highs.addVariable() for _ in centres]
        for move, share, centre in zip(moves, self.shares, centres, strict=True):
            self.highs.addConstrs(move >= share - centre, move >= centre - share)
        return sum(moves)

    def risk(self, kind, losses, confidence):
        level = self.highs.addVariable(lb=-highspy.kHighsInf)
        in_tail = round((1 - confidence) * YEARS)
        add = self.highs.addBinary if kind == "var" else self.highs.addVariable
        excesses = [add() for _ in losses]
        for row, excess in zip(losses, excesses, strict=True):
            factor = 2 * losses.sum(axis=1).max() if kind == "var" else 1
            self.highs.addConstr(self.total(row) - level <= factor * excess)
        if kind == "cvar":
            return level + sum(excesses) * (1 / in_tail)
        self.highs.addConstr(sum(excesses) <= in_tail)
        return 1 * level

    def total(self, amounts):
        return sum(share * amount for share, amount in zip(self.shares, amounts, strict=True))


def lines(twins, chosen=range(CONTRACTS)):
    twins.columns["min_line"] = [0.45 * (j in chosen) for j in range(CONTRACTS)]
    for j in chosen:
        twins.highs.addConstr(twins.shares[j] >= 0.45 * twins.written(j))


def one_line(twins):
    lines(twins, [0])


def step(twins):
    twins.columns["step"] = [0.25] * CONTRACTS
    for share in twins.shares:
        twins.highs.addConstr(share == 0.25 * twins.highs.addIntegral())


def count(twins):
    twins.constraints.append(bnc.Constraint("count", max=3))
    twins.highs.addConstr(twins.count() <= 3)


def if_used(twins):
    twins.constraints.append(bnc.Constraint("share", min=1.5, per="zone", if_used=True))
    for zone in (0, 1):
        used = twins.highs.addBinary()
        total = twins.total(1.0 * np.equal(ZONES, zone))
        twins.highs.addConstrs(total >= 1.5 * used, total <= CONTRACTS * used)


def turnover(twins):
    twins.constraints.append(bnc.Constraint("turnover", max=1.4))
    twins.highs.addConstr(twins.distance(CURRENT) <= 1.4)


def gross_share(twins):
    twins.columns["min_share"] = [-0.5] * CONTRACTS
    for share in twins.shares:
        twins.highs.changeColBounds(share.index, -0.5, 1)
    twins.constraints.append(bnc.Constraint("gross_share", max=3))
    twins.highs.addConstr(twins.distance(0 * CURRENT) <= 3)


def turnover_and_lines(twins):
    turnover(twins)
    lines(twins)


RULES = [one_line, lines, step, count, if_used, turnover, gross_share, turnover_and_lines]


def problem_and_optimum(goal, rule, seed):
    random = np.random.default_rng(seed)
    shape = YEARS, CONTRACTS
    losses = random.lognormal(0, 1, shape) * (random.random(shape) < 0.3)
    premium = random.uniform(0.3, 0.6, CONTRACTS)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    columns = {"premium": premium, "zone": ZONES, "current_share": CURRENT}
    twins = Twins(columns, [], highs, [highs.addVariable(0, 1) for _ in premium])
    rule(twins)

    of, limits = GOALS[goal]
    for kind, confidence in limits:
        most = 0.45 * bnc.evaluate(losses, confidence=confidence).to_dict()[kind]
        twins.constraints.append(bnc.Constraint(kind, confidence=confidence, max=most))
        highs.addConstr(twins.risk(kind, losses, confidence) <= most)
    if of == "premium":
        objective = bnc.Maximize(of)
        highs.maximize(twins.total(premium))
    else:
        twins.constraints.append(bnc.Constraint("premium", min=0.4 * premium.sum()))
        highs.addConstr(twins.total(premium) >= 0.4 * premium.sum())
        if of in ("var", "cvar"):
            objective = bnc.Minimize(of, confidence=0.9)
            highs.minimize(twins.risk(of, losses, 0.9))
        else:
            objective = bnc.Minimize(of)
            highs.minimize(twins.count() if of == "count" else twins.distance(CURRENT))
    table = sparse.csr_array(losses)
    problem = held_sparse(
        lambda: bnc.Problem(table, columns, objective=objective, constraints=twins.constraints)
    )
    is_feasible = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return problem, highs.getObjectiveValue() if is_feasible else None


def assert_true_claims(goal, rule, seed):
    problem, optimum = problem_and_optimum(goal, rule, seed)
    result = bnc.solve(problem)
    has_var = "var" in goal.split()
    if optimum is None:
        assert result.status == "infeasible" or (has_var and result.status == "no-solution")
        return
    assert all("relaxation" in warning for warning in result.warnings)
    sign = -1 if GOALS[goal][0] == "premium" else 1
    assert sign * (result.bound - optimum) <= 1e-6
    assert sign * (result.objective - optimum) >= -1e-6
    if not has_var:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=2e-4, abs=1e-6)


@pytest.mark.usefixtures("vast")
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("goal", ["least cvar", "cvar limit"])
def test_a_cvar_is_proven_under_each_rule(goal, rule):
    assert_true_claims(goal, rule, seed=RULES.index(rule))


@pytest.mark.usefixtures("vast")
@pytest.mark.parametrize("goal", GOALS)
def test_each_goal_gets_a_true_bound_with_indicators_and_rises(goal):
    assert_true_claims(goal, turnover_and_lines, seed=0)
