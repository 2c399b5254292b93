"""The campaign's families of problems, and what is solved and judged for one seed of each."""

import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import sparse

import bnc
from bnc.runtime.tuning import tuned
from tests.awkward import Awkward, draw, false_claims, faults_by_proof, ordinary, proven, solved
from tests.methods.test_sparse_tables import held_sparse

_TIME_LIMIT = 20


def rare_and_vast(seed):
    """One to three vast scenarios, each impossible or so rare that it adds little to a CVaR."""
    random = np.random.default_rng(seed)
    case = ordinary(random)
    count = int(random.integers(1, 4))
    contracts = case.premium.size
    heavier = 10 ** int(random.integers(3, 10))
    weights = np.append(case.weights * heavier, random.integers(0, 2, count))
    size = heavier * 10.0 ** random.uniform(-2, 0.5, (count, 1))
    size[weights[-count:] == 0] *= 10.0 ** random.integers(0, 5)
    vast = size * random.uniform(0.2, 1, (count, contracts))
    vast *= random.random(vast.shape) < random.choice([0.5, 1, 1])
    case = replace(case, losses=np.vstack([case.losses, vast]), weights=weights)
    case.step = case.step or 0.01 * (seed % 4 == 0)
    return replace(case, clean=replace(case, losses=np.minimum(case.losses, 1e3)))


def cancelling(seed):
    """Two contracts whose vast terms cancel, in a linear limit or in every scenario's loss."""
    random = np.random.default_rng(seed)
    clean = ordinary(random, large=False)
    scenarios, contracts = clean.losses.shape
    pair = np.zeros(contracts)
    pair[:2] = 1, -1
    size = 10.0 ** random.uniform(4, 11)
    if seed % 2:
        swings = size * random.choice([-1, 1], (scenarios, 1))
        case = replace(clean, losses=clean.losses + swings * pair, rounding=1e-15 * size)
    else:
        others = random.uniform(-0.5, 1, contracts)
        most = random.choice([0, random.uniform(0.1, 1)])
        case = replace(clean, rows=[*clean.rows, (size * pair + others, -np.inf, most)])
    return replace(case, clean=replace(clean, rows=[*clean.rows, (pair, 0, 0)]))


def long_tail(seed):
    """Few contracts and 25 to 90 exceedances, which a proof splits into rotations."""
    random = np.random.default_rng(seed)
    scenarios = int(random.integers(250, 500))
    contracts = int(random.integers(2, 5))
    shape = scenarios, contracts
    losses = random.lognormal(0, 1, shape) * (random.random(shape) < random.choice([0.5, 1]))
    losses = losses.round() if seed % 3 == 0 else losses
    premium = random.uniform(0.5, 1.5, contracts)
    tail = Fraction(2 * int(random.integers(25, 90)) + 1, 2 * scenarios)
    risk = "var", tail, random.random() < 0.25
    bounds = np.zeros(contracts), np.ones(contracts)
    case = Awkward(losses, np.ones(scenarios, dtype=int), premium, *bounds, risk)
    if seed % 4:
        case.rows.append((premium, random.uniform(0.3, 0.95) * premium.sum(), np.inf))
    else:
        case.objective = "premium", None, False
        case.limits.append((*risk, case.risk(*risk).value(random.uniform(0.3, 0.9, contracts))))
    return case


def wide_with_rules(seed):
    """An ordinary problem with a minimum line, a step or a count."""
    random = np.random.default_rng(seed)
    case = ordinary(random)
    rule = ["line", "step", "count", "both"][seed % 4]
    case.line = 0.2 * (rule in ("line", "both"))
    case.step = float(random.choice([0.25, 0.05])) * (rule == "step")
    case.count = max(case.premium.size - 2, 1) if rule in ("count", "both") else None
    return replace(case, clean=case)


def by_two_methods_and_a_proof(case, seed):
    return _judged_with_a_proof(case, solved(case, seed, time_limit=_TIME_LIMIT))


def by_auto_and_a_proof(case, _):
    result = bnc.solve(case.problem(), threads=1, time_limit=_TIME_LIMIT)
    return _judged_with_a_proof(case, [result])


def on_the_wide_path(case, _):
    """It is sent down that path while small enough for HiGHS. A VaR gets no proof there."""
    problem = held_sparse(lambda: case.problem(sparse.csr_array))
    # No wide table is small enough for the exact search.
    with tuned(most_dense_contracts=-1, longest_dense_tail=-1, most_exact_variables=0):
        result = bnc.solve(problem, threads=1, time_limit=_TIME_LIMIT)
    findings = [("false", claim) for claim in false_claims(case, [result])]
    if any("discarded" in warning for warning in result.warnings):
        findings.append(("false", "its own portfolio contradicts its bound"))
    if not any("relaxation" in warning for warning in result.warnings):
        findings += _without_proof("unproven", [result])
    return findings


def _judged_with_a_proof(case, results):
    with tempfile.TemporaryDirectory() as folder:
        last, found = proven(case, Path(folder) / "proof", time_limit=_TIME_LIMIT)
    claims = [*false_claims(case, [*results, last]), *faults_by_proof(case, results, last, found)]
    return [
        *(("false", claim) for claim in claims),
        *_without_proof("unproven", results),
        *_without_proof("short proof", [last]),
    ]


def _without_proof(kind, results):
    return [
        (kind, f"{r.method}: {r.status}, gap {r.gap}, {r.seconds:.1f} s {r.warnings[-1:]}")
        for r in results
        if r.status not in ("optimal", "infeasible")
    ]


CAMPAIGN = {  # how a case is drawn, how it is solved, and how many a whole campaign has
    "awkward": (draw, by_two_methods_and_a_proof, 5000),
    "rare": (rare_and_vast, by_two_methods_and_a_proof, 1000),
    "cancelling": (cancelling, by_two_methods_and_a_proof, 500),
    "long-tail": (long_tail, by_auto_and_a_proof, 200),
    "wide": (wide_with_rules, on_the_wide_path, 500),
}


def findings_of(family, seed):
    """(kind, what was found) for each false claim, and each run that ends without a proof."""
    drawn, judged, _ = CAMPAIGN[family]
    return judged(drawn(seed), seed)
