"""Fit portfolios to one set of years. These are the jobs that run on threads and workers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.polytopes import linear_region
from bnc.heuristics.remote_contracts import try_remote_contracts
from bnc.heuristics.smoothed_problem import SmoothedProblem
from bnc.heuristics.smoothed_risk import Scale
from bnc.methods.options import Options
from bnc.methods.plan import method_for, needs_sparse_method
from bnc.methods.registry import METHODS
from bnc.methods.seeding import local_search, seed
from bnc.model.measures import Linear
from bnc.model.named_risks import NamedRisk, risks_of, with_risks
from bnc.model.problem import Problem, problem_data, resolved_problem, with_scenarios
from bnc.model.resolved_problem import ResolvedProblem
from bnc.recommendation.folds import Fold
from bnc.recommendation.strategies import Strategy
from bnc.results.result import Result, Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.runtime.warm_start import WarmStart
from bnc.scip.rounding import round_to_nearest
from bnc.solver.method_run import Settings, new_run
from bnc.solver.shortfall import at_rate
from bnc.solver.solve import solve_job, solve_resolved

# Effort is counted in work and not in seconds, so that a seed gives the same answer everywhere.
_SEARCH_WORK = 4e9
_RULES_WORK = 1e9  # for a CVaR under integer rules
_BOUND_WORK = 1e10
_BOUND_WORK_PER_LOSS = 2e3
_GAP = 1e-4
_MOST_STARTS = 3
_BOX = 16.0  # a smoothed portfolio's shares stay within so many times the largest of its starts


@dataclass(frozen=True, eq=False)
class Order:
    """One portfolio to fit: by which strategy, under which limits, and from where."""

    strategy: Strategy
    limits: tuple[float | None, ...]  # on the stand-ins, for each of `risks_of`
    start: Floats | None = None  # an earlier fit under other limits


@dataclass(frozen=True, eq=False)
class Fit:
    """A portfolio, and for each risk its losses in the years that it was not fitted to."""

    shares: Floats
    test_losses: list[Floats]


@dataclass(eq=False)
class Answers:
    """What a job gives back.

    In `fits`, a strategy that found no portfolio has None, and one that was cut short is absent.
    """

    fits: dict[Strategy, Fit | None] = field(default_factory=dict)
    starts: list[Floats] = field(default_factory=list)  # local optima of the stated problem
    was_hurried: bool = False  # by the time limit


def solve_stated(
    resolved: ResolvedProblem, known: list[Floats], search_seconds: float, clock: Clock
) -> tuple[Result, Answers]:
    """Search all the years for the best portfolio, or else find why there is none."""
    answers = Answers()
    result = _search(resolved, known, answers, Clock(search_seconds, clock))
    if result.status == Status.NO_SOLUTION:
        feasibility = replace(resolved, objective=Linear(np.zeros(len(resolved.contracts))))
        found = solve_job(feasibility, "auto", _GAP, clock)
        shares = shares_of(found)
        if shares is None:
            return replace(found, objective_name=resolved.objective_name, bound=None), answers
        result = _search(resolved, [shares], answers, Clock(search_seconds, clock))
    return result, answers


def prove_bound(
    resolved: ResolvedProblem, portfolios: list[Floats], seconds: float, clock: Clock
) -> Result:
    """Run the exact method for a fixed amount of work."""
    risks = resolved.risks
    losses = max(len(risk.scenarios) for risk in risks) * len(resolved.contracts)
    clock = Clock(seconds, clock, _BOUND_WORK + _BOUND_WORK_PER_LOSS * losses)
    warm_start = WarmStart(portfolios=portfolios)
    return solve_job(resolved, "auto", _GAP, clock, warm_start, explains=False)


def fit_portfolios(
    problem: Problem,
    test: Problem,
    rate: float,
    fold: Fold | None,
    orders: Sequence[Order],
    scales: Sequence[Scale],
    starts: list[Floats],
    search_seconds: float,
    clock: Clock,
) -> Answers:
    """Fit `orders` to the years of one fold, or to all years if `fold` is None.

    `test` is the problem on the years that the folds test on. A ratio is fitted as its shortfall
    at `rate`. `starts` are from an earlier job on the same years.
    """
    answers = Answers(starts=list(starts))
    fitter = _Fitter(problem, test, rate, fold, scales, search_seconds)
    for order in orders:
        shares = fitter.fit(order, answers, clock)
        if clock.should_stop():
            break
        answers.fits[order.strategy] = None if shares is None else fitter.tested(shares)
    return answers


@dataclass(frozen=True, eq=False)
class _Fitter:
    """The problem on the years of one fold, which exists only while its job runs."""

    problem: Problem
    test: Problem
    rate: float
    fold: Fold | None
    scales: Sequence[Scale]
    search_seconds: float

    @cached_property
    def _resolved(self) -> ResolvedProblem:
        problem = self.problem
        if self.fold is not None:
            years = problem_data(problem).scenarios.of_years(self.fold.fitted)
            problem = with_scenarios(problem, years)
        return at_rate(resolved_problem(problem), self.rate)

    @cached_property
    def _tested_risks(self) -> list[NamedRisk]:
        return risks_of(at_rate(resolved_problem(self.test), self.rate))

    def fit(self, order: Order, answers: Answers, clock: Clock) -> Floats | None:
        """Find the shares for one order. A search of the stated problem leaves its starts too."""
        strategy = order.strategy
        known = [] if order.start is None else [order.start]
        risks = [
            NamedRisk(name, strategy.widened(risk), limit)
            for (name, risk, _), limit in zip(risks_of(self._resolved), order.limits, strict=True)
        ]
        resolved = with_risks(self._resolved, risks)
        if strategy.smoothing:
            starts = known or answers.starts or [np.zeros(len(resolved.contracts))]
            run = _run_around(resolved, starts, clock)
            smoothed = SmoothedProblem(
                run, risks, self.scales, strategy.smoothing, round_to_nearest
            )
            return smoothed.solve(starts, _MOST_STARTS)
        if strategy.tightens:
            known = [*answers.starts[:1], *known]
        # The local optima of another problem than the stated one are no starts for later fits.
        record = Answers() if strategy.tightens else answers
        result = _search(resolved, known, record, Clock(self.search_seconds, clock))
        answers.was_hurried |= record.was_hurried
        return shares_of(result)

    def tested(self, shares: Floats) -> Fit:
        """Add to the shares their losses in the fold's test years."""
        if self.fold is None:
            return Fit(shares, [])
        tested = problem_data(self.test).scenarios.scenarios_of(self.fold.tested)
        losses = [named.risk.exposure.losses(shares)[tested] for named in self._tested_risks]
        return Fit(shares, losses)


def shares_of(result: Result) -> Floats | None:
    """The (n,) shares of a result, if it has any."""
    return np.array(list(result.shares.values())) if result.shares else None


def _search(
    resolved: ResolvedProblem, portfolios: list[Floats], answers: Answers, clock: Clock
) -> Result:
    """Solve a problem without a VaR, or search one with. Its local optima go into `answers`."""
    ends: list[Floats] = []

    def find_local_optima(run: Run, _: Options) -> None:
        search = local_search(run)
        points: list[Floats] = []
        if run.scaled.is_too_wide:
            return
        if portfolios:  # which are in the right part of the region already
            search.improve(run.scaled.variables.point_of(portfolios[-1]))
        if not portfolios or run.best is None:
            seed(search)
            points += try_remote_contracts(search)
            search.until_stale(_patience(resolved), search.work + _SEARCH_WORK, points)
        units = run.scaled.variables.share_units
        ends.extend(x[: units.size] * units for x in points)

    if resolved.var_risks and not needs_sparse_method(resolved):
        method = replace(METHODS["heuristic"], search=find_local_optima)
    else:
        method = method_for(resolved, "auto", Options())
        clock = Clock(None, clock, _RULES_WORK if resolved.has_integers else math.inf)
    warm_start = WarmStart(portfolios=portfolios)
    settings = Settings(clock=clock, gap=_GAP, threads=1, warm_start=warm_start)
    result = solve_resolved(resolved, method, settings, explains=False)
    answers.was_hurried |= clock.stopped == "time-limit"
    best = shares_of(result)
    answers.starts = ends if best is None else [best, *ends]
    return result


def _patience(resolved: ResolvedProblem) -> int:
    if resolved.minimises_var:
        return tuning().fitting_patience
    return tuning().fitting_patience_under_a_limit


def _run_around(resolved: ResolvedProblem, starts: list[Floats], clock: Clock) -> Run:
    """Make a run whose shares are all bounded, by a wide box around `starts`."""
    region = linear_region(resolved)
    reach = _BOX * max(np.abs(starts).max(), 1.0)
    box = region._replace(
        lower=np.maximum(region.lower, np.minimum(-reach, region.upper)),
        upper=np.minimum(region.upper, np.maximum(reach, region.lower)),
    )
    return new_run(resolved, box, starts[0], Settings(clock=clock, gap=_GAP, threads=1))
