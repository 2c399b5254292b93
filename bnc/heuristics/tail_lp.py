"""The LP behind the heuristics:  min z + Σ_i w_i (L_i x − z)⁺  over a region."""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_cvar import ScaledCVaR
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.box_lp import Polytope
from bnc.kernels.hinge_basis import exact_point
from bnc.kernels.hinge_dual import set_multipliers
from bnc.kernels.hinge_lp import (
    COST_ROW,
    EFFORT,
    HARD_WEIGHT,
    HingeLP,
    new_hinge_lp,
    one_sided_rows,
    set_weights,
    stall_effort,
)
from bnc.kernels.hinge_simplex import solve
from bnc.model.risk import largest
from bnc.runtime.run import Run

Weights = dict[ScaledVaR | ScaledCVaR, Floats]  # by row

_WORK_BETWEEN_CLOCK_CHECKS = 200_000_000
_CUTTING_EFFORT = 5e5  # rounds × contracts²: with many, cuts crawl, and SCIP has a better way
_TIE = 3e-11  # just above the noise in the LP's limits
_CALL_WORK = 3e5  # Python's own cost for a solve


class TailLP:
    """Minimises a weighted sum of the losses above z, with weights that the caller chooses.

    With w = mass / budget this is a CVaR; with w ≥ 1 the largest loss; w = 0 drops a scenario.

    That holds for the rows of `focus`, which is the objective unless a VaR constraint is named.
    The rows of the other VaRs are weighed against their limits. Convex risks hold by cuts.

    Only rows that have come above their threshold are in the LP, and each solve starts where the
    last one ended.
    """

    def __init__(self, run: Run, region: Polytope, focus: ScaledVaR | None = None) -> None:
        scaled = run.scaled
        self.run = run
        self.region = region
        self.work = 0.0
        self.focus = focus or scaled.objective_risk
        self.cutoff = np.inf  # on the objective, while a constraint is in focus
        self.row_losses: dict[ScaledVaR | ScaledCVaR, Floats] = {}
        self.has_converged = False
        self._on_objective = focus is None
        # Each batch is (rows over x and z, limits, the risk whose rows they are, their numbers).
        self._batches: list[tuple[Floats, Floats, ScaledVaR | ScaledCVaR | None, Ints]] = []
        self._present: dict[ScaledVaR | ScaledCVaR, Ints] = {}
        self._cuts_taken = 0
        self._built_for = (0, np.inf)
        self._lp: HingeLP | None = None
        self._descended: Floats | None = None
        self._add_hard(*one_sided_rows(region))
        if scaled.cost is not None and not scaled.cost[region.lower.size :].any():
            self._add_hard(scaled.cost[None, : region.lower.size], np.array([np.nan]))

    def solve(self, weights: Weights) -> Floats:
        """The minimiser, to within the LP's tie-breaking noise. `row_losses` are those at it."""
        run = self.run
        self._descended = None
        unweighed = [risk for risk in run.scaled.convex_risks if risk not in weights]
        unweighed = [risk for risk in unweighed if not risk.is_smooth]  # see `descend`
        rounds = 8 + _CUTTING_EFFORT / (self.region.lower.size + 10) ** 2
        broken: list[ScaledConvexRisk] = []
        while True:
            lp = self._current(weights)
            self._pivot_to_optimum(lp)
            point = exact_point(lp) if unweighed else lp.x.copy()
            x = point[:-1]
            z = point[-1]
            threshold = z if self._on_objective else self.cutoff
            # Most limits soon stop mattering, so the others are looked at only once those hold.
            broken = run.cuts.separate(broken, x, threshold) or run.cuts.separate(
                unweighed, x, threshold
            )
            added = len(broken)
            rounds -= added > 0
            for risk, row_weights in weights.items():
                added += self._add_missing(risk, row_weights, x, z)
            self.work += _CALL_WORK * (1 + len(unweighed))
            self.has_converged = not added
            if not added or rounds < 0 or run.clock.should_stop():
                return x

    def descend(self, weights: Weights, start: Floats) -> Floats:
        """After a solve, meet the smooth risks too, of which the LP has only the known cuts.

        Each VaR row with a weight is enforced. Nothing is done if the LP's own point will do, or
        if its value shows that there is no better portfolio to find.
        """
        from bnc.heuristics.smooth_optimum import SmoothDescent  # SciPy is slow to import

        run = self.run
        assert self._lp is not None
        point = exact_point(self._lp)
        x = point[:-1]
        z = point[-1]
        scaled = run.scaled
        is_within = all(risk.cut(x) @ x <= risk.threshold(z) for risk in scaled.smooth_risks)
        if is_within or z >= run.target:
            return x
        enforced = {risk: weights[risk] > 0 for risk in scaled.var_risks}
        descent = SmoothDescent(run, self.region, enforced)
        x = descent.optimum(start)
        self.work += descent.work
        places = [x, *descent.points_around(x)] if run.is_confined else [x]
        for place in places:
            for smooth_risk in scaled.smooth_risks:
                run.cuts.add(smooth_risk, smooth_risk.cut(place))
        if scaled.cvar_risks:  # their cuts must fit the new ones
            self.solve(weights)
        self._descended = x
        for risk in weights:
            self.row_losses[risk] = risk.row_losses(x)
        return x

    def point(self) -> Floats:
        """The exact x of the last solve or descent."""
        assert self._lp is not None
        return exact_point(self._lp)[:-1] if self._descended is None else self._descended

    def tight_cut(self) -> Floats | None:
        """Σ u_i L_i over the multipliers of the focus: the one CVaR cut that proves the optimum."""
        lp = self._lp
        start = 0
        assert lp is not None
        self._pivot_to_optimum(lp)
        set_multipliers(lp)
        combined = np.zeros(lp.x.size)
        multipliers = lp.rates[lp.slot_of]
        for rows, _, risk, _ in self._batches[: self._built_for[0]]:
            if risk is self.focus:
                combined += multipliers[start : start + len(rows)] @ rows
            start += len(rows)
        return combined[:-1] if abs(combined[-1] + 1) < 1e-10 else None

    def add_rows(self, risk: ScaledVaR | ScaledCVaR, chosen: Ints) -> None:
        in_focus = risk is self.focus
        rows = np.column_stack([risk.rows(chosen), np.full(chosen.size, -1.0 * in_focus)])
        limits = np.full(chosen.size, 0.0 if in_focus else risk.threshold(np.nan))
        self._batches.append((rows, limits, risk, chosen))
        self._present[risk] = np.append(self._present.get(risk, chosen[:0]), chosen)

    def _add_missing(
        self, risk: ScaledVaR | ScaledCVaR, weights: Floats, x: Floats, z: float
    ) -> int:
        losses = self.row_losses[risk] = risk.row_losses(x)
        self.work += 2 * losses.size * x.size
        threshold = z if risk is self.focus else risk.threshold(np.nan)
        if isinstance(risk, ScaledCVaR):  # a tie adds nothing to it, and at x = 0 every row ties
            threshold += _TIE
        missing = (losses >= threshold) & (weights > 0)
        missing[self._present.get(risk, [])] = False
        candidates = np.flatnonzero(missing)
        if candidates.size:
            if isinstance(risk, ScaledVaR):
                batch = 2 * risk.tail.most_exceeding
            else:
                batch = int(1.3 / weights[candidates].mean())
            self.add_rows(risk, candidates[largest(losses[candidates], batch + x.size + 10)])
        return candidates.size

    def _add_hard(self, rows: Floats, limits: Floats) -> None:
        """A limit of NaN stands for the objective: z, or else the cutoff."""
        on_z = np.isnan(limits) & self._on_objective
        rows = np.column_stack([rows, -1.0 * on_z])
        limits = np.where(on_z, 0.0, limits)
        self._batches.append((rows, limits, None, np.zeros(len(rows), dtype=np.int64)))

    def _current(self, weights: Weights) -> HingeLP:
        if (count := len(self.run.cuts)) > self._cuts_taken:
            rows, limits = self.run.cuts.rows(count)
            # While a CVaR objective has rows of its own, z is its VaR, which no cut bounds.
            wanted = ~(np.isnan(limits) & (self._on_objective and self.focus in weights))
            wanted[: self._cuts_taken] = False
            self._add_hard(rows[wanted], limits[wanted])
            self._cuts_taken = count
        if self._lp is None or self._built_for != (len(self._batches), self.cutoff):
            self._lp, self._built_for = self._build(), (len(self._batches), self.cutoff)
        by_batch = [
            np.full(chosen.size, HARD_WEIGHT) if risk is None else weights[risk][chosen]
            for _, _, risk, chosen in self._batches
        ]
        set_weights(self._lp, np.concatenate([*by_batch, [0.0]]))
        return self._lp

    def _build(self) -> HingeLP:
        least, most = self.run.scaled.objective_range
        limits = np.concatenate([batch[1] for batch in self._batches])
        limits[np.isnan(limits)] = min(self.cutoff, most)
        if isinstance(self.focus, ScaledVaR):
            least = self.focus.natural_bound
            most = self.focus.box_range[1].max()
        elif self.focus is not None:  # z is then a VaR, which may be far below the CVaR
            least = -most
        minus_z = np.append(
            np.zeros(self.region.lower.size), -1.0
        )  # as the cost row, it minimises z
        lp = new_hinge_lp(
            rows=np.vstack([*(batch[0] for batch in self._batches), minus_z]),
            limits=np.append(limits, 0.0),
            lower=np.append(self.region.lower, least - 1),
            upper=np.append(self.region.upper, most + 1),
        )
        lp.counters[COST_ROW] = limits.size
        lp.cost_multiplier[0] = 1.0
        if self._lp is not None:
            lp.vertex[:] = self._lp.vertex
        return lp

    def _pivot_to_optimum(self, lp: HingeLP) -> None:
        start = now = int(lp.counters[EFFORT])
        stalled = start + stall_effort(lp)
        finished = False
        while not finished and now < stalled:
            stop = min(now + _WORK_BETWEEN_CLOCK_CHECKS, stalled)
            finished = solve(lp, stop) or self.run.clock.should_stop()
            now = int(lp.counters[EFFORT])
        self.work += now - start
