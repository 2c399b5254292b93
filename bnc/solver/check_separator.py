"""A test for separators: do their cuts keep every feasible point of small problems?"""

from collections.abc import Iterable, Iterator
from itertools import combinations, islice

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.formulation.polytopes import padded, with_rows, with_variables
from bnc.formulation.region_lp import RegionLP
from bnc.formulation.scaled_var import ScaledVaR
from bnc.methods.recipe import Recipe
from bnc.model.exposure import name_of
from bnc.model.problem import Problem, resolved_problem
from bnc.model.quantities import Constraint, Minimize
from bnc.scip.extension.cut import CheckedCut, Cut, invalid
from bnc.scip.extension.point import Point, PointTables
from bnc.scip.host_separator import Separator
from bnc.solver.solve import solve
from bnc.tolerances import SCIP_FEASIBILITY

_MOST_PATTERNS = 20_000
_RANDOM_POINTS = 8
_MOST_CUTS = 60  # for each problem
_BARE = {"presolving/maxrounds": 0, "limits/nodes": 10, "separating/maxrounds": 2}


def check_separator(
    separator: Separator, problems: Iterable[Problem] | None = None, *, seed: int = 0
) -> int:
    """Check a separator's cuts against every feasible point of small problems.

    It is called at LP solutions of a solve, and at random points. For each cut and each set of
    scenarios that may exceed together, an LP finds the point that breaks the cut the most.

    Args:
        separator: A function from a `Point` to `Cut`s.
        problems: Small ones, with one VaR and no integer rules. By default, a seeded set with
            ties, gains, short positions and unequal probabilities.
        seed: For the default problems and the random points.

    Returns:
        How many cuts were checked.

    Raises:
        InvalidCutError: With the cut, and the feasible point that it removes.
        InputError: If the separator gave no cut at all, so that nothing was checked.
    """
    separator = Recipe(separators=[separator]).separators[0]
    random = np.random.default_rng(seed)
    problems = [problems] if isinstance(problems, Problem) else problems
    checked = sum(_check(separator, p, random) for p in problems or _small_problems(random))
    if not checked:
        raise InputError(
            f"{name_of(separator)} gave no cut, so nothing was checked. Pass other `problems`."
        )
    return checked


def _check(separator: Separator, problem: Problem, random: np.random.Generator) -> int:
    resolved = resolved_problem(problem)
    if len(resolved.risks) != 1 or not resolved.var_risks or resolved.has_integers:
        raise InputError(
            "check_separator takes problems with one VaR, no CVaR and no integer rules."
        )
    points: list[Point] = []

    def keep(point: Point) -> None:
        point.y  # noqa: B018 (it is read from SCIP on first use)
        points.append(point)

    recipe = Recipe(big_m="natural", seeded=False, separators=[keep], scip_parameters=_BARE)
    solve(problem, recipe, record_tree=False)
    if not points:
        return 0
    tables = points[0]._tables
    author = name_of(separator)
    points += [_random_point(tables, points, random) for _ in range(_RANDOM_POINTS)]
    given: list[Cut] = [cut for point in points for cut in separator(point) or ()]
    sizes = len(resolved.contracts), tables.var_risk.tail.masses.size
    cuts = [
        CheckedCut.of(given[i], *sizes, author) for i in random.permutation(len(given))[:_MOST_CUTS]
    ]
    if not cuts:
        return 0
    for y in _patterns(tables.var_risk):
        for cut, shares, z in _worst_points(tables, y, cuts):
            if cut.violation(shares, z, y) > SCIP_FEASIBILITY:
                raise invalid(author, cut, shares, z, y)
    return len(cuts)


def _random_point(tables: PointTables, seen: list[Point], random: np.random.Generator) -> Point:
    var_risk = tables.var_risk
    region = tables.run.scaled.region
    x = (random.uniform(region.lower, region.upper) + seen[random.integers(len(seen))]._x) / 2
    y = random.random(var_risk.tail.masses.size) ** 3
    y *= min(1.0, var_risk.tail.budget / float(var_risk.tail.masses @ y))
    z = var_risk.threshold(float(np.quantile(var_risk.row_losses(x), random.uniform(0.2, 0.8))))
    return Point(tables, x, z, lambda: y, 0, {})


def _patterns(var_risk: ScaledVaR) -> list[Floats]:
    """Every y within the budget."""
    masses = var_risk.tail.masses
    tail = var_risk.tail
    possible = np.flatnonzero(masses).tolist()
    sets = (s for size in range(tail.most_exceeding + 1) for s in combinations(possible, size))
    listed = [list(chosen) for chosen in islice(sets, _MOST_PATTERNS + 1)]
    if len(listed) > _MOST_PATTERNS:
        raise InputError(
            "this problem is too large to enumerate. Use about 12 scenarios and k = 3."
        )
    fitting = (chosen for chosen in listed if masses[chosen].sum() <= tail.budget)
    return [1.0 * np.isin(np.arange(masses.size), chosen) for chosen in fitting]


def _worst_points(
    tables: PointTables, y: Floats, cuts: list[CheckedCut]
) -> Iterator[tuple[CheckedCut, Floats, float]]:
    var_risk = tables.var_risk
    scaled = tables.run.scaled
    region = scaled.region
    units = scaled.variables.share_units
    extremes = var_risk.natural_bound, var_risk.box_range[1].max()
    region = with_variables(region, *map(var_risk.threshold, extremes))
    enforced = var_risk.losses[(y[var_risk.scenario_of] == 0) & (var_risk.row_masses > 0)]
    lp = RegionLP(
        with_rows(region, np.column_stack([enforced, -np.ones(len(enforced))]), -np.inf, 0)
    )
    for cut in cuts:
        direction = np.append(
            padded((cut.shares * units)[None], enforced.shape[1]), cut.z * var_risk.unit
        )
        for sign, limit in ((1, cut.most), (-1, cut.least)):
            if np.isfinite(limit) and (worst := lp.maximiser(sign * direction)) is not None:
                yield cut, worst[: units.size] * units, worst[-1] * var_risk.unit


def _small_problems(random: np.random.Generator) -> Iterator[Problem]:
    m = 10
    n = 3
    for case in range(10):
        losses = [
            random.lognormal(0, 1, (m, n)) * (random.random((m, n)) < 0.7),
            random.integers(0, 4, (m, n)),
            random.normal(0, 1e6, (m, n)),
        ][case % 3]
        weights = random.integers(2, 5, m) if case % 2 else np.ones(m)
        yield Problem(
            losses,
            {"premium": random.uniform(1, 2, n), "min_share": [-0.5 * (case % 5 == 4)] * n},
            objective=Minimize("var", confidence=0.75),
            constraints=[Constraint("premium", min="60%")],
            probabilities=weights / weights.sum(),
        )
