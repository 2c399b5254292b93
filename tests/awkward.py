"""Seeded problems with awkward numbers, and a judge of claims that owes nothing to bnc.

No solver's optimum can be trusted on such data, but a portfolio can be checked. So HiGHS only
suggests witnesses, and a claim is false if a checked witness contradicts it.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc
from tests.general import Risk


def exact_sum(coefficients, x):
    """In fractions, since vast terms may cancel."""
    return sum(Fraction(a) * Fraction(v) for a, v in zip(coefficients, x, strict=True) if a)


@dataclass
class Awkward:
    losses: np.ndarray
    weights: np.ndarray
    premium: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    objective: tuple  # (quantity, tail or None, net of premium)
    limits: list = field(default_factory=list)  # (kind, tail, net of premium, max)
    rows: list = field(default_factory=list)  # (coefficients, min, max)
    line: float = 0.0
    step: float = 0.0
    count: int | None = None
    share_unit: float = 1.0  # what a share of 1 has become
    rounding: float = 0.0  # of a mean or a net loss, where vast ones cancel in every scenario
    clean: "Awkward | None" = None

    def risk(self, kind, tail, net):
        return Risk(kind, (self.losses - net * self.premium)[:, None], self.weights, tail)

    def cost(self):
        """Of a linear objective, which is always minimised here."""
        mean = self.weights @ self.losses / self.weights.sum()
        return {"premium": -self.premium, "expected_loss": mean - self.premium}[self.objective[0]]

    def value(self, x):
        return self.cost() @ x if self.objective[1] is None else self.risk_at(x, *self.objective)

    def losses_at(self, x, net):
        return [exact_sum([*row, *-self.premium * net], [*x, *x]) for row in self.losses]

    def risk_at(self, x, kind, tail, net):
        """From the worst scenario down, until the tail's weight is used up."""
        in_tail = left = tail * int(self.weights.sum())
        total = 0
        for loss, weight in sorted(zip(self.losses_at(x, net), self.weights.tolist(), strict=True))[
            ::-1
        ]:
            if weight > left:
                return float(loss if kind == "var" else (total + left * loss) / in_tail)
            total += weight * loss
            left -= weight
        raise AssertionError("the tail is less than all the scenarios")

    def allows(self, x, slack):
        """`slack` is a part of a limit's terms, but it is never much beside the limit itself."""

        def holds(value, least, most, terms):
            def tolerance(limit):
                most_of_limit = 100 * slack * (abs(limit) or np.inf)
                if least == most:  # no float share near 1e12 meets an equation to more digits
                    most_of_limit = max(most_of_limit, min(2e-16 * terms, 1e4 * slack * abs(limit)))
                return min(slack * terms, most_of_limit)

            return least - tolerance(least) <= value <= most + tolerance(most)

        def terms(kind, tail, net):
            losses = np.array(self.losses_at(x, net), dtype=float)
            sizes = (np.abs(self.losses) + net * self.premium) @ np.abs(x)
            var = self.risk_at(x, "var", tail, net)
            at_var = sizes[(losses == var) & (self.weights > 0)].max(initial=0)
            parts = self.weights / self.weights.sum() / float(tail) * (losses > var)
            return at_var + (parts @ sizes if kind == "cvar" else 0)

        counts = x / self.step if self.step else 0 * x
        return (
            ((self.lower <= x) & (x <= self.upper)).all()
            and ((x == 0) | (np.abs(x) >= self.line)).all()
            and np.allclose(counts, counts.round(), rtol=1e-12, atol=0)
            and np.count_nonzero(x) <= (self.count or x.size)
            and all(
                holds(exact_sum(a, x), low, high, np.abs(a) @ np.abs(x))
                for a, low, high in self.rows
            )
            and all(
                holds(self.risk_at(x, *risk), -np.inf, most, terms(*risk))
                for *risk, most in self.limits
            )
        )

    def problem(self, table_of=np.asarray):
        def settings(tail, net):
            return {"confidence": float(1 - tail), "net_of": "premium" if net else None}

        quantity, tail, net = self.objective
        objective = {
            "premium": bnc.Maximize("premium"),
            "expected_loss": bnc.Minimize("expected_loss", net_of="premium"),
        }.get(quantity) or bnc.Minimize(quantity, **settings(tail, net))
        table = {"premium": self.premium, "min_share": self.lower, "max_share": self.upper}
        constraints = [bnc.Constraint(k, max=most, **settings(*r)) for k, *r, most in self.limits]
        for number, (table[f"row{number}"], least, most) in enumerate(self.rows):
            constraints.append(bnc.Constraint(f"row{number}", min=least, max=most))
        return bnc.Problem(
            table_of(self.losses),
            table,
            objective=objective,
            constraints=constraints
            + [bnc.Constraint("count", max=self.count or 0)] * bool(self.count),
            probabilities=self.weights / self.weights.sum(),
            defaults={"min_line": self.line, "step": self.step},
        )

    def methods(self):
        kinds = {self.objective[0], *(limit[0] for limit in self.limits)}
        with_var = ["natural-m", "tight-m", "tight-mb", "decomp", "decomp+", "decomp-b"]
        return with_var * ("var" in kinds) + ["iem", "cvar-lp"] * ("cvar" in kinds)


def ordinary(random, large=True):
    is_large = random.random() < 0.1 * large
    m = int(random.integers(40, 130) if is_large else random.integers(6, 40))
    n = int(random.integers(2, 11 if is_large else 6))
    losses = random.lognormal(0, 1, (m, n)) * (
        random.random((m, n)) < random.choice([0.1, 0.3, 0.8])
    )
    losses = random.normal(0.1, 1, (m, n)) if random.random() < 0.2 else losses
    losses = losses.round(1) if random.random() < 0.3 else losses
    weights = random.integers(1, 4, m) if random.random() < 0.2 else np.ones(m, dtype=int)

    def risk(kind):
        return (
            kind,
            Fraction(int(random.integers(1, 5 * min(m // 3, 6))), 5 * m),
            random.random() < 0.25,
        )

    quantity = str(random.choice(["var", "var", "cvar", "premium", "expected_loss"]))
    premium, lower = random.uniform(0.2, 1.5, n), -1.0 * np.ones(n) * (random.random() < 0.15)
    is_linear = quantity in ("premium", "expected_loss")
    case = Awkward(losses, weights, premium, lower, np.ones(n), (quantity, None, False))
    if not is_linear:
        case.objective = risk(quantity)
        case.rows.append((premium, random.uniform(0.2, 0.8) * premium.sum(), np.inf))
    inside = random.uniform(0.3, 0.9, n)
    for kind in random.choice(["var", "cvar"], is_linear + (random.random() < 0.25)).tolist():
        limit = risk(kind)
        case.limits.append((*limit, case.risk(*limit).value(inside) + random.uniform(0.01, 0.3)))
    rule = random.choice(["none", "none", "none", "line", "step", "count", "both", "groups"])
    case.line = 0.2 * (rule in ("line", "both"))
    case.step = float(random.choice([0.25, 0.05, 0.001])) * (rule == "step")
    case.count = max(n - 2, 1) if rule in ("count", "both") else None
    if rule == "groups":  # three equations, of which one follows from the others but for rounding
        even, totals = (
            1.0 * (np.arange(n) % 2),
            (round(inside[1::2].sum(), 7), round(inside[::2].sum(), 7)),
        )
        case.rows += [(a, t, t) for a, t in zip((even, 1 - even), totals, strict=True)]
        case.rows.append((np.ones(n), round(sum(totals), 7), round(sum(totals), 7)))
    return case


def residue(case, random):
    """What subtracting ceded from gross losses leaves in place of zeros."""
    specks = random.uniform(random.choice([-1, 0]), 1, case.losses.shape)
    size = 10.0 ** random.integers(-16, -9) * np.median(case.premium)
    return replace(case, losses=np.where(case.losses == 0, size * specks, case.losses))


def loose_bounds(case, random):
    size = 10.0 ** random.choice([6, 9, 12, 12])
    return replace(case, lower=case.lower * size, upper=case.upper * size)


def shares_in_money(case, random):
    unit = 10.0 ** random.integers(5, 10)
    return replace(
        case,
        lower=case.lower * unit,
        upper=case.upper * unit,
        line=case.line * unit,
        step=case.step * unit,
        limits=[(*risk, most * unit) for *risk, most in case.limits],
        rows=[(a, least * unit, most * unit) for a, least, most in case.rows],
        share_unit=unit,
    )


def vast_loss(case, random):
    losses, (m, n) = case.losses.copy(), case.losses.shape
    columns = slice(None) if random.random() < 0.2 else random.integers(n)
    size = 10.0 ** random.uniform(5, 12) * np.median(case.premium)
    for row in random.integers(m, size=random.choice([1, 1, 4])):
        losses[row, columns] = size * random.uniform(1, 2, n)[columns]
    return replace(case, losses=losses)


def uneven_contracts(case, random):
    sizes = 10.0 ** random.choice([0, 0, 3, 6], case.premium.size)
    premium, common = case.premium * sizes, random.choice([1, sizes.max()])
    return replace(
        case,
        losses=case.losses * sizes,
        premium=premium,
        limits=[(*risk, most * common) for *risk, most in case.limits],
        rows=[(premium, r[1] * common, r[2]) if r[0] is case.premium else r for r in case.rows],
    )


def losses_in_money(case, random):
    unit = 10.0 ** random.integers(5, 10)
    return replace(
        case,
        losses=case.losses * unit,
        premium=case.premium * unit,
        limits=[(*risk, most * unit) for *risk, most in case.limits],
    )


FAMILIES = [residue, loose_bounds, shares_in_money, vast_loss, uneven_contracts, losses_in_money]


def draw(seed, family=None, large=True):
    """A problem of one family, and in every third case of a second one too."""
    random = np.random.default_rng(seed)
    case = clean = ordinary(random, large)
    first, second = random.permutation(FAMILIES)[:2]
    for change in dict.fromkeys([family or first, *[second] * (seed % 3 == 0)]):
        case = change(case, random)
    lower, upper = np.clip([case.lower, case.upper], -1e14, 1e14)  # beyond, bnc asks for bounds
    return replace(case, lower=lower, upper=upper, clean=clean)


def _suggestion(case, widest):
    """HiGHS's optimum of the textbook big-M model, with shares of at most `widest`."""
    m, n = case.losses.shape
    lower, upper = np.maximum(case.lower, -widest), np.minimum(case.upper, widest)
    risks = [(*case.objective, None)] * (case.objective[1] is not None) + case.limits
    long, short, steps, z = (np.arange(n) + n, np.arange(n) + 2 * n, np.arange(n) + 3 * n, 4 * n)
    width, rows = z + 1 + len(risks) * (m + 1), []
    least, most, whole = np.full(width, -np.inf), np.full(width, np.inf), np.zeros(width)
    least[:n], most[:n], least[n : 3 * n], most[n : 3 * n] = lower, upper, 0, 1
    whole[n : 3 * n], whole[steps] = bool(case.line or case.count), bool(case.step)

    def add(on_x, others, low, high):
        row = np.pad(np.broadcast_to(on_x, n).astype(float), (0, width - n))
        row[list(others)] = list(others.values())
        margin = 1e-6 * (low < high)  # so that HiGHS's tolerance leaves the witness feasible
        rows.append(
            (
                row,
                *(
                    e + s * margin * abs(e) if np.isfinite(e) else e
                    for e, s in ((low, 1), (high, -1))
                ),
            )
        )

    for a, low, high in case.rows:
        add(a, {}, low, high)
    for j, unit in enumerate(np.eye(n) if case.line or case.count or case.step else ()):
        add(unit, {long[j]: -upper[j], short[j]: case.line}, -np.inf, 0)
        add(unit, {long[j]: -case.line, short[j]: -lower[j]}, 0, np.inf)
        add(0, {long[j]: 1, short[j]: 1}, -np.inf, 1.1)
        add(unit * bool(case.step), {steps[j]: -case.step}, 0, 0)
    add(0, dict.fromkeys([*long, *short], 1), -np.inf, (case.count or n) + 0.1)
    if case.objective[1] is None:
        add(case.cost(), {z: -1}, -np.inf, 0)
    for number, (kind, tail, net, limit) in enumerate(risks):
        var, losses = z + 1 + number * (m + 1), case.losses - net * case.premium
        own, on_z = np.arange(m) + var + 1, {z: -1} if limit is None else {}
        least[own], most[own], whole[own] = 0, 1 if kind == "var" else np.inf, kind == "var"
        reach = np.abs(losses) @ np.maximum(upper, -lower)
        parts = case.weights / case.weights.sum() / float(tail)
        for i in np.flatnonzero(parts):
            relief = reach[i] + np.median(reach) + 1 if kind == "var" else 1
            factor = parts[i] if kind == "cvar" and parts[i] < 1e-3 else 1  # for a rare, vast loss
            add(factor * losses[i], {var: -factor, own[i]: -relief}, -np.inf, 0)
            parts[i] /= factor
        parts = dict(zip(own, parts, strict=True))
        add(0, {var: 1, **on_z, **(parts if kind == "cvar" else {})}, -np.inf, limit or 0)
        if kind == "var":
            add(0, parts, -np.inf, 1.00001)
    answer = milp(
        1.0 * (np.arange(width) == z),
        constraints=LinearConstraint(*map(np.array, zip(*rows, strict=True))),
        bounds=Bounds(least, most),
        integrality=whole,
        options={"node_limit": 300, "mip_rel_gap": 1e-6, "time_limit": 10},
    )
    return None if answer.x is None else answer.x[:n]


def _best_of_a_sample(case):
    """For a VaR with few contracts and a tail too long for HiGHS: random shares, each scaled to
    the one limit."""
    shares = np.random.default_rng(0).random((3000, case.premium.size))
    _, tail, net = case.limits[0][:3] if case.limits else case.objective
    losses = np.sort(shares @ (case.losses - net * case.premium).T)
    var = losses[:, -1 - int(tail * len(case.losses))]
    if case.limits:
        factors = case.limits[0][3] / var * (1 - 1e-9)
        costs = -factors * (shares @ case.premium)
    else:
        factors = case.rows[0][1] / (shares @ case.premium) * (1 + 1e-9)
        costs = factors * var
    shares *= factors[:, None]
    is_within = ((case.lower <= shares) & (shares <= case.upper)).all(axis=1)
    return shares[np.where(is_within, costs, np.inf).argmin()]


def witnesses(case):
    """Portfolios that surely meet every constraint."""
    if case.clean is None:
        return [x for x in [_best_of_a_sample(case)] if case.allows(x, 1e-15)]
    found = []
    for model, unit in ((case, 1), (case.clean, case.share_unit)):
        if (x := _suggestion(model, 20 * model.share_unit)) is not None:
            x = np.where(np.abs(x) < 1e-9 * model.share_unit, 0, x) * unit
            x = np.sign(x) * np.maximum(np.abs(x), case.line)
            x = (x / case.step).round() * case.step if case.step else x
            found.append(np.clip(x, case.lower, case.upper))
    return [x for x in found if case.allows(x, 1e-15)]


def false_claims(case, results):
    """What is wrong with each result, by the witnesses and by the other results' portfolios."""
    sign = -1 if case.objective[0] == "premium" else 1
    portfolios = [np.array(list(r.shares.values())) for r in results]
    sure = [*witnesses(case), *(x for x in portfolios if x.size and case.allows(x, 1e-12))]
    best = min(map(case.value, sure), default=np.inf)
    # A result is exact to 1e-9 of its terms. Near zero, its gap has a floor.
    floor = 1e-5 * case.premium.min() * case.share_unit
    best += case.rounding
    for result, x in zip(results, portfolios, strict=True):
        if x.size and not case.allows(x, 1e-8):
            yield f"{result.method}: its portfolio breaks a constraint"
        elif x.size and abs(sign * result.objective - case.value(x)) > 1e-9 * abs(
            best
        ) + 1e-3 * floor + case.rounding * (case.objective[1] is None):
            yield f"{result.method}: its objective is not its portfolio's"
        elif result.status in ("infeasible", "unbounded") and sure:
            yield f"{result.method}: {result.status}, but there is a portfolio"
        elif (
            result.bound is not None
            and sign * result.bound > best + 1e-8 * abs(best) + 1e-6 * floor
        ):
            yield f"{result.method}: the bound {result.bound} is beyond {sign * best}"
        elif (
            result.status == "optimal"
            and sign * result.objective > best + 1.01e-4 * abs(best) + floor
        ):
            yield f"{result.method}: {result.objective} is not optimal beside {sign * best}"
        elif result.status in ("feasible", "no-solution") and not (
            result.stopped or result.warnings
        ):
            yield f"{result.method}: {result.status}, and it does not say why"


def solved(case, seed, **options):
    """By `auto`, and by one of SCIP's methods, which in every other case starts unseeded."""
    problem, methods = case.problem(), case.methods()
    recipe = bnc.Recipe.named(methods[seed % len(methods)])
    if seed // len(methods) % 2:
        recipe = replace(recipe, seeded=False, tightening_rounds=2 * (seed % 5 == 0))
    return [bnc.solve(problem, method, threads=1, **options) for method in ("auto", recipe)]


def proven(case, path, **options):
    """The result of a solve that writes its proof, and what the checker makes of that."""
    problem = case.problem()
    return bnc.solve(problem, proof=path, threads=1, **options), bnc.verify(problem, path)


def faults_by_proof(case, results, written, found):
    """The checker as a second judge: of the run that has `written` the proof, and of the others."""
    if not found.verified:
        yield f"the proof is refused: {found.failure}"
    elif (found.bound, found.infeasible) != (written.bound, written.status == "infeasible"):
        yield f"the proof gives {found.bound}, and its run claims {written.bound}"
    else:
        sign = -1 if case.objective[0] == "premium" else 1
        bound = np.inf if found.infeasible else sign * found.bound
        floor = 1e-11 * case.premium.min() * case.share_unit + case.rounding
        for result in (result for result in results if result.shares):
            if sign * result.objective + 1e-7 * abs(result.objective) + floor < bound:
                yield f"{result.method}: {result.objective} is beyond the checked {found.bound}"
