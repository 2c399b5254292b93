"""Best-bound search with exact LPs and no big-M on any scenario.

A node enforces some scenarios and discards others, and its bound is the optimum with the enforced
ones alone. That is far weaker than the fast path's bound, but no scale of the data can harm it.
"""

import heapq
import math
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.hinge_lp import one_sided_rows
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning
from bnc.search.exact.rational_lp import Vertex
from bnc.search.exact.rows import Rows
from bnc.tolerances import EXACT_SLACK, ROUNDING

BRIEF = 6e7
THOROUGH = 4e9
"""Work, in multiplications of machine words: some tenths of a second, and some tens of seconds."""

_MOST_CELLS = 20_000
_MET = 30 * EXACT_SLACK  # of its terms: a smaller excess is left to the check of the portfolio
_PART_OF_A_STEP = 1e-3  # a share that is known no better may be anywhere within its step
_MOST_ROUNDINGS = 5


@dataclass(frozen=True, eq=False)
class _Node:
    """A part of the tree, with a vertex that is optimal for some of its rows."""

    vertex: Vertex
    rows: Ints  # those that its decisions enforce
    discarded: tuple[tuple[int, ...], ...]  # scenarios, for each VaR


class _Paused(Exception):
    """The work is used up, or the run is over."""


def search_exactly(run: Run, work: float) -> None:
    """Prove what `work` allows, if the problem is small enough for exact LPs to be quick."""
    scaled = run.scaled
    cells = sum(risk.cells for risk in scaled.var_risks)
    is_small = scaled.region.lower.size <= tuning().most_exact_variables and cells <= _MOST_CELLS
    if is_small and not run.is_over():
        _ExactSearch(run, work).search()


class _ExactSearch:
    """Proves a bound for a run, and offers it the portfolios that turn up."""

    def __init__(self, run: Run, work: float) -> None:
        self._run = run
        scaled = run.scaled
        region = scaled.region
        identity = np.eye(scaled.region.lower.size)
        rows = Rows(len(identity))
        self._rows = rows
        always = [
            rows.add(identity, region.upper, widen=False),
            rows.add(-identity, -region.lower, widen=False),
            rows.add(*one_sided_rows(region)),
        ]
        if scaled.cost is not None:
            always.append(rows.add(scaled.cost[None], None))
        self._always = np.concatenate(always)
        self._scenario_rows = [rows.add(risk.losses, risk.limit) for risk in scaled.var_risks]
        corner = Vertex.below(np.append(scaled.objective_range[0], region.lower))
        root = _Node(corner, rows=self._always[:0], discarded=((),) * len(scaled.var_risks))
        self._order = count(0, -1)  # the newest first, in a tie
        self._open = [(-math.inf, next(self._order), root)]
        self._unsettled = math.inf  # the least bound of a leaf whose portfolio fell short of it
        self._work_left = work

    def search(self) -> None:
        """Expand the best node until the target is proven or the work is spent."""
        run = self._run
        while self._open:
            bound, _, node = self._open[0]
            if not bound <= run.target:
                break
            try:
                children = self._children(node)
            except _Paused:
                break
            heapq.heappop(self._open)
            run.count_nodes(1)
            for child in children:
                heapq.heappush(self._open, (child.vertex.point[0], next(self._order), child))
        least_open = self._open[0][0] if self._open else math.inf
        bound = min(least_open, self._unsettled)
        if bound < math.inf:
            bound -= ROUNDING * abs(bound)
        run.prove(min(bound, run.target))

    def _children(self, node: _Node) -> list[_Node]:
        """Solve a node, and return the nodes that take its place. A leaf offers its portfolio."""
        vertex = self._optimum(node)
        if vertex is None:
            return []
        node = replace(node, vertex=vertex)
        if children := self._split_on_a_scenario(node) or self._split_on_an_integer(node):
            return children
        self._run.offer(vertex.point[1:-1], is_exact=True)
        if vertex.point[0] > self._run.target:
            return []
        # The portfolio is refused, or worse than its vertex. Where huge terms cancel, an excess in
        # their last digits does that, and so does the rounding of the shares.
        if self._cuts_off_exactly(vertex):
            return [node]
        if children := self._split_on_a_scenario(node, is_strict=True):
            return children
        self._offer_with_room(node)
        if vertex.point[0] <= self._run.target:
            self._unsettled = min(self._unsettled, vertex.point[0])
        return []

    def _cuts_off_exactly(self, vertex: Vertex) -> bool:
        """Add each risk's cut that `vertex` breaks, however little. Tell whether there was one."""
        known = self._always.size
        for risk in self._run.scaled.convex_risks:
            row = self._rows.add(risk.cut(vertex.point[1:-1])[None], risk.limit)
            if self._rows.most_broken(row, vertex) is not None:
                self._always = np.append(self._always, row)
        return self._always.size > known

    def _offer_with_room(self, node: _Node) -> None:
        """Offer the node's best portfolio of those whose rows hold even when it is rounded.

        A huge share is rounded to its step, which the search has been too coarse to branch on.
        """
        run = self._run
        variables = self._run.scaled.variables
        sizes = np.abs(node.vertex.point[1:-1])
        is_unresolved = _MET * sizes > _PART_OF_A_STEP * variables.steps
        errors = np.maximum(ROUNDING * sizes, is_unresolved * variables.steps / 2)
        vertex: Vertex | None = node.vertex
        roundings = _MOST_ROUNDINGS if run.scaled.convex_risks else 1
        for _ in range(roundings):
            rows = self._rows.with_room_for(errors)
            numbers = np.append(self._always, node.rows)
            while vertex is not None and (row := rows.most_broken(numbers, vertex)) is not None:
                vertex = vertex.within(rows.in_integers(row))
            if vertex is None or run.offer(vertex.point[1:-1], is_exact=True):
                return
            rounded = variables.point_of(variables.shares_of(vertex.point[1:-1], is_exact=True))
            for risk in run.scaled.convex_risks:
                cut = self._rows.add(risk.cut(rounded)[None], risk.limit)
                self._always = np.append(self._always, cut)

    def _optimum(self, node: _Node) -> Vertex | None:
        """Solve a node's LP. Return None if it holds nothing that meets the run's target."""
        vertex: Vertex | None = node.vertex
        while vertex is not None and vertex.point[0] <= self._run.target:
            words = 4 + vertex.table[-1, -1].bit_length() / 64
            self._work_left -= vertex.table.size * words**2 + 10_000
            if self._work_left < 0 or self._run.is_over():
                raise _Paused
            row = self._rows.most_broken(np.append(self._always, node.rows), vertex)
            if row is None:
                row = self._new_cut(vertex)
            if row is None:
                return vertex
            vertex = vertex.within(self._rows.in_integers(row))
        return None

    def _new_cut(self, vertex: Vertex) -> int | None:
        """Add the cut of the first risk that `vertex` clearly breaks, and return its number."""
        z = vertex.point[0]
        x = vertex.point[1:-1]
        for risk in self._run.scaled.convex_risks:
            cut = risk.cut(x)
            terms = cut * x[: cut.size]
            threshold = risk.threshold(z)
            if terms.sum() - threshold > _MET * (np.abs(terms).sum() + abs(threshold)):
                self._always = np.append(self._always, self._rows.add(cut[None], risk.limit))
                return int(self._always[-1])
        return None

    def _split_on_a_scenario(self, node: _Node, is_strict: bool = False) -> list[_Node]:
        """Branch on the worst scenario of the first VaR that the vertex breaks, if there is one.

        With `is_strict`, an excess counts however small it is.
        """
        for number, risk in enumerate(self._run.scaled.var_risks):
            rows = self._scenario_rows[number]
            discarded = node.discarded[number]
            excesses, terms = self._rows.excesses(rows, node.vertex)
            if is_strict:
                excesses = terms * [node.vertex.breaks(self._rows.in_integers(row)) for row in rows]
            worst = risk.by_scenario(np.where(excesses > _MET * terms, excesses, 0.0))
            worst *= risk.tail.masses > 0
            worst[list(discarded)] = 0.0
            budget = risk.tail.budget - risk.tail.masses[list(discarded)].sum()
            if risk.tail.masses[worst > 0].sum() <= budget:
                continue
            too_heavy = (worst > 0) & (risk.tail.masses > budget)
            if too_heavy.any():
                return [replace(node, rows=np.append(node.rows, rows[too_heavy[risk.scenario_of]]))]
            scenario = int(worst.argmax())
            others = list(node.discarded)
            others[number] += (scenario,)
            return [
                replace(node, rows=np.append(node.rows, rows[risk.scenario_of == scenario])),
                replace(node, discarded=tuple(others)),
            ]
        return []

    def _split_on_an_integer(self, node: _Node) -> list[_Node]:
        """Branch on the variable off its grid whose step moves the objective most, if any is."""
        steps = self._run.scaled.variables.steps
        x = node.vertex.point[1:-1]
        counts = x / np.where(steps > 0, steps, np.inf)
        off_grid = np.abs(counts - np.rint(counts)) > _MET * np.abs(counts)
        if not off_grid.any():
            return []
        shares = self._run.scaled.variables.share_units.size
        effects = np.full(x.size, np.inf)  # an indicator comes before any step
        effects[:shares] = steps[:shares] * self._run.scaled.sizes[:shares]
        j = int(np.argmax(np.where(off_grid, effects, -1.0)))
        unit: Floats = 1.0 * (np.arange(x.size) == j)
        below = math.floor(counts[j])
        sides = self._rows.add(np.array([unit, -unit]), steps[j] * np.array([below, -below - 1.0]))
        return [replace(node, rows=np.append(node.rows, side)) for side in sides]
