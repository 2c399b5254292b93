"""Turn a study into a recommendation, checked on the full, original data."""

import logging
from dataclasses import fields, replace

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.formatting import percentage
from bnc.matrices import column_ranges
from bnc.methods.registry import METHODS
from bnc.model.exposure import Exposure
from bnc.model.measures import Risk
from bnc.model.named_risks import is_risk_limit
from bnc.model.tail_risks import TailRisk
from bnc.recommendation.choice import best_trial, choose, objective_on_new_years
from bnc.recommendation.fitting import shares_of
from bnc.recommendation.study import Study
from bnc.recommendation.trials import Trial
from bnc.results.recommendation import AssuredConstraint, Candidate, Recommendation
from bnc.results.result import Result, Status
from bnc.solver.conclusion import conclude, figures_of, value_of
from bnc.tolerances import CONTRADICTION

logger = logging.getLogger(__name__)

_TAIL_YEARS_PER_CONTRACT = 2


def recommendation_of(study: Study) -> Recommendation:
    """The best that the study has shown, wherever it stopped."""
    resolved = study.resolved
    clock = study.clock
    stated = study.stated or conclude(resolved, METHODS["auto"], clock, Status.NO_SOLUTION)
    nothing = Recommendation(
        **{field.name: getattr(stated, field.name) for field in fields(Result)},
        new_years=None,
        candidates=(),
        assurance=study.assurance if any(map(is_risk_limit, resolved.limits)) else None,
        assurance_cost=None,
        share_ranges={},
        folds=0,
        split=study.split,
        tested_years=0,
    )
    stopped = clock.stopped or ("time-limit" if study.was_hurried else None)
    nothing = replace(nothing, method="recommend", seconds=clock.seconds(), tree=None)
    if (shares := shares_of(stated)) is None:
        return nothing
    trials = _candidates(study, shares)
    preferred = [*trials[1:], trials[0]]
    chosen = choose(preferred, study.scales, study.folds)
    new_years = None
    if chosen.fits and isinstance(resolved.objective, Risk):
        new_years = objective_on_new_years(preferred, study.scales, chosen).new_years()
    bound = _bound(study, trials)
    recommendation = replace(
        nothing,
        **{**figures_of(resolved, chosen.shares), "constraints": _constraints(chosen)},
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
        warnings=tuple(_warnings(study, chosen)),
    )
    if nothing.assurance and chosen.fits and chosen.is_assured:
        cost = max(resolved.sign * (chosen.objective - trials[0].objective), 0.0) + 0.0
        recommendation = replace(recommendation, assurance_cost=cost)
    for warning in recommendation.warnings:
        logger.warning(warning)
    return recommendation


def _candidates(study: Study, shares: Floats) -> list[Trial]:
    """One trial for each strategy with a portfolio that meets every constraint. The first is the
    problem as stated, with the best shares that anything has found for it."""
    resolved = study.resolved
    (strategy, *others) = study.strategies
    stated = next(iter(study.trials[strategy]), None)
    stated = stated or Trial(resolved, strategy, (), shares, {}, study.assurance)
    rest = [trial for s in others if (trial := best_trial(study.trials[s], study.scales))]
    found = [shares, *(trial.shares for trial in rest)]
    if study.exact and (exact := shares_of(study.exact)) is not None:
        found.append(exact)
    best = min(found, key=lambda shares: resolved.sign * resolved.objective.value(shares))
    return [replace(stated, shares=best), *rest]


def _bound(study: Study, trials: list[Trial]) -> float | None:
    """A bound beyond a known portfolio would show a fault in its proof."""
    if study.exact is None or (bound := study.exact.bound) is None:
        return None
    best = trials[0].objective
    beyond = study.resolved.sign * (bound - best)
    return None if beyond > CONTRADICTION * abs(best) else best if beyond > 0 else bound


def _gap(objective: float, bound: float) -> float | None:
    return abs((objective - bound) / objective) if objective else None if bound else 0.0


def _constraints(trial: Trial) -> tuple[AssuredConstraint, ...]:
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


def _exposed(exposure: Exposure) -> Flags:
    return exposure.selected & np.any(column_ranges(exposure.matrix), axis=0)


def _warnings(study: Study, chosen: Trial) -> list[str]:
    found = []
    tested = len(chosen.fits)
    assurance = percentage(study.assurance)
    if not tested:
        found.append(
            "No fold was finished, so there is no figure for new years, and no limit is assured. "
            "The figures on the given years look better than the portfolio is. Allow more time."
        )
    elif tested < len(study.folds):
        why = "were finished" if study.clock.stopped else "had a portfolio"
        found.append(
            f"Only {tested} of the {len(study.folds)} folds {why}, so the figures for new years "
            "rest on fewer years."
        )
    is_warned = False
    free = study.resolved.rules.lower < study.resolved.rules.upper
    for number, (name, risk, limit) in enumerate(chosen.risks):
        assert isinstance(risk, TailRisk)
        assert isinstance(risk.exposure, Exposure)
        years = risk.tail.most_exceeding
        contracts = int((free & _exposed(risk.exposure)).sum())
        if years < _TAIL_YEARS_PER_CONTRACT * contracts and not is_warned:
            is_warned = True
            found.append(
                f"The tail of the {name} has only {years:,} scenarios for {contracts:,} contracts, "
                "so the shares depend much on the luck of the sample. With "
                f"{_TAIL_YEARS_PER_CONTRACT * contracts:,} or more they are steadier: add years."
            )
        if limit is None or not tested:
            continue
        if chosen.excesses[number] > 0:
            why = "Allow more time" if study.clock.stopped else "Relax another constraint"
            found.append(
                f"The limit on the {name} holds on the given years, but no portfolio was found "
                f"that keeps it on new years with an assurance of {assurance}. {why}, raise the "
                "limit, or ask for less assurance."
            )
        elif chosen.estimates[number].at_most(study.assurance) is None:
            found.append(
                f"The years are too few to assure the limit on the {name} at {assurance}. It is "
                "set so that no tested year passes it."
            )
    return found
