"""The search that shows, with a log of its steps, that no portfolio meets one target."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bnc.arrays import Floats
from bnc.checker.proof_file import Kind
from bnc.fast_path.search_worker import SUBTREE_WORK
from bnc.formulation.rotations import FIRST_BLOCKS, Rotations, more_blocks
from bnc.heuristics.discarding import DiscardingSearch
from bnc.kernels.decisions import CANDIDATE, CLOSED, NODES, WORK
from bnc.prover.cvar_cuts import add_best_cuts, add_cuts_at
from bnc.prover.scaled_statement import ScaledStatement, Search
from bnc.prover.spool import Block, Spool, joined, one_step
from bnc.prover.subtrees import ROOM, LoggingWorker, Subtree
from bnc.runtime.run import Run

_WHILE_OTHERS_WAIT = 1 / 16  # of the usual work between two looks at the other threads
_MOST_RETREATS = 60
_MOST_SMALL_GAINS = 100  # in a row: portfolios that only just meet the target, and resist polishing


class Attempt:
    """Open subtrees that threads search until all are closed. Its target only falls.

    Attributes:
        ceiling: The target is the run's, or this if that is lower. It is in the run's units.
        has_failed: Whether numerical trouble has ended it.
    """

    def __init__(
        self,
        run: Run,
        scaled: ScaledStatement,
        heuristic: DiscardingSearch,
        spool: Spool,
        rotations: Rotations | None,
        ceiling: float = math.inf,
    ) -> None:
        self._run, self._scaled, self._heuristic, self._spool = run, scaled, heuristic, spool
        self.rotations, self.ceiling, self.has_failed = rotations, ceiling, False
        self.work, self.nodes, self.depth, self.lowest_target = 0.0, 0, 0, math.inf
        self._roots = [Subtree(number) for number in range(len(rotations) if rotations else 1)]
        self._free, self._busy = self._roots[::-1], list[Subtree]()
        self._searches: dict[int, Search] = {}
        self._blocks = dict.fromkeys(range(len(self._roots)), FIRST_BLOCKS)
        self._workers: dict[int, LoggingWorker] = {}  # by thread
        self._retreats, self._small_gains, self._changed = 0, 0, threading.Condition()

    @property
    def is_closed(self) -> bool:
        return not (self._free or self._busy)

    def target(self) -> float:
        """In the statement's units. Without an incumbent, any portfolio would do."""
        run = self._run
        own = math.inf if run.best is None else min(run.target, run.lowest_target)
        return min(own, self.ceiling) * abs(run.scaled.unit)

    def blocks(self) -> list[Block]:
        """The steps of its trees, once it is closed."""
        blocks, (first, last) = [], self._scaled.screening.around_a_tree()
        end = self._spool.add(last)
        for root in self._roots:
            start = self._spool.add(joined([one_step(Kind.ROTATION, root.rotation), first]))
            blocks += [start, *root.all_blocks(), end]
        return blocks

    def advance(self, work: float) -> None:
        """Search on for about `work`, on all threads."""
        until, threads = self.work + work, self._run.threads
        with ThreadPoolExecutor(threads) as pool:
            helpers = [pool.submit(self._search, thread, until) for thread in range(1, threads)]
            self._search(0, until)
            for helper in helpers:
                helper.result()

    def _search(self, thread: int, until: float) -> None:
        part = None
        try:
            while part := self._exchange(part, until):
                work = SUBTREE_WORK * (_WHILE_OTHERS_WAIT if self._is_wanted() else 1)
                if not self._search_once(thread, part, work):
                    self._close(part)
                    part = None
        except BaseException:
            with self._changed:
                self.has_failed = True
                self._changed.notify_all()
            raise

    def _is_wanted(self) -> bool:
        return len(self._free) + len(self._busy) < self._run.threads

    def _close(self, part: Subtree) -> None:
        with self._changed:
            self._busy.remove(part)
            if all(other.rotation != part.rotation for other in self._free + self._busy):
                self._searches.pop(part.rotation, None)

    def _exchange(self, part: Subtree | None, until: float) -> Subtree | None:
        """Share a thread's subtree with idle threads, and give it the one to go on with."""

        def is_over() -> bool:
            return (
                self.is_closed
                or self.has_failed
                or self.work >= until
                or self._run.clock.should_stop()
            )

        with self._changed:
            if part:
                if self._is_wanted() and (sibling := part.give_away()):
                    self._free.append(sibling)
                self._busy.remove(part)
                self._free.append(part)
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._free or is_over())
            if is_over():
                self._changed.notify_all()
                return None
            self._busy.append(self._free.pop())
            return self._busy[-1]

    def _search_once(self, thread: int, part: Subtree, work: float) -> bool:
        """False if the subtree is closed."""
        search, worker = self._current(part.rotation), self._workers.get(thread)
        if worker is None or worker.search is not search:
            worker = self._workers[thread] = LoggingWorker(self._scaled, search)
        start = part.marks.size
        end, steps, counters = worker.run(part, work)
        part.blocks.append(self._spool.add(steps))
        self._run.count_nodes(int(counters[NODES]))
        with self._changed:
            self.work += counters[WORK] + (end == CANDIDATE) * SUBTREE_WORK / 20
            self.nodes += int(counters[NODES])
            self.depth = max(self.depth, start + ROOM + len(self._scaled.screening.certain))
            self.lowest_target = min(self.lowest_target, search.arrays.target)
        if end == CANDIDATE:
            self._hand_in(worker.candidate(), part.rotation, search)
        return end != CLOSED

    def _current(self, rotation: int) -> Search:
        """A new object means that the search has become stricter."""
        target, blocks, search = self.target(), self._blocks[rotation], self._searches.get(rotation)
        if search is None or self._is_outdated(search, rotation):
            search = self._scaled.search(target, self.rotations, rotation, blocks)
            self._searches[rotation] = search
        return search

    def _is_outdated(self, search: Search, rotation: int) -> bool:
        has_more = self._blocks[rotation] > search.blocks or len(self._scaled.cuts) > search.cuts
        return has_more or self.target() < search.arrays.target

    def _hand_in(self, x: Floats, rotation: int, search: Search) -> None:
        """It lowers the target, or yields a cut, or calls for more blocks, or is no solution."""
        scaled, run, statement = self._scaled, self._run, self._scaled.statement
        add_cuts_at(scaled, x)
        if statement.cvar_tables and not statement.var_tables:
            hard, is_fixed = scaled.hard_rows(search.arrays.target, 0)[0], scaled.steps > 0
            hard = hard._replace(
                lower=np.where(is_fixed, x, hard.lower), upper=np.where(is_fixed, x, hard.upper)
            )
            best = add_best_cuts(scaled, hard, search.arrays.target, x, run.clock)
            x = x if best is None else best
        before = run.objective
        self._heuristic.improve(run.scaled.variables.point_of(scaled.shares_of(x)))
        with self._changed:
            if run.objective < before:
                is_small = before - run.objective < 2 * run.tolerance(run.objective)
                self._small_gains = (self._small_gains + 1) * is_small
                self.has_failed |= self._small_gains == _MOST_SMALL_GAINS
            if self._is_outdated(search, rotation):
                return
            if search.blocks < len(self._roots):
                self._blocks[rotation] = more_blocks(search.blocks)
            elif run.best is None or self._retreats == _MOST_RETREATS:
                self.has_failed = True
            else:  # numerical trouble, which a lower target gets away from
                retreat = 2**self._retreats * run.tolerance(run.objective) / 2000
                self.ceiling = search.arrays.target / abs(run.scaled.unit) - retreat
                self._retreats += 1
