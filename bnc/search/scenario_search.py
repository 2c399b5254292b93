"""The search that branches on scenarios, as the kernel's arrays for one target."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnc.arrays import Flags, Floats, Ints
from bnc.formulation.polytopes import padded
from bnc.kernels.box_lp import Polytope
from bnc.kernels.hinge_lp import HARD_WEIGHT, one_sided_rows
from bnc.kernels.node_lp import FeasibilityProblem
from bnc.runtime.run import Run
from bnc.search.search_kind import Budgets, Worker


class VaRTable(NamedTuple):
    """One VaR of a search. The last three are as in `Budgets`."""

    losses: Floats  # (rows, variables that carry losses)
    thresholds: Floats  # (rows,)
    loss_upper_bounds: Floats  # (rows,)
    scenario_of: Ints  # (rows,)
    masses: Floats  # (scenarios,)
    certain: Flags  # (scenarios,) those that exceed in every portfolio
    positions: Ints
    allowed: Floats
    blocks: int

    @classmethod
    def of(cls, budgets: Budgets, losses: Floats, thresholds: Floats) -> "VaRTable":
        """From the rows that `budgets` has screened, and where each begins to exceed."""
        screening = budgets.screening
        var_risk = screening.var_risk
        return cls(
            losses=losses,
            thresholds=thresholds,
            loss_upper_bounds=screening.loss_upper_bounds,
            scenario_of=var_risk.scenario_of,
            masses=var_risk.tail.masses,
            certain=var_risk.by_scenario(1.0 * (screening.least > thresholds)) > 0,
            positions=budgets.positions,
            allowed=budgets.allowed,
            blocks=budgets.blocks,
        )

    @classmethod
    def without_rows(cls) -> "VaRTable":
        """For a problem without a VaR. The kernel closes its nodes by a budget of 0."""
        return cls(
            losses=np.zeros((0, 0)),
            thresholds=np.zeros(0),
            loss_upper_bounds=np.zeros(0),
            scenario_of=np.zeros(0, dtype=np.int64),
            masses=np.zeros(1),
            certain=np.zeros(1, dtype=np.bool_),
            positions=np.zeros(1, dtype=np.int64),
            allowed=np.zeros(1),
            blocks=1,
        )

    def live_rows(self) -> Ints:
        """The rows that may exceed and need not, in the order of their blocks."""
        undecided = (~self.certain & (self.positions < self.blocks))[self.scenario_of]
        rows = np.flatnonzero((self.loss_upper_bounds >= self.thresholds) & undecided)
        return rows[np.argsort(self.positions[self.scenario_of[rows]], kind="stable")]

    def budgets_left(self) -> Floats:
        """For each run of blocks, what remains once its certain exceedances are paid for."""
        paid = np.bincount(self.positions, self.masses * self.certain, self.allowed.size)
        return self.allowed - np.cumsum(paid)


@dataclass(frozen=True, eq=False)
class ScenarioSearch:
    """The arrays that the kernel needs to look for a portfolio that meets `target`.

    They can be sent to another process.
    """

    target: float
    problem: FeasibilityProblem
    live: Ints  # the scenarios' rows that are in the LP, numbered through all the VaRs
    rows: Floats
    limits: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, run: Run, budgets: list[Budgets], target: float) -> "ScenarioSearch":
        """On the run's own rows. `budgets` has one entry for each VaR."""
        tables = []
        for part in budgets:
            var_risk = part.screening.var_risk
            thresholds = np.full(var_risk.row_count, var_risk.threshold(target))
            tables.append(VaRTable.of(part, var_risk.losses, thresholds))
        variables = run.scaled.variables
        hard = _hard_rows(run, target)
        return cls.assembled(target, tables, hard, variables.steps, variables.width)

    @classmethod
    def assembled(
        cls,
        target: float,
        tables: list[VaRTable],
        hard: Polytope,
        steps: Floats,
        lossless: int,
        least_big_m: float = 1 / HARD_WEIGHT,
    ) -> "ScenarioSearch":
        """From the VaRs and the `hard` rows, which have upper limits only.

        Args:
            steps: Of each variable, or 0 for a continuous one.
            lossless: The variables from this one on are in no VaR.
        """
        pairs = [(table, table.live_rows()) for table in tables]
        first_rows = _starts([len(table.losses) for table in tables])
        live = [own + first for (_, own), first in zip(pairs, first_rows, strict=True)]
        thresholds = np.concatenate([table.thresholds[own] for table, own in pairs])
        most = np.concatenate([table.loss_upper_bounds[own] for table, own in pairs])
        big_m = np.maximum(most - thresholds, least_big_m)
        problem = _feasibility_problem(pairs, big_m, steps, lossless)
        # Each integer variable has two rows, x ≤ · and −x ≤ ·, whose limits branching lowers.
        integers = problem.integers
        signs = np.tile([1.0, -1.0], integers.size)[:, None]
        grid_rows = signs * (integers.repeat(2)[:, None] == np.arange(steps.size))
        grid_limits = np.column_stack([hard.upper[integers], -hard.lower[integers]]).ravel()
        losses = [padded(table.losses[own], steps.size) for table, own in pairs]
        return cls(
            target=target,
            problem=problem,
            live=np.concatenate(live),
            rows=np.vstack([*losses, grid_rows, hard.rows]),
            limits=np.concatenate([thresholds, grid_limits, hard.row_upper]),
            lower=hard.lower,
            upper=hard.upper,
        )

    def new_worker(self) -> Worker:
        """A workspace in which one thread searches it."""
        from bnc.search.subtree_worker import SubtreeWorker

        return SubtreeWorker(self)


def _feasibility_problem(
    pairs: list[tuple[VaRTable, Ints]], big_m: Floats, steps: Floats, lossless: int
) -> FeasibilityProblem:
    """Number the scenarios and budgets through all the VaRs, each paired with its live rows."""
    scenario_of = []
    first_budget = []
    end_budget = []
    budget_rows = []
    scenario_count = budget_count = live_count = 0
    for table, own in pairs:
        runs = table.allowed.size
        scenario_of.append(table.scenario_of[own] + scenario_count)
        first_budget.append(table.positions + budget_count)
        end_budget += [budget_count + runs] * runs
        block_sizes = np.bincount(table.positions[table.scenario_of[own]], minlength=runs)
        budget_rows += [(live_count, live_count + end) for end in np.cumsum(block_sizes)]
        scenario_count += table.positions.size
        budget_count += runs
        live_count += own.size
    scenarios = np.concatenate(scenario_of)
    first_row, end_row = _row_ranges(scenarios, scenario_count)
    integers = np.flatnonzero(steps)
    return FeasibilityProblem(
        scenario_of=scenarios,
        first_row=first_row,
        end_row=end_row,
        # Certain exceedances are paid for once, in the budgets, even if a path discards them too.
        masses=np.concatenate([np.where(table.certain, 0.0, table.masses) for table, _ in pairs]),
        first_budget=np.concatenate(first_budget),
        budgets=np.concatenate([table.budgets_left() for table, _ in pairs]),
        end_budget=np.array(end_budget),
        budget_rows=np.array(budget_rows),
        big_m=big_m,
        integers=integers,
        steps=steps[integers],
        lossless=integers >= lossless,
    )


def _starts(sizes: list[int]) -> Ints:
    return np.cumsum([0, *sizes[:-1]])


def _row_ranges(scenario_of: Ints, scenarios: int) -> tuple[Ints, Ints]:
    """Where the rows of each scenario start and end. They are consecutive."""
    present, first, counts = np.unique(scenario_of, return_index=True, return_counts=True)
    starts = np.zeros(scenarios, dtype=np.int64)
    ends = np.zeros(scenarios, dtype=np.int64)
    starts[present] = first
    ends[present] = first + counts
    return starts, ends


def _hard_rows(run: Run, target: float) -> Polytope:
    """X, the cuts of the convex risks so far, and a linear objective's cutoff."""
    scaled = run.scaled
    region_rows, region_limits = one_sided_rows(scaled.region)
    width = region_rows.shape[1]
    cut_rows, cut_limits = run.cuts.rows()
    costs = np.zeros((0, width)) if scaled.cost is None else scaled.cost[None]
    rows = np.vstack([region_rows, padded(cut_rows, width), costs])
    limits = np.concatenate(
        [region_limits, np.nan_to_num(cut_limits, nan=target), np.full(len(costs), target)]
    )
    no_limits = np.full(limits.size, -np.inf)
    return Polytope(scaled.region.lower, scaled.region.upper, rows, no_limits, limits)
