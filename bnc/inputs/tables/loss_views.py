"""Find columns that are views of one loss, such as gross and net, by their names or values."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from bnc.arrays import Floats
from bnc.errors import listing
from bnc.inputs.tables.candidate_columns import BEYOND_CHANCE, Candidates
from bnc.inputs.tables.name_hints import view_of
from bnc.inputs.tables.oddities import Oddity, Verdict
from bnc.inputs.tables.read_settings import setting


def views_of_one_loss(candidates: Candidates) -> Oddity | None:
    """Columns that show one loss before and after insurance. Their sum means nothing."""
    names = candidates.names
    settings = candidates.settings
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for j, name in enumerate(names):
        if view := view_of(name):
            groups[view[1]][view[0]] = j
    for group in groups.values():
        chosen = sorted(group.values())
        if len(chosen) < 2 or all(settings.lists(names[j]) for j in chosen):
            continue
        are_spelt_out = sum(len(view) > 3 or view == "net" for view in group) > 1
        if are_spelt_out or _has_a_largest(candidates.sample[:, chosen]):
            return _as_views(candidates, chosen, "is one of several views", Verdict.ASK)
    is_open = 2 <= len(names) <= 4 and candidates.is_file and not any(candidates.in_series)
    if is_open and not any(map(settings.lists, names)) and _are_nested(candidates.sample):
        if not candidates.has_events and len(candidates.matrix) < BEYOND_CHANCE:
            return None
        verdict = Verdict.ASK if candidates.has_events else Verdict.WARN
        return _as_views(
            candidates, list(range(len(names))), "may be one of several views", verdict
        )
    return None


def _has_a_largest(views: Floats) -> bool:
    """Whether one column is at least each of the others in every row."""
    return bool(views.min() >= 0 and (views == views.max(axis=1)[:, None]).all(axis=0).any())


def _are_nested(views: Floats) -> bool:
    """Whether each column is a good part of the next larger one, in more rows than by chance."""
    views = views[views.any(axis=1)][:, np.argsort(views.sum(axis=0))]
    if views.min(initial=0) < 0 or len(views) < (BEYOND_CHANCE if views.shape[1] == 2 else 3):
        return False
    return all(
        (part <= whole).all()
        and 0.2 * whole.sum() < part.sum() < whole.sum()
        and np.ptp(part) * np.ptp(whole) > 0
        and np.corrcoef(part, whole)[0, 1] > 0.9
        for part, whole in pairwise(views.T)
    )


def _as_views(candidates: Candidates, chosen: list[int], what: str, verdict: Verdict) -> Oddity:
    names = tuple(candidates.names[j] for j in chosen)
    remedy = f"Leave out all but one with {setting('ignore', names[0])}."
    if candidates.has_years and len(names) == len(candidates.names):
        remedy = f"Choose the loss column with {setting('columns', {'loss': names[1]})}."
    finding = f"{what} of one loss ({listing(names)}), which must not be summed"
    return Oddity(names, f"column {names[0]!r}", finding, verdict, remedy, "they are contracts")
