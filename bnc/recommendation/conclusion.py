"""Turn a study into a recommendation, checked on the full, original data."""

import logging
from dataclasses import fields, replace

import numpy as np

from bnc.arrays import Floats
from bnc.methods.registry import METHODS
from bnc.model.measures import Ratio, Risk
from bnc.model.named_risks import is_risk_limit
from bnc.model.problem import resolved_problem
from bnc.recommendation.caveats import caveats
from bnc.recommendation.choice import best_trial, choose, objective_on_new_years
from bnc.recommendation.fitting import shares_of
from bnc.recommendation.study import Study
from bnc.recommendation.trials import Trial
from bnc.results.recommendation import AssuredConstraint, Candidate, NewYears, Recommendation
from bnc.results.result import Result, Status
from bnc.solver.conclusion import conclude, figures_of, value_of
from bnc.solver.shortfall import ratio_from, ratio_gap
from bnc.tolerances import CONTRADICTION

logger = logging.getLogger(__name__)


def recommendation_of(study: Study) -> Recommendation:
    """Recommend the best portfolio that the study has shown, wherever it stopped."""
    resolved = study.resolved
    clock = study.clock
    stated = study.stated or conclude(resolved, METHODS["auto"], clock, Status.NO_SOLUTION)
    stopped = clock.stopped or ("time-limit" if study.was_hurried else None)
    untested = _untested(study, stated)
    shares = shares_of(stated)
    if shares is None:
        return untested
    trials = _candidates(study, shares)
    as_stated, *others = trials
    preferred = [*others, as_stated]
    chosen = choose(preferred, study.scales, study.folds)
    new_years = None
    if chosen.fits and isinstance(resolved.objective, Risk):
        new_years = objective_on_new_years(preferred, study.scales, chosen).new_years()
    bound = _bound(study, best=as_stated.objective)
    figures = figures_of(resolved, chosen.shares)
    figures["constraints"] = _constraints(chosen)
    recommendation = replace(
        untested,
        **figures,
        status=Status.FEASIBLE,
        bound=bound,
        gap=None if bound is None else _gap(chosen.objective, bound),
        nodes=study.exact.nodes if study.exact else 0,
        stopped=stopped,
        new_years=new_years,
        candidates=tuple(_candidate(trial, trial is chosen) for trial in trials),
        share_ranges=_share_ranges(chosen),
        folds=len(chosen.fits),
        tested_years=sum(fold.tested.size for fold in chosen.fits),
        warnings=tuple(caveats(study, chosen)),
    )
    if untested.assurance and chosen.fits and chosen.is_assured:
        cost = max(resolved.sign * (chosen.objective - as_stated.objective), 0.0) + 0.0
        recommendation = replace(recommendation, assurance_cost=cost)
    for warning in recommendation.warnings:
        logger.warning(warning)
    return recommendation


def as_ratio(recommendation: Recommendation, study: Study, solved: Result) -> Recommendation:
    """Restate the figures of a shortfall as those of its ratio.

    `solved` is the solve of the ratio that gave the study its rate.
    """
    recommendation = replace(recommendation, objective_name=solved.objective_name)
    if recommendation.chosen is None:
        return recommendation
    candidates = tuple(_candidate_as_ratio(each, study) for each in recommendation.candidates)
    as_stated = candidates[0]
    chosen = next(candidate for candidate in candidates if candidate.chosen)
    bound = solved.bound
    if bound is not None and bound < max(candidate.objective for candidate in candidates):
        bound = None
    assurance_cost = None
    if recommendation.assurance_cost is not None:
        assurance_cost = max(as_stated.objective - chosen.objective, 0.0)
    shares = np.array(list(chosen.shares.values()))
    return replace(
        recommendation,
        objective=chosen.objective,
        bound=bound,
        gap=None if bound is None else ratio_gap(chosen.objective, bound),
        nodes=solved.nodes,
        rank=None,
        standard_error=None,
        new_years=_ratio_on_new_years(recommendation.new_years, shares, study),
        candidates=candidates,
        assurance_cost=assurance_cost,
    )


def _candidate_as_ratio(candidate: Candidate, study: Study) -> Candidate:
    shares = np.array(list(candidate.shares.values()))
    return replace(
        candidate,
        objective=resolved_problem(study.problem).objective.value(shares),
        new_years=_ratio_on_new_years(candidate.new_years, shares, study),
    )


def _ratio_on_new_years(
    shortfall: NewYears | None, shares: Floats, study: Study
) -> NewYears | None:
    """Turn an estimate of the shortfall into one of the ratio. The numerator counts as certain."""
    if shortfall is None:
        return None
    ratio = resolved_problem(study.test).objective
    assert isinstance(ratio, Ratio)
    numerator = ratio.numerator.value(shares)

    def ratio_at(figure: float | None) -> float | None:
        return None if figure is None else ratio_from(figure, numerator, study.rate)

    value = ratio_at(shortfall.value)
    if value is None:
        return None
    return NewYears(value=value, low=ratio_at(shortfall.high), high=ratio_at(shortfall.low))


def _untested(study: Study, stated: Result) -> Recommendation:
    """The search on all the years, as a recommendation that has no figures for new years."""
    has_risk_limits = any(map(is_risk_limit, study.resolved.limits))
    stated = replace(stated, method="recommend", seconds=study.clock.seconds(), tree=None)
    return Recommendation(
        **{field.name: getattr(stated, field.name) for field in fields(Result)},
        new_years=None,
        candidates=(),
        assurance=study.assurance if has_risk_limits else None,
        assurance_cost=None,
        share_ranges={},
        folds=0,
        split=study.split,
        tested_years=0,
    )


def _candidates(study: Study, shares: Floats) -> list[Trial]:
    """Pick one trial for each strategy that has a portfolio within every constraint.

    The first is the problem as stated, with the best shares that anything has found for it.
    """
    resolved = study.resolved
    as_stated, *others = study.strategies
    if study.trials[as_stated]:
        stated = study.trials[as_stated][0]
    else:
        stated = Trial(
            resolved, as_stated, limits=(), shares=shares, fits={}, assurance=study.assurance
        )
    best_of_each = (best_trial(study.trials[strategy], study.scales) for strategy in others)
    rest = [trial for trial in best_of_each if trial is not None]
    found = [shares, *(trial.shares for trial in rest)]
    exact = None if study.exact is None else shares_of(study.exact)
    if exact is not None:
        found.append(exact)
    best = min(found, key=lambda shares: resolved.sign * resolved.objective.value(shares))
    return [replace(stated, shares=best), *rest]


def _bound(study: Study, best: float) -> float | None:
    """The exact method's bound, unless it is so far beyond `best` as to show a faulty proof."""
    if study.exact is None or study.exact.bound is None:
        return None
    beyond = study.resolved.sign * (study.exact.bound - best)
    if beyond > CONTRADICTION * abs(best):
        return None
    return best if beyond > 0 else study.exact.bound


def _gap(objective: float, bound: float) -> float | None:
    if objective == 0:
        return 0.0 if bound == 0 else None
    return abs((objective - bound) / objective)


def _constraints(trial: Trial) -> tuple[AssuredConstraint, ...]:
    """Give each constraint its value, and each limit on a risk its figure for new years."""
    numbers = (number for number, named in enumerate(trial.risks) if named.limit is not None)
    constraints = []
    for limit in trial.resolved.limits:
        constraint = AssuredConstraint(**vars(value_of(limit, trial.shares)))
        if is_risk_limit(limit) and trial.fits:
            number = next(numbers)
            new_years = trial.estimates[number].new_years()
            excess = trial.excesses[number]
            constraint = replace(constraint, new_years=new_years, assured=bool(excess <= 0))
        constraints.append(constraint)
    return tuple(constraints)


def _candidate(trial: Trial, is_chosen: bool) -> Candidate:
    resolved = trial.resolved
    is_tested = trial.fits and isinstance(resolved.objective, Risk)
    pairs = zip(resolved.limits, _constraints(trial), strict=True)
    return Candidate(
        name=trial.strategy.name,
        chosen=is_chosen,
        objective=trial.objective,
        new_years=trial.estimates[0].new_years() if is_tested else None,
        limits=tuple(constraint for limit, constraint in pairs if is_risk_limit(limit)),
        shares=dict(zip(resolved.contracts, trial.shares.tolist(), strict=True)),
    )


def _share_ranges(trial: Trial) -> dict[str, tuple[float, float]]:
    if not trial.fits:
        return {}
    by_contract = np.array([fit.shares for fit in trial.fits.values()]).T
    return {
        name: (float(shares.min()), float(shares.max()))
        for name, shares in zip(trial.resolved.contracts, by_contract, strict=True)
    }
