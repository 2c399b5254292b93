"""Maximise a ratio, such as profit over capital, by Dinkelbach's method.

Each step is an ordinary solve, of the ratio's shortfall at a rate: see `shortfall`. The last one
proves that the shortfall at a rate just above the best ratio is never negative.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.errors import InputError
from bnc.formatting import amount
from bnc.methods.options import Options
from bnc.methods.plan import method_for, needs_sparse_method
from bnc.methods.registry import METHODS, Method
from bnc.methods.seeding import seeded_search
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear, Ratio
from bnc.model.resolved_problem import ResolvedProblem
from bnc.model.tail_risks import VaR
from bnc.results.result import Progress, Result, Status
from bnc.runtime.clock import Clock
from bnc.runtime.run import Run
from bnc.runtime.warm_start import WarmStart
from bnc.solver.conclusion import PRECISION_REACHED, figures_of
from bnc.solver.method_run import Settings
from bnc.solver.shortfall import at_rate, ratio_bound, ratio_gap
from bnc.tolerances import COARSEST_RATIO_RESOLUTION, RATIO_RESOLUTION

logger = logging.getLogger(__name__)

Solve = Callable[[ResolvedProblem, Method, Settings, Callable[[Progress], object] | None], Result]

_ROUGH_GAP = 0.3  # for the least capital, which matters only to the bound of a stopped run
_TIME_FOR_A_STEP = 0.25  # of what is left, for any search but the proof
_MOST_REPEATS = 5


def solve_ratio(
    resolved: ResolvedProblem,
    method: Method,
    settings: Settings,
    progress: Callable[[Progress], object] | None,
    solve: Solve,
) -> Result:
    """Maximise the ratio by a series of problems without one, which go to `solve`.

    Raises:
        InputError: If the divisor can reach 0, or the numerator cannot pass it.
    """
    return _Dinkelbach(resolved, method, settings, progress, solve).result()


def _seed_only(run: Run, _: Options) -> None:
    seeded_search(run)


class _Dinkelbach:
    """The best portfolio and the bound of one ratio, over all its searches."""

    def __init__(
        self,
        resolved: ResolvedProblem,
        method: Method,
        settings: Settings,
        progress: Callable[[Progress], object] | None,
        solve: Solve,
    ) -> None:
        assert isinstance(resolved.objective, Ratio)
        self._resolved = resolved
        self._ratio = resolved.objective
        self._method = method
        self._settings = settings
        self._progress = progress
        self._solve = solve
        self._clock = settings.clock
        self._gap = max(settings.gap, RATIO_RESOLUTION)
        self._shares: Floats | None = None
        self._least_short: Floats | None = None  # the portfolio with the least shortfall
        self._best = -math.inf
        self._bound = math.inf
        self._least_divisor = 0.0  # proven
        self._results: list[Result] = []

    def result(self) -> Result:
        """Raise the ratio by quick searches, and then prove it by the method itself."""
        ratio = self._ratio
        method = self._method
        quick = method
        capital = self._resolved.minimising(ratio.divisor, ratio.divisor_name)
        if capital.var_risks and method.proves and not needs_sparse_method(capital):
            quick = replace(METHODS["heuristic"], search=_seed_only)
        first = self._bound_divisor(capital, _TIME_FOR_A_STEP)
        if first.stopped and not first.shares:
            self._bound_divisor(capital, 1.0)
        if self._shares is not None and self._best <= 0:
            self._find_gain()
        self._iterate(quick, _TIME_FOR_A_STEP)
        lacks_divisor_bound = first.stopped and not self._least_divisor
        if method.proves and self._best > 0 and lacks_divisor_bound:
            self._bound_divisor(capital, 1.0)
        if method.proves and (quick is not method or self._results[-1].stopped):
            self._iterate(method, 1.0)
        if self._results[-1].status == Status.OPTIMAL:
            self._gap = max(self._gap, COARSEST_RATIO_RESOLUTION)
        return self._conclusion()

    def _iterate(self, method: Method, time: float) -> None:
        """Search for a ratio above the best by the gap, until none is found.

        A search may end at a portfolio with less shortfall but hardly a better ratio, such as a
        smaller copy of the best. Its gap was then too wide for a proof, so it is done again.
        """
        repeats = 0
        while self._best > 0 and not self._is_over() and repeats <= _MOST_REPEATS:
            rate = self._best * (1 + 0.99 * self._gap)
            has_moved = self._search_above(rate, method, time)
            if self._best > rate:
                self._least_short = None
            elif has_moved and method.proves:
                repeats += 1
            else:
                return

    def _bound_divisor(self, capital: ResolvedProblem, time: float) -> Result:
        """Prove that the divisor stays above 0, and keep its bound."""
        result = self._run(capital, self._method, _ROUGH_GAP, time)
        reaches_zero = result.status == Status.OPTIMAL and (result.bound or 0.0) <= 0
        if reaches_zero or result.status == Status.UNBOUNDED:
            raise self._divisor_error(result.objective)
        if result.shares and result.bound is not None:
            self._least_divisor = max(self._least_divisor, result.bound)
        return result

    def _find_gain(self) -> None:
        """Find a portfolio whose numerator is above 0, so that there is a first rate."""
        name = self._ratio.numerator_name
        loss = Linear(-self._ratio.numerator.coefficients)
        problem = self._resolved.minimising(loss, name)
        result = self._run(problem, method_for(problem, "auto", Options()), _ROUGH_GAP, 1.0)
        if self._best <= 0 and result.status == Status.OPTIMAL:
            raise InputError(
                f"no portfolio has a {name} above 0, so dividing it would reward the largest "
                f"{self._ratio.divisor_name}. Remove divided_by to find the least bad one."
            )

    def _search_above(self, rate: float, method: Method, time: float) -> bool:
        """Record what one search proves. Returns whether it has moved from its start."""
        start = self._shares if self._least_short is None else self._least_short
        assert start is not None
        problem = at_rate(self._resolved, rate)
        shortfall = problem.objective
        shift = 0.0
        gap = 0.01
        if isinstance(shortfall, VaR):
            # Near 0 the search has no scale to plan by, so a constant brings it to the capital's.
            exposure = shortfall.exposure
            assert isinstance(exposure, Exposure)
            shift = self._ratio.divisor.value(start)
            margin = shortfall.value(start)
            offsets = np.full(exposure.matrix.shape[0], -shift)
            shifted = replace(shortfall, exposure=replace(exposure, offsets=offsets))
            problem = replace(problem, objective=shifted)
            gap = 0.99 * margin / (shift + margin)

        def bound_of(least: float | None) -> float:
            if least is None or not self._least_divisor:
                return math.inf
            return ratio_bound(least - shift, self._least_divisor, rate)

        result = self._run(problem, method, gap, time, bound_of)
        self._bound = min(self._bound, bound_of(result.bound))
        if not result.shares:
            return False
        self._least_short = np.array(list(result.shares.values()))
        return not np.array_equal(self._least_short, start)

    def _run(
        self,
        problem: ResolvedProblem,
        method: Method,
        gap: float,
        time: float,
        bound_of: Callable[[float | None], float] = lambda _: math.inf,
    ) -> Result:
        """Search for the part `time` of what is left, and keep the portfolio if it is best."""
        nodes = sum(result.nodes for result in self._results)

        def report(state: Progress) -> None:
            if self._progress:
                bound = min(self._bound, bound_of(state.bound))
                figures = self._figures(bound)
                self._progress(Progress(**figures, nodes=nodes + state.nodes))

        known = [shares for shares in (self._shares, self._least_short) if shares is not None]
        known = known or self._settings.warm_start.portfolios
        clock = Clock(time * self._clock.seconds_left(), self._clock, self._clock.work_left)
        settings = replace(
            self._settings, clock=clock, gap=gap, warm_start=WarmStart(portfolios=known)
        )
        result = self._solve(problem, method, settings, report)
        self._results.append(result)
        if math.isfinite(clock.work_left):
            self._clock.spend(self._clock.work_left - clock.work_left)
        if result.stopped in ("interrupt", "scip-limit"):
            self._clock.stop(result.stopped)
        if result.shares:
            shares = np.array(list(result.shares.values()))
            value = self._ratio.value(shares)
            if math.isnan(value):
                raise self._divisor_error(self._ratio.divisor.value(shares))
            if value > self._best:
                self._shares = shares
                self._best = value
        return result

    def _is_proven(self) -> bool:
        return self._best > 0 and self._best <= self._bound <= self._best * (1 + self._gap)

    def _is_over(self) -> bool:
        return self._is_proven() or self._clock.should_stop()

    def _figures(self, bound: float) -> dict[str, Any]:
        is_bounded = 0 < self._best <= bound < math.inf
        return {
            "seconds": self._clock.seconds(),
            "objective": None if self._shares is None else self._best,
            "bound": bound if is_bounded else None,
            "gap": ratio_gap(self._best, bound) if is_bounded else None,
        }

    def _conclusion(self) -> Result:
        resolved = self._resolved
        results = self._results
        is_proven = self._is_proven()
        result = replace(
            results[-1],
            **self._figures(self._bound),
            objective_name=resolved.objective_name,
            method=self._method.name,
            nodes=sum(result.nodes for result in results),
            warnings=tuple(dict.fromkeys(w for result in results for w in result.warnings)),
            approximation=None,
        )
        if self._shares is None:
            return result
        stopped = self._clock.stopped if not is_proven and self._clock.should_stop() else None
        warnings = result.warnings
        is_explained = any(r.warnings and r.status != Status.OPTIMAL for r in results)
        if self._method.proves and not (is_proven or stopped or is_explained):
            logger.warning(PRECISION_REACHED)
            warnings = (*warnings, PRECISION_REACHED)
        return replace(
            result,
            **figures_of(resolved, self._shares),
            status=Status.OPTIMAL if is_proven else Status.FEASIBLE,
            stopped=stopped,
            warnings=warnings,
        )

    def _divisor_error(self, value: float | None) -> InputError:
        reached = "fall without limit" if value is None else f"reach {amount(value)}"
        return InputError(
            f"the {self._ratio.divisor_name} can {reached} within the constraints, and a ratio to "
            "capital of 0 or less has no meaning. Rule out such portfolios, as with a min on "
            '"premium" or a max on "turnover". Or maximize the profit alone, under a limit on '
            "that risk."
        )
