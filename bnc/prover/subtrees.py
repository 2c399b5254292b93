"""A part of a proof's tree, and the thread that searches it and logs its steps."""

from dataclasses import dataclass, field

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.checker.proof_file import Kind
from bnc.fast_path.scenario_search import NODE_WORK, candidate_of
from bnc.kernels import decisions, subtree
from bnc.kernels.decisions import DEPTH, DISCARDED, ENFORCED, PENDING, Path
from bnc.kernels.hinge_lp import new_hinge_lp, stall_effort
from bnc.kernels.node_lp import NodeParams, new_node
from bnc.kernels.proof_log import BRANCH, CLOSE, KIND, ROW_COUNT, SUBJECT, TIGHTEN, Steps
from bnc.prover.scaled_statement import ScaledStatement, Search
from bnc.prover.spool import Block, joined, one_step

ROOM = 128  # decisions that one search may add to a path
_LOG_ROOM = 2**18  # rows
_MARGIN = 3.0  # the kernel allows for so many times its rounding, to leave room for the checker's


@dataclass(eq=False)
class Subtree:
    """The node at the end of a path, and the siblings that are pending along it.

    A step leaves out the weights that follow from the big-Ms, so the search must use exactly those
    that its logged steps give. They are kept for every open node.
    """

    rotation: int
    codes: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    marks: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    search: Search | None = None  # whose rows `big_ms` are for
    big_ms: Floats | None = None  # of each pending sibling's parent, and then of the node
    work_at_node: int = 0
    blocks: list[Block] = field(default_factory=list)
    given_away: list["Subtree"] = field(default_factory=list)

    def give_away(self) -> "Subtree | None":
        """The shallowest pending sibling, which a depth-first search would come to last."""
        if not (pending := np.flatnonzero(self.marks == PENDING)).size or self.big_ms is None:
            return None
        depth = pending[0]
        codes, marks = self.codes[: depth + 1], np.append(self.marks[:depth], ENFORCED)
        self.given_away.append(Subtree(self.rotation, codes, marks, self.search, self.big_ms[:1]))
        self.marks[depth], self.big_ms = DISCARDED, self.big_ms[1:]
        return self.given_away[-1]

    def all_blocks(self) -> list[Block]:
        """Its steps and those of the parts that it gave away, in depth-first order."""
        blocks, waiting = [], [self]
        while waiting:
            blocks += (part := waiting.pop()).blocks
            waiting += part.given_away
        return blocks


class LoggingWorker:
    """Runs the kernel on subtrees of one search, in a workspace for one thread."""

    def __init__(self, scaled: ScaledStatement, search: Search) -> None:
        self._scaled, self.search, arrays = scaled, search, search.arrays
        self._lp = lp = new_hinge_lp(arrays.rows, arrays.limits, arrays.lower, arrays.upper)
        lp.row_sizes[:] *= _MARGIN
        params, room = NodeParams(NODE_WORK, stall_effort(lp)), _LOG_ROOM + 4 * lp.limits.size
        self._node = new_node(arrays.problem, lp, params, room)
        self._stack = subtree.new_stack(arrays.problem, lp)

    def run(self, part: Subtree, work: float) -> tuple[int, Steps, Ints]:
        """Search on for about `work`. Returns how the kernel ended, its steps and its counters."""
        big_ms, counters = self._big_ms_of(part), np.zeros(5, dtype=np.int64)
        if len(self._stack.big_m) < part.marks.size + ROOM:  # it must never overflow
            shape = part.marks.size + 2 * ROOM, big_ms.shape[1]
            self._stack = self._stack._replace(big_m=np.empty(shape))
        self._stack.big_m[: len(big_ms) - 1], self._node.big_m[:] = big_ms[:-1], big_ms[-1]
        counters[[DEPTH, decisions.WORK_LIMIT]] = part.marks.size, 1 + int(work)
        counters[decisions.WORK_AT_NODE], self._node.log.used[:] = part.work_at_node, 0
        path = Path(np.pad(part.codes, (0, ROOM)), np.pad(part.marks, (0, ROOM)), counters)
        end = subtree.search_subtree(
            self.search.arrays.problem, self._lp, self._node, self._stack, path
        )
        part.codes, part.marks = path.codes[: counters[DEPTH]], path.marks[: counters[DEPTH]]
        part.search, part.big_ms, part.work_at_node = None, None, counters[decisions.WORK_AT_NODE]
        if end != decisions.CLOSED:
            parents = self._stack.big_m[: np.count_nonzero(part.marks == PENDING)]
            part.search, part.big_ms = self.search, np.vstack([parents, self._node.big_m])
        return end, self._logged_steps(), counters

    def candidate(self) -> Floats:
        return candidate_of(self.search.arrays.problem, self._lp, self._node)

    def _big_ms_of(self, part: Subtree) -> Floats:
        """For this search's rows and target, from the bounds on the losses that they stand for."""
        if part.search is self.search and part.big_ms is not None:
            return part.big_ms
        arrays = self.search.arrays
        if part.search is None or part.big_ms is None:
            return arrays.problem.big_m[None]
        former, big_ms = part.search.arrays, np.tile(arrays.problem.big_m, (len(part.big_ms), 1))
        _, here, there = np.intersect1d(arrays.live, former.live, True, return_indices=True)
        big_ms[:, here] = (part.big_ms[:, there] + former.limits[there]) - arrays.limits[here]
        return big_ms

    def _logged_steps(self) -> Steps:
        """In the statement's numbering and units, after a step that states their target."""
        log, search, scaled = self._node.log, self.search, self._scaled
        count, full, rows = log.used.tolist()
        heads, values = log.steps.heads[:, :count].copy(), log.steps.values[:count].copy()
        kinds, subjects, local = heads[KIND], heads[SUBJECT], log.steps.rows[:rows]
        tightenings = np.flatnonzero(kinds == TIGHTEN)
        tightened = local[np.cumsum(heads[ROW_COUNT])[tightenings] - 1]
        values[tightenings] += search.arrays.limits[tightened]
        values[tightenings] *= search.units[tightened]
        subjects[(kinds == CLOSE) | (kinds == TIGHTEN)] += bool(scaled.statement.var_tables)
        on_integers = np.flatnonzero((kinds == BRANCH) & (subjects < 0))
        on_scenarios = (kinds == BRANCH) & (subjects >= 0)
        subjects[on_scenarios] = scaled.first_row_of_scenario[subjects[on_scenarios]]
        for step in on_integers.tolist():
            code, integers = int(subjects[step]), scaled.lowest_steps.size
            subjects[step], above_lowest, is_up = decisions.integer_decision(
                code, PENDING, integers
            )
            kinds[step] = Kind.BRANCH_UP if is_up else Kind.BRANCH_DOWN
            values[step] = scaled.lowest_steps[subjects[step]] + above_lowest
        multipliers = log.steps.multipliers[:rows] / search.units[local]
        steps = Steps(
            heads, values, search.ids[log.steps.full[:full]], search.ids[local], multipliers
        )
        return joined([one_step(Kind.TARGET, value=search.arrays.target), steps])
