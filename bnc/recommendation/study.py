"""Runs every strategy on every fold, in an order that leaves a good answer whenever it stops."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bnc.arrays import Floats
from bnc.heuristics.smoothed_risk import Scale
from bnc.model.named_risks import risks_of
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.recommendation.fitting import (
    Answers,
    Fit,
    Order,
    fit_portfolios,
    prove_bound,
    shares_of,
    solve_stated,
)
from bnc.recommendation.folds import Fold
from bnc.recommendation.strategies import Strategy, strategies_for
from bnc.recommendation.trials import Limits, Trial, first_limits, limits_after
from bnc.results.result import Result
from bnc.solver.jobs import Job, run_jobs
from bnc.solver.set_up import Resources
from bnc.solver.shortfall import at_rate

_MOST_CORRECTIONS = 5
# Parts of a time limit: for all the first searches together, and of the rest for the bound.
_SEARCH_TIME = 0.35
_BOUND_TIME = 0.5


class Study:
    """The fits of one `recommend`, and what they have shown so far."""

    def __init__(
        self,
        problem: Problem,
        test: Problem,
        rate: float,
        folds: list[Fold],
        assurance: float,
        resources: Resources,
        progress: Callable[[str, int, int], object] | None,
    ) -> None:
        """`test` is `problem` on the years to test on. A ratio is its shortfall at `rate`."""
        self.problem = problem
        self.test = test
        self.rate = rate
        self.resolved = at_rate(resolved_problem(problem), rate)
        self.folds = folds
        self.assurance = assurance
        self.strategies = strategies_for(self.resolved)
        self.clock = resources.clock
        self.stated: Result | None = None  # the search on all the years
        self.exact: Result | None = None  # the exact method's run, for the bound
        self.trials: dict[Strategy, list[Trial]] = {strategy: [] for strategy in self.strategies}
        self.was_hurried = False
        self.split = _split_of(problem, test)
        self.scales: list[Scale] = []
        self._progress = progress
        self._resources = replace(resources, time_limit=None)
        self._risks = risks_of(self.resolved)
        self._starts: dict[Fold | None, list[Floats]] = {}  # None stands for all the years
        self._latest: dict[tuple[Strategy, Fold | None], Floats] = {}
        # The first search runs alone, and the folds' ones side by side.
        turns = 1 + len(folds) / resources.threads
        self._search_seconds = _SEARCH_TIME * self.clock.seconds_left() / turns

    def run(self, solved: Result | None = None) -> None:
        """Fit and test every strategy, until the clock stops it.

        `solved` is an earlier solve, which has given a portfolio to start from and a bound.
        """
        start = None if solved is None else shares_of(solved)
        known = [] if start is None else [start]
        job = partial(solve_stated, self.resolved, known, self._search_seconds)
        done = self._run_jobs("searching all the years", [job])
        if not done:
            return
        stated, answers = done[0]
        self.stated = stated
        self._starts[None] = answers.starts
        self.was_hurried = answers.was_hurried
        shares = shares_of(stated)
        if shares is None:
            return
        self.scales = [Scale.of(named, shares) for named in self._risks]
        as_stated, default, *others = self.strategies
        self._calibrate("cross-validating", [as_stated, default], shares)
        bound = None
        if solved is None:
            seconds = _BOUND_TIME * self.clock.seconds_left()
            bound = partial(prove_bound, self.resolved, [shares], seconds)
        self._calibrate("comparing candidates", others, shares, bound)

    def _calibrate(
        self,
        step: str,
        strategies: Sequence[Strategy],
        shares: Floats,
        bound: Job[Result] | None = None,
    ) -> None:
        """Fit and test each strategy, correcting its limits until they just hold on new years."""
        wanted = {s: first_limits(s, self._risks, self.scales, shares) for s in strategies}
        for corrections in range(_MOST_CORRECTIONS + 1):
            if not wanted or self.clock.should_stop():
                return
            name = f"{step}, correction {corrections} of the limits" if corrections else step
            answers = self._fit_everywhere(name, wanted, None if corrections else bound)
            tried = wanted
            wanted = {}
            for strategy, limits in tried.items():
                trial = self._record_trial(strategy, limits, answers)
                failed = limits if trial is None else None
                after = limits_after(self.trials[strategy], failed, self.scales, corrections)
                if after and strategy.tightens:
                    wanted[strategy] = after

    def _fit_everywhere(
        self, step: str, wanted: Mapping[Strategy, Limits], bound: Job[Result] | None
    ) -> dict[Fold | None, Answers]:
        """Fit the strategies to all the years and to each fold. `bound` runs beside them."""
        # A dated series starts with its latest fold, which says the most about the next dates.
        folds = [None, *reversed(self.folds)]
        jobs: list[Job[Any]] = [bound] if bound else []
        first_fit = len(jobs)
        jobs += [self._fitting_job(fold, wanted) for fold in folds]
        done = self._run_jobs(step, jobs)
        if bound and 0 in done:
            self.exact = done[0]
            self.was_hurried |= done[0].stopped == "time-limit"
        answers = {fold: done[n] for n, fold in enumerate(folds, start=first_fit) if n in done}
        for fold, answer in answers.items():
            self._starts[fold] = answer.starts
            self.was_hurried |= answer.was_hurried
            self._latest |= {(s, fold): fit.shares for s, fit in answer.fits.items() if fit}
        return answers

    def _fitting_job(self, fold: Fold | None, wanted: Mapping[Strategy, Limits]) -> Job[Answers]:
        orders = [
            Order(strategy, limits, start=self._latest.get((strategy, fold)))
            for strategy, limits in wanted.items()
            if fold is not None or strategy.tightens  # the stated problem has its fit to all years
        ]
        return partial(
            fit_portfolios,
            self.problem,
            self.test,
            self.rate,
            fold,
            orders,
            self.scales,
            self._starts.get(fold, []),
            self._search_seconds,
        )

    def _record_trial(
        self, strategy: Strategy, limits: Limits, answers: Mapping[Fold | None, Answers]
    ) -> Trial | None:
        """Keep what the jobs found for a strategy. None if they failed or were cut short."""
        if strategy.tightens:
            on_all_years = answers.get(None, Answers()).fits.get(strategy)
        else:
            on_all_years = Fit(self._starts[None][0], test_losses=[])
        if on_all_years is None:
            return None
        fits = {}
        for fold in self.folds:
            found = answers.get(fold, Answers()).fits
            if strategy not in found:
                continue
            fit = found[strategy] or self._default_fit(fold, found)
            if fit is not None:
                fits[fold] = fit
        trials = self.trials[strategy]
        was_cut_short = bool(trials) and len(fits) < len(trials[-1].fits)
        if was_cut_short:
            return None
        trial = Trial(self.resolved, strategy, limits, on_all_years.shares, fits, self.assurance)
        trials.append(trial)
        return trial

    def _default_fit(self, fold: Fold, found: Mapping[Strategy, Fit | None]) -> Fit | None:
        """The default strategy's latest fit, which a user would take if another found none."""
        default = self.strategies[1]
        trials = self.trials[default]
        return found.get(default) or (trials[-1].fits.get(fold) if trials else None)

    def _run_jobs(self, step: str, jobs: Sequence[Job[Any]]) -> dict[int, Any]:
        done: dict[int, Any] = {}

        def report() -> None:
            if self._progress:
                self._progress(step, len(done), len(jobs))

        def keep(number: int, answer: Any) -> None:
            done[number] = answer
            report()

        report()
        run_jobs(len(jobs), jobs.__getitem__, keep, self._resources)
        return done


def _split_of(problem: Problem, test: Problem) -> str:
    """How the test years are chosen, in the word that a recommendation gives."""
    if test is not problem:
        return "fresh"
    return "random" if problem_data(problem).scenarios.dates is None else "time"
