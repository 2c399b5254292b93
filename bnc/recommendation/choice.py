"""Which candidate to recommend. Scores are noisy, so the default stays unless clearly beaten."""

from collections.abc import Sequence

from bnc.heuristics.smoothed_risk import Scale
from bnc.model.measures import Risk
from bnc.recommendation.estimates import Estimate
from bnc.recommendation.folds import Fold
from bnc.recommendation.trials import Trial, pooled

_CLEARLY = 2.5  # standard errors: with 7 rivals as good as the default, about 4% false switches


def best_trial(trials: Sequence[Trial], scales: Sequence[Scale]) -> Trial | None:
    """Of one strategy: the best whose limits hold on new years, or else the nearest to that."""
    allowed = [trial for trial in trials if trial.is_allowed]
    if assured := [trial for trial in allowed if trial.is_assured]:
        return min(assured, key=lambda trial: trial.resolved.sign * trial.objective)
    return min(allowed, key=lambda trial: _excess(trial, scales), default=None)


def choose(trials: Sequence[Trial], scales: Sequence[Scale], folds: Sequence[Fold]) -> Trial:
    """Among `trials`, in order of preference, by their tests on `folds`."""
    most = max(len(trial.fits) for trial in trials)
    tested = [trial for trial in trials if len(trial.fits) == most]
    if not (assured := [trial for trial in tested if trial.is_assured]):
        return min(tested, key=lambda trial: _excess(trial, scales))
    default, *rivals = assured
    gains = {rival: _clear_gain(rival, default, scales, folds) for rival in rivals}
    best = max(rivals, key=gains.__getitem__, default=default)
    return best if gains.get(best, 0.0) > 0 else default


def objective_on_new_years(
    trials: Sequence[Trial], scales: Sequence[Scale], chosen: Trial
) -> Estimate:
    """Tests the choice too: each fold gets the candidate that the other folds would choose."""
    folds = list(chosen.fits)
    fits = {}
    is_dated = chosen.estimates[0].is_dated
    for number, fold in enumerate(folds):
        others = folds[:number] + ([] if is_dated else folds[number + 1 :])
        fits[fold] = choose(trials, scales, others).fits.get(fold, chosen.fits[fold])
    return pooled(chosen.risks[0], 0, fits)


def _excess(trial: Trial, scales: Sequence[Scale]) -> float:
    return max(excess / scale.room for excess, scale in zip(trial.excesses, scales, strict=True))


def _clear_gain(
    rival: Trial, default: Trial, scales: Sequence[Scale], folds: Sequence[Fold]
) -> float:
    """What `rival` gains in the objective, less what luck in the tests could explain."""
    shared = [fold for fold in folds if fold in rival.fits and fold in default.fits]
    if not shared:
        return 0.0
    pairs = [
        [pooled(named, number, {f: trial.fits[f] for f in shared}) for trial in (rival, default)]
        for number, named in enumerate(default.risks)
    ]
    errors = [ours.error_of_difference(theirs) for ours, theirs in pairs]
    if isinstance(default.resolved.objective, Risk):
        gain = pairs[0][1].value - pairs[0][0].value
        error = errors[0]
    else:
        gain = default.resolved.sign * (default.objective - rival.objective)
        error = 0.0
    size = scales[0].room if default.risks[0].limit is None else abs(default.objective)
    # Luck in the test of a limit leaves it looser, which buys objective about in proportion.
    for named, luck, scale, excess in zip(
        default.risks, errors, scales, rival.excesses, strict=True
    ):
        if named.limit is not None and excess > -_CLEARLY * luck:
            error = max(error, size * luck / scale.room)
    return gain - _CLEARLY * error
