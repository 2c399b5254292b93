"""Proofs written by hand. Each false one would pass if the checker lacked one of its rules."""

import math

import numpy as np
import pytest

import bnc
from tests.proofs.files import (
    BRANCH,
    CLOSE,
    CUT,
    DOWN,
    RANGE,
    ROTATION,
    TARGET,
    TIGHTEN,
    UP,
    Step,
    verdict,
)

LOSSES = np.array([[10, 0], [0, 20], [90, 90], [1, 1], [0, 0]])
WRITTEN = bnc.Constraint("share", min=1)
# The least VaR is 20/3, at (2/3, 1/3). Rows 0 to 4 are the scenarios, and row 5 is −A − B ≤ −1.
LEAST_VAR = bnc.Problem(
    LOSSES, objective=bnc.Minimize("var", confidence=0.8), constraints=[WRITTEN]
)
# The mean of the two worst years is at least (90 + 20/3) / 2. Row 0 is −A − B ≤ −1, and 1 a cut.
LEAST_CVAR = bnc.Problem(
    LOSSES, objective=bnc.Minimize("cvar", confidence=0.6), constraints=[WRITTEN]
)

RANGES = [Step(RANGE, row, most) for row, most in enumerate([10.1, 20.1, 181, 2.1, 0.1])]
TREE = [*RANGES, Step(ROTATION)]
BY_SMALL_YEARS = Step(CLOSE, 0, rows=[(0, 2), (1, 1), (5, 20)])
BY_THE_LARGE_YEAR = Step(CLOSE, 0, rows=[(2, 1), (5, 90)])
TRUE_UP_TO_20_THIRDS = [*TREE, Step(BRANCH, 2), BY_SMALL_YEARS, BY_THE_LARGE_YEAR]
NOT_CLOSED, NOT_FINITE = "do not close the node", "are not finite"


def claim(bound, upper=(1, 1), target=None, rounds=0, **others):
    box = {"lower": [0] * len(upper), "upper": upper, "target": target, "rounds": rounds}
    return {"bound": bound, "box": box, "cuts": 0, **others}


def blocks(*quotas, var=0, block_of=(1, 1, 0, 1, 1)):
    return {"var": var, "quotas": quotas, "block_of": block_of}


@pytest.mark.parametrize(("bound", "holds"), [(20 / 3 - 1e-12, True), (20 / 3, False), (7, False)])
def test_a_proof_holds_right_up_to_the_optimum(bound, holds, path):
    found = verdict(LEAST_VAR, claim(bound), TRUE_UP_TO_20_THIRDS, path)
    assert (found.verified, found.bound) == (holds, bound if holds else None)
    assert holds or found.failure == f"step 8 fails: its multipliers {NOT_CLOSED}"


@pytest.mark.parametrize(
    ("steps", "failure"),
    [
        ([], "do not cover"),
        (TREE, "do not cover"),
        ([*TREE, Step(BRANCH, 3), BY_THE_LARGE_YEAR], "do not cover"),
        ([*TREE, Step(BRANCH, 3), BY_THE_LARGE_YEAR, BY_THE_LARGE_YEAR], NOT_CLOSED),
        ([*TREE, Step(BRANCH, 2), Step(BRANCH, 2), Step(CLOSE, 1)], NOT_CLOSED),
        ([*TREE, BY_THE_LARGE_YEAR], NOT_CLOSED),
        ([*TREE, Step(CLOSE, 1, rows=BY_THE_LARGE_YEAR.rows)], NOT_CLOSED),
        ([*TREE, Step(CLOSE, 0, rows=[(2, 1 / 175), (5, 90 / 175)])], NOT_CLOSED),
        ([*TREE, Step(CLOSE, 1, rows=[(5, 270 / 174)], full=[2, 2, 2])], "counts twice"),
        ([*TREE, Step(CLOSE, 1, full=[4])], NOT_FINITE),
        ([Step(ROTATION), Step(CLOSE, 1, rows=[(2, 1), (5, 90), (0, 0)])], NOT_FINITE),
        *(
            ([*TREE, Step(CLOSE, 1, rows=[(4, u)])], "not 0 or more")
            for u in (-1, math.nan, math.inf)
        ),
        ([*TREE, Step(CLOSE, 1, rows=[(2, 1e308), (5, 1e308)])], NOT_FINITE),
        *(([Step(TARGET, 0, t), *TRUE_UP_TO_20_THIRDS], "below the bound") for t in (6, math.nan)),
        ([Step(TARGET, 0, math.inf), *TREE, BY_THE_LARGE_YEAR], NOT_FINITE),
        *(([Step(RANGE, 2, v), *TREE, BY_THE_LARGE_YEAR], "can be larger") for v in (7, math.nan)),
        *(
            ([*TREE, Step(TIGHTEN, 1, v, [(2, u)]), BY_THE_LARGE_YEAR], "so small a big-M")
            for v, u in ((7, 1), (7, 0), (math.nan, 1))
        ),
        ([*TREE, Step(TIGHTEN, 1, 7, [(2, 1)], full=[2])], "counts twice"),
        ([*TREE, Step(TIGHTEN, 1, 7)], "does not exist"),
        ([*RANGES, Step(BRANCH, 3), Step(ROTATION), BY_THE_LARGE_YEAR], "in no tree"),
        ([*TREE, Step(BRANCH, 5)], "branches on no scenario"),
        ([*TREE, Step(CLOSE, 2)], "does not exist"),
        ([*TREE, Step(CLOSE, 1, rows=[(6, 1)])], "does not exist"),
        ([*TREE, Step(DOWN)], "does not exist"),
        ([*TREE, Step(CLOSE, 1, rows=[(5, 1)] * 7)], "too many rows"),
        ([*TREE, Step(9)], "no known kind"),
    ],
)
def test_no_steps_show_a_bound_above_the_optimum(steps, failure, path):
    assert failure in verdict(LEAST_VAR, claim(7), steps, path).failure


def test_a_row_that_exceeds_is_bounded_by_the_budget_that_it_leaves(path):
    """If year 0 exceeds, year 2 may not: so it would be at most 7, where it is at least 90."""
    tighten = Step(TIGHTEN, 1, 7, [(5, 90 / 174), (0, 1e-3)], full=[2])
    assert "do not cover" in verdict(LEAST_VAR, claim(7), [*TREE, tighten], path).failure
    tighten.subject = 0
    assert "so small a big-M" in verdict(LEAST_VAR, claim(7), [*TREE, tighten], path).failure


# In rotation 0 year 2 comes first, with a quota of 1, so it cannot exceed.
FIRST, SECOND = [Step(ROTATION, 0), BY_THE_LARGE_YEAR], [Step(ROTATION, 1), BY_SMALL_YEARS]


@pytest.mark.parametrize(
    ("rotations", "steps", "failure"),
    [
        (blocks(1, 1), FIRST + SECOND, NOT_CLOSED),
        (blocks(1, 1), FIRST, "do not cover"),
        (blocks(1, 1), FIRST + FIRST, "rotation 1 is missing"),
        (blocks(1, 1), [*FIRST, Step(ROTATION, 1), BY_THE_LARGE_YEAR], NOT_CLOSED),
        (blocks(1, 1), [*FIRST, Step(TIGHTEN, 1, 7, [(2, 1)])], "in no tree"),
        (blocks(1, 1, block_of=(0, 0, 1, 0, 0)), [FIRST[0], SECOND[0], FIRST[1]], "unfinished"),
        (blocks(0, 2), [FIRST[0], Step(CLOSE, 1), SECOND[0], Step(CLOSE, 1)], NOT_CLOSED),
        (blocks(1, 0), [*FIRST, Step(ROTATION, 1), Step(CLOSE, 1)], "quotas are too small"),
        (blocks(1, 1, block_of=(0, 1)), FIRST, "other scenarios"),
        (blocks(3, -1), FIRST, "out of range"),
        (blocks(1.5, 0.5), FIRST, "out of range"),
        (blocks(1, 1, var=1), FIRST, "out of range"),
        (blocks(1, 1, block_of=(1, 1, 2, 1, 1)), FIRST, "out of range"),
        (blocks(), [], "damaged"),
    ],
)
def test_rotations_must_cover_every_case(rotations, steps, failure, path):
    assert (
        failure in verdict(LEAST_VAR, claim(7, rotations=rotations), RANGES + steps, path).failure
    )


def test_two_rotations_need_no_branching(path):
    steps = RANGES + FIRST + SECOND
    assert verdict(LEAST_VAR, claim(6.66, rotations=blocks(1, 1)), steps, path).bound == 6.66


@pytest.mark.parametrize(
    ("header", "failure"),
    [
        (claim(7, (0, 0)), "leaves portfolios out"),
        (claim(7, (0.6, 0.35), 7, 1), "leaves portfolios out"),
        (claim(7, (0.61, 0.31), 6, 1), "target below the bound"),
        (claim(7, (1, math.nan)), "lacks a number"),
        (claim(math.nan), "lacks a number"),
        (claim("infeasible", target=1e99), "target below the bound"),
    ],
)
def test_the_box_must_hold_every_portfolio(header, failure, path):
    steps = [Step(ROTATION), Step(CLOSE, rows=[(5, 1)])]
    assert failure in verdict(LEAST_VAR, header, steps, path).failure
    assert verdict(LEAST_VAR, claim(6, (0.61, 0.31), 6, 1), steps, path).bound == 6


@pytest.mark.parametrize(
    ("bound", "shares", "objective", "failure"),
    [
        (0, [0.6, 0.3], 6, "breaks a constraint"),
        (0, [1.1, 0], 11, "breaks a constraint"),
        (0, [1, 0], 9.9999, "objective is 10, not the stated one"),
        (0, [1], 10, "for each contract"),
        (0, None, 10, "but no portfolio"),
        ("infeasible", [1, 0], 10, "better than its bound"),
        (10.1, [1, 0], 10, "better than its bound"),
    ],
)
def test_the_portfolio_is_checked(bound, shares, objective, failure, path):
    header = claim(bound, shares=shares, objective=objective)
    assert failure in verdict(LEAST_VAR, header, [], path).failure
    assert verdict(LEAST_VAR, claim(0, shares=[1, 0], objective=10), [], path).gap == 1


def test_a_miss_that_vast_shares_hide_in_their_rounding_is_shown_or_refused(path):
    wide, whole = {"min_share": -1e12, "max_share": 1e12}, bnc.Constraint("share", min=1, max=1)
    problem = bnc.Problem(
        LOSSES, objective=bnc.Minimize("share"), constraints=[whole], defaults=wide
    )
    header = claim(-3e12, (1e12, 1e12), shares=[1e12 - 100, -1e12], objective=-100)
    header["box"]["lower"] = [-1e12, -1e12]
    found = verdict(problem, header, [], path)
    assert "breaks a constraint" in found.failure
    header |= {"shares": [1e11 + 1 + 2**-16, -1e11], "objective": 1 + 2**-16}
    found = verdict(problem, header, [], path)
    assert found.excess == 2**-16 and "feasible, to within 1.5e-05" in found.summary()


def by_a_cut(weights, slot=1, cvar=0):
    mean = sum(weight * LOSSES[row] for row, weight in weights).min()
    return [
        Step(CUT, slot, cvar, weights),
        Step(ROTATION),
        Step(CLOSE, rows=[(slot, 1), (0, mean)]),
    ]


@pytest.mark.parametrize(
    ("steps", "failure"),
    [
        (by_a_cut([(2, 0.01)] * 6), "too many rows"),
        (by_a_cut([(2, 1)]), "too much weight"),
        (by_a_cut([(2, 0.4), (2, 0.4), (3, 0.2)]), "too much weight"),
        (by_a_cut([(2, 0.499), (0, 0.499), (1, 0.499)]), NOT_CLOSED),
        (by_a_cut([(2, 0.4)], slot=0), "replaces no cut"),
        (by_a_cut([(2, 0.4)], cvar=-1), "replaces no cut"),
        (by_a_cut([(2, 0.4)], cvar=1), "no CVaR"),
    ],
)
def test_a_cut_must_follow_from_its_cvar(steps, failure, path):
    assert failure in verdict(LEAST_CVAR, claim(48.34, cuts=1), steps, path).failure
    best = by_a_cut([(2, 0.5 - 1e-9), (0, 1 / 3), (1, 1 / 6)])
    assert verdict(LEAST_CVAR, claim(48.33, cuts=1), best, path).bound == 48.33


@pytest.mark.parametrize("kind", [DOWN, UP])
def test_a_branching_skips_no_step(kind, path):
    """Rows: −x ≤ T, x ≤ 0.6, and then the two of the integer. The most is 0.5."""
    limit, step = bnc.Constraint("share", max=0.6), {"step": 0.25}
    most = bnc.Problem(
        np.ones((1, 1)), objective=bnc.Maximize("share"), constraints=[limit], defaults=step
    )
    sides = [Step(CLOSE, rows=[(0, 1), (2, 1)]), Step(CLOSE, rows=[(1, 1), (3, 1)])]

    def found(bound, split):
        steps = [Step(ROTATION), Step(kind, 0, split), *sides[:: 1 if kind == DOWN else -1]]
        return verdict(most, claim(bound, [1]), steps, path)

    assert found(0.501, 2).bound == 0.501
    assert NOT_CLOSED in found(0.499, 2).failure
    assert NOT_CLOSED in found(0.499, 1).failure
    assert "no whole step" in found(0.499, 1.5).failure


@pytest.mark.parametrize(
    ("share", "coefficient", "multiplier"),
    [((0.25, 0.25), 1, 1e308), ((0.05, 0.4), 1, 1e308), ((0, 1e60), -1e-30, 1e-300)],
)
def test_no_overflow_or_underflow_closes_a_node(share, coefficient, multiplier, path):
    limit = 0.3 if coefficient > 0 else -1e25
    table = {"size": [coefficient], "min_share": share[:1], "max_share": share[1:]}
    constraints = [bnc.Constraint("size", max=limit)]
    problem = bnc.Problem(None, table, objective=bnc.Maximize("share"), constraints=constraints)
    header = claim("infeasible", share[1:])
    header["box"]["lower"] = share[:1]
    steps = [Step(ROTATION), Step(CLOSE, rows=[(1, multiplier)] * 2)]
    assert verdict(problem, header, steps, path).failure.startswith("step 2 fails")


def test_a_scenario_spends_only_from_its_own_var(path):
    """The second VaR, with budget 2, allows no exceedance. That does not bind the first one's."""
    limits = [WRITTEN, bnc.Constraint("var", confidence=0.9, max=200)]
    problem = bnc.Problem(LOSSES, objective=LEAST_VAR.objective, constraints=limits)
    steps = [*TREE, Step(CLOSE, 2, rows=[(10, 90 / 174)], full=[2])]
    assert NOT_CLOSED in verdict(problem, claim(7), steps, path).failure


def test_a_scenario_of_several_rows_is_paid_for_once(path):
    """x = 1 breaks both rows of scenario 0, which is allowed. Row 4 is the objective's."""
    joint = bnc.ChanceConstraint(np.ones((2, 2, 1)), [[0, 0], [5, 5]], confidence=0.5)
    problem = bnc.Problem(None, {"a": [1]}, objective=bnc.Maximize("a"), constraints=[joint])
    below = Step(CLOSE, rows=[(1, 1), (4, 1)]), Step(CLOSE, rows=[(0, 1), (4, 1)])
    steps = [Step(ROTATION), Step(BRANCH, 0), Step(BRANCH, 1), Step(CLOSE, 1), *below]
    assert verdict(problem, claim(0.5, [1]), steps, path).failure.startswith("step 4 fails")


@pytest.mark.parametrize(("bound", "holds"), [(1, True), (1.1, False), (2, False)])
def test_a_count_has_no_value_between_two_whole_numbers(bound, holds, path):
    """Rows: the count, two for each contract's switch, and then the constraint."""
    problem = bnc.Problem(LOSSES, objective=bnc.Minimize("count"), constraints=[WRITTEN])
    steps = [Step(ROTATION), Step(CLOSE, rows=[(0, 1), (1, 1), (3, 1), (5, 1)])]
    assert verdict(problem, claim(bound), steps, path).verified == holds


def test_no_header_asks_for_more_memory_than_its_problem_needs(path):
    assert "too many cuts" in verdict(LEAST_VAR, claim(0, cuts=1), [], path).failure
    assert "too many cuts" in verdict(LEAST_CVAR, claim(0, cuts=10**6), [], path).failure


def test_a_gap_beyond_all_floats_is_none(path):
    problem = bnc.Problem(LOSSES, objective=bnc.Minimize("share"))
    found = verdict(problem, claim(-1e99, shares=[1e-300, 0], objective=1e-300), [], path)
    assert (found.verified, found.gap) == (True, None)


def test_a_ratio_has_no_proof_to_check(path):
    objective = bnc.Maximize("share", divided_by={"of": "var", "confidence": 0.8})
    verdict(LEAST_VAR, claim(0), [], path)
    with pytest.raises(bnc.InputError, match="has no proof to check"):
        bnc.verify(bnc.Problem(LOSSES, objective=objective), path)
