"""The subtree kernel, set up against one target."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats
from bnc.core.polytopes import padded
from bnc.core.run import Run
from bnc.kernels import subtree
from bnc.kernels.decisions import CANDIDATE, CLOSED, NODES, WORK, WORK_AT_NODE, WORK_LIMIT
from bnc.kernels.hinge_lp import HARD_WEIGHT, exact_point, new_hinge_lp, one_sided_rows
from bnc.kernels.hinge_simplex import pivot_work, stall_limit
from bnc.kernels.node_lp import Question
from bnc.search.screen import Screen
from bnc.search.subproblem import Dive, Subproblem


@dataclass(frozen=True, eq=False)
class ScenarioSearch:
    """Is there a portfolio with an objective of `target` or less? Plain arrays, which can be
    sent to another process."""

    target: float
    question: Question
    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, run: Run, screens: list[Screen], target: float) -> "ScenarioSearch":
        region, steps = run.program.region, run.program.variables.steps
        rows, limits, scenario_of, masses, budgets, big_m = [], [], [], [], [], []
        counts = [screen.chance.tail.masses.size for screen in screens]
        for number, screen in enumerate(screens):
            chance, level = screen.chance, screen.chance.level(target)
            certain = chance.by_scenario(screen.least) > level
            live = np.flatnonzero((screen.caps >= level) & ~certain[chance.scenario_of])
            rows.append(padded(chance.losses[live], steps.size))
            limits.append(np.full(live.size, level))
            big_m.append(np.maximum(screen.caps[live] - level, 1 / HARD_WEIGHT))
            scenario_of.append(chance.scenario_of[live] + sum(counts[:number]))
            # Certain exceedances are paid for once, here, even if a path discards them too.
            masses.append(np.where(certain, 0.0, chance.tail.masses))
            budgets.append(chance.tail.budget - chance.tail.masses[certain].sum())
        integers = np.flatnonzero(steps)
        signs = np.tile([1.0, -1.0], integers.size)[:, None]
        ends = np.column_stack([region.upper[integers], -region.lower[integers]]).ravel()
        hard_rows, hard_limits = _hard_rows(run, target)
        question = Question(
            scenario_of=np.concatenate(scenario_of),
            first_row=np.searchsorted(np.concatenate(scenario_of), np.arange(sum(counts) + 1)),
            masses=np.concatenate(masses),
            chance_of=np.repeat(np.arange(len(screens)), counts),
            budgets=np.array(budgets),
            big_m=np.concatenate(big_m),
            integers=integers,
            steps=steps[integers],
        )
        return cls(
            target,
            question,
            np.vstack([*rows, signs * np.eye(steps.size)[integers.repeat(2)], hard_rows]),
            np.concatenate([*limits, ends, hard_limits]),
            region.lower,
            region.upper,
        )

    def diver(self) -> "Diver":
        return Diver(self)


def _hard_rows(run: Run, target: float) -> tuple[Floats, Floats]:
    """X, the CVaR cuts so far, and a linear objective's cutoff."""
    program = run.program
    region_rows, region_limits = one_sided_rows(program.region)
    cut_rows, cut_limits = run.cuts.rows()
    costs = np.zeros((0, region_rows.shape[1])) if program.cost is None else program.cost[None]
    rows = np.vstack([region_rows, padded(cut_rows, region_rows.shape[1]), costs])
    limits = [region_limits, np.nan_to_num(cut_limits, nan=target), np.full(len(costs), target)]
    return rows, np.concatenate(limits)


class Diver:
    """One thread's workspace for a search."""

    def __init__(self, search: ScenarioSearch) -> None:
        self.search = search
        self._lp = new_hinge_lp(search.rows, search.limits, search.lower, search.upper)
        self._workspace = subtree.new_workspace(search.question, self._lp, stall_limit(self._lp))
        self._unfinished_work = 0
        widths = (search.upper - search.lower)[search.question.integers] / search.question.steps
        self._deepest = search.question.big_m.size + (2 * widths + 2).sum() + 1

    def dive(self, subproblem: Subproblem, work: float) -> Dive:
        """Search for about `work`."""
        question, lp = self.search.question, self._lp
        pivots = 1 + int(work / pivot_work(lp))
        path = subproblem.path(room=int(min(pivots + 1, self._deepest)))
        counters = path.counters
        counters[WORK_LIMIT], counters[WORK_AT_NODE] = pivots, self._unfinished_work
        end = subtree.dive(question, lp, self._workspace, path)
        self._unfinished_work = counters[WORK_AT_NODE]
        return Dive(
            remainder=None if end == CLOSED else Subproblem.of(path),
            candidate=exact_point(lp) if end == CANDIDATE else None,
            nodes=int(counters[NODES]),
            work=float(counters[WORK] * pivot_work(lp)),
        )
