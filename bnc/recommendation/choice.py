"""Which candidate to recommend. Scores are noisy, so the default stays unless clearly beaten."""

from collections.abc import Sequence

from bnc.heuristics.smoothed_risk import Scale
from bnc.model.measures import Risk
from bnc.recommendation.estimates import Estimate
from bnc.recommendation.folds import Fold
from bnc.recommendation.trials import Trial, pooled

_CLEARLY = 2.5  # standard errors: with 7 rivals as good as the default, about 4% false switches


def best_trial(trials: Sequence[Trial], scales: Sequence[Scale]) -> Trial | None:
    """Pick the best trial of one strategy that is assured, or else the nearest to being so."""
    allowed = [trial for trial in trials if trial.is_allowed]
    assured = [trial for trial in allowed if trial.is_assured]
    if assured:
        return min(assured, key=lambda trial: trial.resolved.sign * trial.objective)
    return min(allowed, key=lambda trial: _excess(trial, scales), default=None)


def choose(trials: Sequence[Trial], scales: Sequence[Scale], folds: Sequence[Fold]) -> Trial:
    """Choose by the tests on `folds` among `trials`, which are in order of preference."""
    most_folds = max(len(trial.fits) for trial in trials)
    tested = [trial for trial in trials if len(trial.fits) == most_folds]
    assured = [trial for trial in tested if trial.is_assured]
    if not assured:
        return min(tested, key=lambda trial: _excess(trial, scales))
    default, *rivals = assured
    gains = {rival: _clear_gain(rival, default, scales, folds) for rival in rivals}
    best = max(rivals, key=gains.__getitem__, default=default)
    return best if gains.get(best, 0.0) > 0 else default


def objective_on_new_years(
    trials: Sequence[Trial], scales: Sequence[Scale], chosen: Trial
) -> Estimate:
    """Estimate the objective in a way that tests the choice too.

    Each fold gets the candidate that the other folds would choose, or if dated the earlier ones.
    """
    folds = list(chosen.fits)
    fits = {}
    is_dated = chosen.estimates[0].is_dated
    for number, fold in enumerate(folds):
        earlier = folds[:number]
        others = earlier if is_dated else earlier + folds[number + 1 :]
        fits[fold] = choose(trials, scales, others).fits.get(fold, chosen.fits[fold])
    return pooled(chosen.risks[0], 0, fits)


def _excess(trial: Trial, scales: Sequence[Scale]) -> float:
    """The most by which a risk is over its limit, as a part of that limit's room."""
    return max(excess / scale.room for excess, scale in zip(trial.excesses, scales, strict=True))


def _clear_gain(
    rival: Trial, default: Trial, scales: Sequence[Scale], folds: Sequence[Fold]
) -> float:
    """What `rival` gains in the objective, less what luck in the tests could explain."""
    shared = [fold for fold in folds if fold in rival.fits and fold in default.fits]
    if not shared:
        return 0.0
    ours = _estimates_on(rival, shared)
    theirs = _estimates_on(default, shared)
    errors = [our.error_of_difference(their) for our, their in zip(ours, theirs, strict=True)]
    if isinstance(default.resolved.objective, Risk):
        gain = theirs[0].value - ours[0].value
        error = errors[0]
    else:
        gain = default.resolved.sign * (default.objective - rival.objective)
        error = 0.0
    size = scales[0].room if default.risks[0].limit is None else abs(default.objective)
    # Luck in the test of a limit leaves it looser, which buys objective about in proportion.
    for named, luck, scale, excess in zip(
        default.risks, errors, scales, rival.excesses, strict=True
    ):
        may_bind = named.limit is not None and excess > -_CLEARLY * luck
        if may_bind:
            error = max(error, size * luck / scale.room)
    return gain - _CLEARLY * error


def _estimates_on(trial: Trial, folds: Sequence[Fold]) -> list[Estimate]:
    fits = {fold: trial.fits[fold] for fold in folds}
    return [pooled(named, number, fits) for number, named in enumerate(trial.risks)]
