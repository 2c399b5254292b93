"""Seeded problems with several risks and integer rules, and their optimum by enumeration."""

from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc
from tests.cases import Case
from tests.oracles import discard_sets


@dataclass
class Risk:
    kind: str
    rows: np.ndarray  # (scenarios, rows, contracts)
    weights: np.ndarray
    tail: Fraction
    limit: float | None = None  # None: the objective
    offsets: np.ndarray | float = 0.0

    def _case(self, losses):
        return Case(losses[:, None], None, None, self.weights, self.tail)

    def value(self, x):
        losses = (self.rows @ x - self.offsets).max(axis=1)
        if self.kind == "var":
            return self._case(losses).var(np.ones(1))
        share = self.weights / self.weights.sum() / float(self.tail)
        return min(v + share @ np.maximum(losses - v, 0) for v in losses)

    def discard_sets(self):
        return list(discard_sets(self._case(self.weights))) if self.kind == "var" else [None]


@dataclass
class General:
    """`problem` is what bnc is told. The other fields say the same, for the oracle."""

    n: int
    problem: bnc.Problem = None
    risks: list = field(default_factory=list)
    cost: np.ndarray | None = None
    sign: int = 1
    rows: list = field(default_factory=list)  # (coefficients, min, max)
    pieces: list = None  # for each contract, the intervals that its share may lie in
    allows: object = lambda written: True
    rows_if: object = lambda written: []


def convex_piece(spec, box, discards, extra_rows):
    """An LP over x, the objective, and each CVaR's own variables."""
    n = spec.n
    width = n + 1 + sum(1 + len(r.rows) for r in spec.risks if r.kind == "cvar")
    lower, upper = np.full(width, -np.inf), np.full(width, np.inf)
    lower[:n], upper[:n] = np.transpose(box)
    rows = [(np.pad(a, (0, width - n)), *limits) for a, *limits in [*spec.rows, *extra_rows]]

    def add(on_x, others, most):
        row = np.pad(on_x, (0, width - n))
        row[list(others)] = list(others.values())
        rows.append((row, -np.inf, most))

    if spec.cost is not None:
        add(spec.sign * spec.cost, {n: -1}, 0)
    start = n + 1
    for risk, discarded in zip(spec.risks, discards, strict=True):
        level, limit = ({n: -1}, 0) if risk.limit is None else ({}, risk.limit)
        offsets = np.broadcast_to(risk.offsets, risk.rows.shape[:2])
        for i, r in np.ndindex(offsets.shape):
            if risk.kind == "cvar":
                add(risk.rows[i, r], {start: -1, start + 1 + i: -1}, offsets[i, r])
            elif i not in discarded and risk.weights[i]:
                add(risk.rows[i, r], level, limit + offsets[i, r])
        if risk.kind == "cvar":
            share = risk.weights / risk.weights.sum() / float(risk.tail)
            add(np.zeros(n), {start: 1, **dict(enumerate(share, start + 1)), **level}, limit)
            lower[start + 1 : start + 1 + share.size] = 0
            start += 1 + share.size
    matrix, least, most = map(np.array, zip(*rows, strict=True))
    constraint = LinearConstraint(sparse.csr_array(matrix), least, most)
    answer = milp(
        1.0 * (np.arange(width) == n), constraints=constraint, bounds=Bounds(lower, upper)
    )
    return answer.fun if answer.success else np.inf


def optimum(spec):
    best = np.inf
    for box in product(*spec.pieces):
        written = np.array([piece != (0, 0) for piece in box])
        if not spec.allows(written):
            continue
        if all(low == high for low, high in box):
            x = np.array(box)[:, 0]
            best = min(best, spec.sign * value(spec, x) if is_feasible(spec, x) else np.inf)
            continue
        for discards in product(*(risk.discard_sets() for risk in spec.risks)):
            best = min(best, convex_piece(spec, box, discards, spec.rows_if(written)))
    return spec.sign * best if np.isfinite(best) else None


def value(spec, x):
    return spec.risks[0].value(x) if spec.cost is None else spec.cost @ x


def is_feasible(spec, x, slack=1e-8):
    pieces = zip(x, spec.pieces, strict=True)
    return (
        all(any(low - 1e-12 <= share <= high + 1e-12 for low, high in own) for share, own in pieces)
        and spec.allows(x != 0)
        and all(a - slack <= row @ x <= b + slack for row, a, b in spec.rows + spec.rows_if(x != 0))
        and all(r.limit is None or r.value(x) <= r.limit + slack for r in spec.risks)
    )


def assert_matches(spec, result, best):
    if best is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal", result.warnings
    x = np.array(list(result.shares.values()))
    assert is_feasible(spec, x)
    assert abs(result.objective - value(spec, x)) < 1e-9
    assert abs(result.objective - best) <= 1e-6 * max(1, abs(best))
    assert spec.sign * (result.bound - best) <= 1e-7 * max(1, abs(best))


def draw(seed, objective, limits=(), rule=None, m=7, n=4):
    """`objective` is var, cvar or premium. `limits` are kinds of risk constraint."""
    random = np.random.default_rng([seed, len(objective), len(limits)])
    losses = random.lognormal(0, 1, (m, n)) * (random.random((m, n)) < 0.8) - seed % 2
    losses = losses.round() if seed % 3 == 0 else losses
    weights = random.integers(1, 4, m) if seed % 4 == 1 else np.ones(m, dtype=int)
    premium, group = random.uniform(0.5, 2, n), np.arange(n) % 2
    table = {"premium": premium, "group": group, "fee": premium / 4}
    spec = General(n, pieces=[[(0, 1)]] * n)
    tail = Fraction(int(random.integers(3, 7)), 20)
    if objective == "premium":
        resolved, constraints, spec.cost, spec.sign = bnc.Maximize("premium"), [], premium, -1
    else:
        resolved = bnc.Minimize(objective, confidence=float(1 - tail))
        constraints = [bnc.Constraint("premium", min="45%")]
        spec.risks.append(Risk(objective, losses[:, None], weights, tail))
        spec.rows.append((premium, 0.45 * premium.sum(), np.inf))
    for name in limits:
        constraints.append(_add_limit(spec, name, losses, weights, table, random))
    constraints += RULES[rule](spec, table, random) if rule else []
    spec.problem = bnc.Problem(
        losses,
        table,
        objective=resolved,
        constraints=constraints,
        probabilities=weights / weights.sum(),
    )
    return spec


def _add_limit(spec, name, losses, weights, table, random):
    kind, _, variant = name.partition("-")
    risk, options = (
        Risk(kind, losses[:, None], weights, Fraction(int(random.integers(3, 6)), 20)),
        {},
    )
    if variant == "part":
        risk.rows, options = risk.rows * (table["group"] == 1), {"where": {"group": 1}}
    elif variant == "net":
        risk.rows, options = risk.rows - table["fee"], {"net_of": "fee"}
    elif variant == "own":
        own = random.normal(1, 1, (6, spec.n))
        risk.rows, risk.weights, options = own[:, None], np.ones(6, dtype=int), {"losses": own}
    elif variant == "joint":
        risk.rows, risk.weights = random.normal(1, 1, (6, 3, spec.n)), np.ones(6, dtype=int)
        risk.offsets = random.uniform(0, 2, (6, 3))
    risk.limit = risk.value(random.uniform(0.2, 0.7, spec.n))
    spec.risks.append(risk)
    confidence = float(1 - risk.tail)
    if variant == "joint":
        return bnc.ChanceConstraint(risk.rows, risk.offsets + risk.limit, confidence=confidence)
    return bnc.Constraint(kind, confidence=confidence, max=risk.limit, **options)


def _lines(spec, table, random):
    table["min_line"] = [0.4] * spec.n
    spec.pieces = [[(0, 0), (0.4, 1)]] * spec.n
    return []


def _short_lines(spec, table, random):
    table["min_line"], table["min_share"] = [0.3, 0.3, None, None], [-0.5, -1, 0, 0]
    spec.pieces = [[(low, -0.3), (0, 0), (0.3, 1)] for low in (-0.5, -1)] + [[(0, 1)]] * 2
    return []


def _whole(spec, table, random):
    table["step"], spec.pieces = [1] * spec.n, [[(0, 0), (1, 1)]] * spec.n
    return []


def _steps(spec, table, random):
    table["step"], table["min_line"] = [0.2] * spec.n, [0.3, None, None, None]
    grid = [(i / 5, i / 5) for i in range(6)]
    spec.pieces = [grid[:1] + grid[2:], grid, grid, grid]
    return []


def _some_steps_and_in_force(spec, table, random):
    table["step"], table["fixed_share"] = [0.3, None, None, 1], [None, None, None, 0.25]
    spec.pieces = [[(0.3 * i, 0.3 * i) for i in range(4)], [(0, 1)], [(0, 1)], [(0.25, 0.25)]]
    return []


def _at_most_two(spec, table, random):
    spec.pieces, spec.allows = [[(0, 0), (0, 1)]] * spec.n, lambda written: written.sum() <= 2
    return [bnc.Constraint("count", max=2)]


def _one_in_each_group(spec, table, random):
    _lines(spec, table, random)
    spec.allows = lambda written: written[::2].sum() == written[1::2].sum() == 1
    return [bnc.Constraint("count", min=1, max=1, per="group")]


def _one_group(spec, table, random):
    spec.pieces = [[(0, 0), (0, 1)]] * spec.n
    spec.allows = lambda written: not (written[::2].any() and written[1::2].any())
    return [bnc.Constraint("count", distinct="group", max=1)]


def _floor_if_used(spec, table, random):
    spec.pieces, groups = [[(0, 0), (0, 1)]] * spec.n, [table["group"] == g for g in (0, 1)]
    spec.rows_if = lambda written: [(1.0 * g, 1.3, 1.9) for g in groups if written[g].any()]
    return [bnc.Constraint("share", min=1.3, max=1.9, per="group", if_used=True)]


RULES = {
    rule.__name__[1:]: rule
    for rule in (
        _lines, _short_lines, _whole, _steps, _some_steps_and_in_force, _at_most_two,
        _one_in_each_group, _one_group, _floor_if_used,
    )
}  # fmt: skip
