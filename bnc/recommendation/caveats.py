"""The warnings of a recommendation: where its figures for new years deserve less trust."""

import numpy as np

from bnc.formatting import percentage
from bnc.matrices import column_ranges
from bnc.model.exposure import Exposure
from bnc.model.named_risks import NamedRisk
from bnc.model.tail_risks import TailRisk
from bnc.recommendation.study import Study
from bnc.recommendation.trials import Trial

_TAIL_YEARS_PER_CONTRACT = 2


def caveats(study: Study, chosen: Trial) -> list[str]:
    """List the warnings: first about the folds, and then about each risk."""
    found = [_about_folds(study, chosen)]
    has_short_tail = False  # which is said only of the first such risk
    for number, named in enumerate(chosen.risks):
        if not has_short_tail:
            about_tail = _about_a_short_tail(study, named)
            has_short_tail = about_tail is not None
            found.append(about_tail)
        if named.limit is not None and chosen.fits:
            found.append(_about_a_limit(study, chosen, number))
    return [warning for warning in found if warning is not None]


def _about_folds(study: Study, chosen: Trial) -> str | None:
    tested = len(chosen.fits)
    if not tested:
        return (
            "No fold was finished, so there is no figure for new years, and no limit is assured. "
            "The figures on the given years look better than the portfolio is. Allow more time."
        )
    if tested < len(study.folds):
        why = "were finished" if study.clock.stopped else "had a portfolio"
        return (
            f"Only {tested} of the {len(study.folds)} folds {why}, so the figures for new years "
            "rest on fewer years."
        )
    return None


def _about_a_short_tail(study: Study, named: NamedRisk) -> str | None:
    name, risk, _ = named
    assert isinstance(risk, TailRisk)
    assert isinstance(risk.exposure, Exposure)
    is_free = study.resolved.rules.lower < study.resolved.rules.upper
    has_losses = np.any(column_ranges(risk.exposure.matrix), axis=0)
    contracts = int((is_free & has_losses & risk.exposure.selected).sum())
    years = risk.tail.most_exceeding
    enough_years = _TAIL_YEARS_PER_CONTRACT * contracts
    if years >= enough_years:
        return None
    return (
        f"The tail of the {name} has only {years:,} scenarios for {contracts:,} contracts, "
        "so the shares depend much on the luck of the sample. With "
        f"{enough_years:,} or more they are steadier: add years."
    )


def _about_a_limit(study: Study, chosen: Trial, number: int) -> str | None:
    name = chosen.risks[number].name
    assurance = percentage(study.assurance)
    if chosen.excesses[number] > 0:
        remedy = "Allow more time" if study.clock.stopped else "Relax another constraint"
        return (
            f"The limit on the {name} holds on the given years, but no portfolio was found "
            f"that keeps it on new years with an assurance of {assurance}. {remedy}, raise the "
            "limit, or ask for less assurance."
        )
    if chosen.estimates[number].at_most(study.assurance) is None:
        return (
            f"The years are too few to assure the limit on the {name} at {assurance}. It is "
            "set so that no tested year passes it."
        )
    return None
