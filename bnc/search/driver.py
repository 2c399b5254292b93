"""The one way in which a search is run to its end, with or without a log of its steps."""

import math
from collections.abc import Callable

from bnc.formulation.rotations import Rotations
from bnc.heuristics.discarding import DiscardingSearch
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.blocks import block_count, choose_rotations
from bnc.search.scheduler import Scheduler
from bnc.search.search_kind import SearchKind
from bnc.search.subproblem import Subproblem
from bnc.search.target_searches import TargetSearches

TreeKeeper = Callable[[Scheduler], bool]
"""Hands the top nodes of the tree to the scheduler, one after another, until it is to stop.

It returns True to have what is still open searched again from a new top.
"""

Start = tuple[Rotations | None, list[Subproblem]]
"""The rotations of a search, if it has any, and subproblems that cover what is left of it."""


def search_to_the_end(
    run: Run,
    kind: SearchKind,
    heuristic: DiscardingSearch,
    keep_tree: TreeKeeper,
    resumed: Start | None = None,
) -> None:
    """Show that no portfolio meets the run's target, which falls with each one that is found."""

    def search(start: Start, most_work: float = math.inf) -> bool:
        """False if `most_work` was too little."""
        rotations, subproblems = start
        searches = TargetSearches(run, kind, rotations)
        scheduler = Scheduler(run, heuristic, searches, subproblems, most_work)
        if keep_tree(scheduler):
            return search((rotations, scheduler.open.snapshot()))
        return run.is_over() or not scheduler.has_given_up

    if resumed:
        search(resumed)
        return
    blocks = max(map(block_count, run.scaled.var_risks), default=1) if kind.may_rotate else 1
    if blocks <= 2:  # two rotations beat one search only on a large tree
        most_work = tuning().work_before_two_rotations if blocks == 2 else math.inf
        if search(roots(None), most_work):
            return
    search(roots(choose_rotations(run)))


def roots(rotations: Rotations | None) -> Start:
    """The start of a search in which nothing is closed yet."""
    numbers = range(len(rotations)) if rotations else [None]
    return rotations, [Subproblem.node([], rotation) for rotation in numbers]
