"""VaR limits, CVaR and integer rules, in every mixture, against enumeration."""

import pytest

import bnc
from tests.cases import seeds
from tests.general import RULES, assert_matches, draw, optimum

MIXTURES = [
    ("premium", ["var"]),
    ("premium", ["var-net"]),
    ("premium", ["var-joint"]),
    ("premium", ["var", "var-part"]),
    ("premium", ["var-own", "cvar"]),
    ("premium", ["cvar", "cvar-part", "cvar-own", "cvar-net"]),
    ("var", ["var-part"]),
    ("var", ["var-joint"]),
    ("var", ["cvar"]),
    ("cvar", []),
    ("cvar", ["var"]),
    ("cvar", ["cvar-own", "cvar-part"]),
]


def methods_for(spec, seed):
    kinds = {risk.kind for risk in spec.risks}
    others = (
        ["tight-m", "decomp+", "tight-mb", "decomp-b"][seed % 4 :][:1] if "var" in kinds else []
    )
    return ["auto", *others, *(["iem", "cvar-lp"] if "cvar" in kinds else [])]


@pytest.mark.parametrize(("objective", "limits"), MIXTURES, ids=str)
def test_risks_mix_freely(objective, limits, both_starts):
    for seed in seeds(9):
        spec = draw(seed, objective, limits)
        best = optimum(spec)
        for method in methods_for(spec, seed):
            for result in both_starts(spec.problem, method):
                assert_matches(spec, result, best)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("objective", "limits"), [("var", []), ("cvar", []), ("premium", ["var"])], ids=str
)
def test_integer_rules_match_enumeration(rule, objective, limits, both_starts):
    for seed in range(3):
        spec = draw(seed, objective, limits, rule)
        best = optimum(spec)
        for method in methods_for(spec, seed):
            for result in both_starts(spec.problem, method):
                assert_matches(spec, result, best)


@pytest.mark.parametrize("method", ["auto", "tight-m"])
def test_the_fewest_contracts_within_a_var_limit(method):
    losses = [[4, 0, 0, 1], [0, 4, 0, 1], [0, 0, 4, 1], [9, 9, 9, 9]]
    limits = [bnc.Constraint("share", min=1.5), bnc.Constraint("var", confidence=0.75, max=2.2)]
    result = bnc.solve(
        bnc.Problem(losses, objective=bnc.Minimize("count"), constraints=limits), method
    )
    assert (result.status, result.objective, result.bound) == ("optimal", 3, 3)
