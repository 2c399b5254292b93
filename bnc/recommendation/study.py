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
        folds: list[Fold],
        assurance: float,
        resources: Resources,
        progress: Callable[[str, int, int], object] | None,
    ) -> None:
        self.resolved = resolved_problem(problem)
        self.folds = folds
        self.assurance = assurance
        self.strategies = strategies_for(self.resolved)
        self.clock = resources.clock
        self.stated: Result | None = None  # the search on all the years
        self.exact: Result | None = None  # the exact method's run, for the bound
        self.trials: dict[Strategy, list[Trial]] = {strategy: [] for strategy in self.strategies}
        self.was_hurried = False
        self.split = "random" if problem_data(problem).scenarios.dates is None else "time"
        self.split = self.split if test is problem else "fresh"
        self._problem = problem
        self._test = test
        self._progress = progress
        self._resources = replace(resources, time_limit=None)
        self._risks = risks_of(self.resolved)
        self.scales = list[Scale]()
        self._starts: dict[Fold | None, list[Floats]] = {}
        self._latest: dict[tuple[Strategy, Fold | None], Floats] = {}
        # The first search runs alone, and the folds' ones side by side.
        turns = 1 + len(folds) / resources.threads
        self._search_seconds = _SEARCH_TIME * self.clock.seconds_left() / turns

    def run(self, solved: Result | None = None) -> None:
        """`solved` is a solve that has given a portfolio to start from, and a bound, already."""
        known = [] if solved is None or (start := shares_of(solved)) is None else [start]
        job = partial(solve_stated, self.resolved, known, self._search_seconds)
        if not (done := self._run_jobs("searching all the years", [job])):
            return
        self.stated, answers = done[0]
        self._starts[None] = answers.starts
        self.was_hurried = answers.was_hurried
        if (shares := shares_of(done[0][0])) is None:
            return
        self.scales = [Scale.of(named, shares) for named in self._risks]
        self._calibrate("cross-validating", self.strategies[:2], shares)
        seconds = _BOUND_TIME * self.clock.seconds_left()
        bound = partial(prove_bound, self.resolved, [shares], seconds)
        self._calibrate(
            "comparing candidates", self.strategies[2:], shares, None if solved else bound
        )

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
                failed = None if self._trial(strategy, limits, answers) else limits
                after = limits_after(self.trials[strategy], failed, self.scales, corrections)
                if after and strategy.tightens:
                    wanted[strategy] = after

    def _fit_everywhere(
        self, step: str, wanted: Mapping[Strategy, Limits], bound: Job[Result] | None
    ) -> dict[Fold | None, Answers]:
        # A dated series starts with its latest fold, which says the most about the next dates.
        places = [None, *reversed(self.folds)]
        jobs: list[Job[Any]] = [bound] if bound else []
        first = len(jobs)
        for fold in places:
            orders = [Order(s, limits, self._latest.get((s, fold))) for s, limits in wanted.items()]
            orders = [order for order in orders if fold or order.strategy.tightens]
            starts = self._starts.get(fold, [])
            jobs.append(
                partial(
                    fit_portfolios,
                    self._problem,
                    self._test,
                    fold,
                    orders,
                    self.scales,
                    starts,
                    self._search_seconds,
                )
            )
        done = self._run_jobs(step, jobs)
        if bound and 0 in done:
            self.exact = done[0]
            self.was_hurried |= done[0].stopped == "time-limit"
        answers = {fold: done[n] for n, fold in enumerate(places, start=first) if n in done}
        for fold, answer in answers.items():
            self._starts[fold] = answer.starts
            self.was_hurried |= answer.was_hurried
            self._latest |= {(s, fold): fit.shares for s, fit in answer.fits.items() if fit}
        return answers

    def _trial(
        self, strategy: Strategy, limits: Limits, answers: Mapping[Fold | None, Answers]
    ) -> Trial | None:
        """Record what the jobs found. A fold without a portfolio takes the default strategy's, as
        a user would have to."""
        if strategy.tightens:
            whole = answers.get(None, Answers()).fits.get(strategy)
        else:
            whole = Fit(self._starts[None][0], [])
        if whole is None:
            return None
        fits = {}
        default = self.strategies[1]
        for fold in self.folds:
            found = answers.get(fold, Answers()).fits
            if strategy in found:
                earlier = (trial.fits.get(fold) for trial in reversed(self.trials[default]))
                if chosen := found[strategy] or found.get(default) or next(earlier, None):
                    fits[fold] = chosen
        former = self.trials[strategy]
        if former and len(fits) < len(former[-1].fits):  # cut short
            return None
        former.append(Trial(self.resolved, strategy, limits, whole.shares, fits, self.assurance))
        return former[-1]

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
