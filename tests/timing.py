"""Puts a run at a chosen point when something happens, however fast or busy the machine is."""

import threading
import time
from functools import cache

from bnc.runtime.run import Run
from bnc.search.search_worker import SearchWorker
from tests.cases import case_of, gains
from tests.oracles import by_highs

BRANCHING = case_of(gains, 2, m=50, n=7, k=7)
"""With the fixture `unseeded`, every method has to branch on it, and the fast path to split."""


@cache
def branching_optimum():
    return by_highs(BRANCHING)


def wait_until(condition):
    """The suite's timeout ends a wait in vain."""
    while not condition():
        time.sleep(0.005)


def once_in_the_search(patch, action):
    """Call `action(run)` in the first run that has searched some nodes and has no proof yet."""
    count_nodes, first = Run.count_nodes, threading.Lock()

    def count_and_act(run, nodes):
        count_nodes(run, nodes)
        if run.nodes > 1 and not run.is_proven() and first.acquire(blocking=False):
            action(run)

    patch.setattr(Run, "count_nodes", count_and_act)


def once_work_is_shared(patch, action):
    """Call `action(run)` on the main thread, once other threads have a subproblem to take."""
    search_subtree, first = SearchWorker.search_subtree, threading.Lock()

    def act_and_search(worker, *given):
        run = worker._run
        if (
            threading.current_thread() is threading.main_thread()
            and run.open_subproblems
            and len(run.open_subproblems().paths) > 1
            and first.acquire(blocking=False)
        ):
            action(run)
        return search_subtree(worker, *given)

    patch.setattr(SearchWorker, "search_subtree", act_and_search)


class ManualTime:
    """Time for every `Clock`, which passes only when a test says so."""

    def __init__(self, patch):
        self.now = 0.0
        patch.setattr("bnc.runtime.clock.seconds_without_compilation", lambda: self.now)

    def advance(self, seconds):
        self.now += seconds
