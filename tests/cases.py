"""Seeded small problems of every awkward kind, as plain arrays."""

import os
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

import bnc


@dataclass
class Case:
    losses: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray  # whole numbers, in proportion to the probabilities
    tail: Fraction
    strict: bool = False  # a return period: P(loss > VaR) < tail
    rows: list = field(default_factory=list)  # (coefficients, min or None, max or None)
    scale: float = 1.0

    @property
    def level(self):
        if self.strict:
            return {"return_period": float(1 / self.tail)}
        return {"confidence": float(1 - self.tail)}

    def fits(self, weight):
        probability = Fraction(int(weight), int(self.weights.sum()))
        return probability < self.tail if self.strict else probability <= self.tail

    def var(self, x):
        losses = self.losses @ x
        return min(v for v in losses if self.fits(self.weights[losses > v].sum()))

    def contracts(self):
        columns = {f"row{r}": row[0] for r, row in enumerate(self.rows)}
        return {"min_share": self.lower, "max_share": self.upper, **columns}

    def constraints(self):
        return [bnc.Constraint(f"row{r}", min=a, max=b) for r, (_, a, b) in enumerate(self.rows)]

    def problem(self):
        return bnc.Problem(
            self.losses * self.scale,
            self.contracts(),
            objective=bnc.Minimize("var", **self.level),
            constraints=self.constraints(),
            probabilities=self.weights / self.weights.sum(),
        )

    def assert_feasible(self, x):
        assert (self.lower <= x).all()
        assert (x <= self.upper).all()
        for coefficients, least, most in self.rows:
            assert least is None or coefficients @ x >= least - 1e-8
            assert most is None or coefficients @ x <= most + 1e-8


def plain(random, m=None, n=None, k=None):
    m, n = m or int(random.integers(6, 12)), n or int(random.integers(2, 6))
    k = int(random.integers(1, 4)) if k is None else k
    premium = random.uniform(0.5, 2, n)
    return Case(
        losses=random.lognormal(0, 1, (m, n)) * (random.random((m, n)) < 0.7),
        lower=np.zeros(n),
        upper=np.ones(n),
        weights=np.ones(m, dtype=int),
        tail=Fraction(k, m) if k else Fraction(1, 2 * m),
        rows=[(premium, random.uniform(0.3, 0.8) * premium.sum(), None)],
    )


def ties(case, random):
    return replace(case, losses=random.integers(0, 3, case.losses.shape).astype(float))


def duplicates(case, random):
    return replace(case, losses=case.losses[random.integers(0, 3, len(case.losses))])


def zero_scenarios(case, random):
    return replace(case, losses=case.losses * (random.random((len(case.losses), 1)) < 0.5))


def gains(case, random):
    return replace(case, losses=random.normal(0, 1, case.losses.shape))


def below_zero(case, random):
    return replace(case, losses=case.losses - random.uniform(1, 4))


def optimum_of_zero(case, random):
    return replace(case, losses=case.losses * (random.random(case.losses.shape) < 0.25))


def shorts(case, random):
    return replace(case, lower=-random.uniform(0, 2, case.lower.size))


def equalities(case, random):
    inside = random.uniform(0.85, 0.95, case.lower.size) * case.upper
    rows = [np.ones(inside.size), random.normal(0, 1, inside.size)][: random.integers(1, 3)]
    return replace(case, rows=[*case.rows, *((a, a @ inside, a @ inside) for a in rows)])


def many_rows(case, random):
    inside = random.uniform(0.8, 1, case.lower.size) * case.upper
    rows = random.normal(0, 1, (4, inside.size))
    return replace(case, rows=[*case.rows, *((a, a @ inside - 1, a @ inside + 0.3) for a in rows)])


def fixed_shares(case, random):
    return replace(case, lower=np.where(random.random(case.lower.size) < 0.4, case.upper, 0.0))


def unequal(case, random):
    weights = random.integers(0, 5, len(case.losses)) + (np.arange(len(case.losses)) < 2)
    return replace(case, weights=weights, tail=Fraction(int(random.integers(1, 5)), 20))


def return_period(case, random):
    return replace(case, strict=True)


def worst_case(case, random):
    return replace(case, tail=Fraction(1, 100))


def one_contract(case, random):
    return plain(random, n=1)


def tiny(case, random):
    return replace(case, scale=1e-5)


def huge(case, random):
    return replace(case, scale=1e9)


def uneven_contracts(case, random):
    return replace(case, losses=case.losses * 10.0 ** random.integers(-2, 3, case.lower.size))


def mixture(case, random):
    for kind in random.permutation([ties, duplicates, gains, shorts, equalities, unequal, huge])[
        :3
    ]:
        case = kind(case, random)
    return case


KINDS = [
    ties, duplicates, zero_scenarios, gains, below_zero, optimum_of_zero, shorts, equalities,
    many_rows, fixed_shares, unequal, return_period, worst_case, one_contract, tiny, huge,
    uneven_contracts, mixture,
]  # fmt: skip


def case_of(kind, seed, **sizes):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    return kind(plain(random, **sizes), random)


def seeds(count):
    """All of them under `make campaign`, and otherwise the first third."""
    return range(count if os.environ.get("BNC_ALL_SEEDS") else -(-count // 3))
