"""The optimum under smooth convex risks, by descent, and the cuts that prove it.

Cuts alone never reach the optimum of a curved risk, and with many contracts they crawl. But the
one cut that is taken at that optimum bounds the objective as well as the risk itself does.
"""

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.formulation.polytopes import padded, with_rows, with_variables
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk
from bnc.formulation.scaled_var import ScaledVaR
from bnc.formulation.scaling import power_of_two, scaled_region
from bnc.heuristics.augmented_lagrangian import Differentiable, nearest_point
from bnc.heuristics.smooth_program import SmoothProgram, minimiser
from bnc.kernels.box_lp import Polytope
from bnc.model.risk import largest
from bnc.runtime.run import Run

_SPARE_ROWS = 20  # of a VaR, beyond one for each variable
_MOST_RESCALINGS = 3
_FAR = 8.0  # a descent that changes the length of its point by this factor was badly scaled
_NEARBY = 1e-3  # of that length: a cut from so far off is too low by the square of this
_CALL_WORK = 3e5  # Python's own cost for a step


class SmoothDescent:
    """Minimises the run's objective over a region, within its convex risks and some VaR rows.

    Its variables are y = x / units, in which each contract adds about as much to a smooth risk.
    One more, the last, is the threshold of a VaR that is the objective.

    Attributes:
        work: Roughly what it has cost so far.
    """

    def __init__(self, run: Run, region: Polytope, enforced: dict[ScaledVaR, Flags]) -> None:
        """`enforced` marks, for each VaR, the rows that must stay within its threshold."""
        scaled = run.scaled
        self.work = 0.0
        self._run = run
        self._waiting = {risk: rows.copy() for risk, rows in enforced.items()}
        self._units = _units(run, region)
        least, most = scaled.objective_range if scaled.resolved.minimises_var else (0.0, 0.0)
        self._region = with_variables(scaled_region(region, self._units), least, most)

    def optimum(self, start: Floats) -> Floats:
        """The point where the descent from `start` ends. It misses limits that cannot be met."""
        risk = self._run.scaled.objective_risk
        threshold = risk.value_at_risk(start) if isinstance(risk, ScaledVaR) else 0.0
        y = np.append(start[: self._units.size] / self._units, threshold)
        y = np.clip(y, self._region.lower, self._region.upper)
        self._add_worst_rows(y, least_excess=-np.inf)
        y = self._descend(y)
        while self._add_worst_rows(y, least_excess=0.0) and not self._run.clock.should_stop():
            y = self._descend(y)
        return self._x(y)

    def points_around(self, x: Floats) -> list[Floats]:
        """A small step to either side of `x` in each variable.

        One cut bounds nothing where a share has no bound, as its slope is never exactly 0. The cuts
        at these points enclose `x`.
        """
        steps = np.diag(_NEARBY * _length(x / self._units) * self._units)
        return [*(x + steps), *(x - steps)]

    def _x(self, y: Floats) -> Floats:
        return y[:-1] * self._units

    def _add_worst_rows(self, y: Floats, least_excess: float) -> bool:
        """Bring in VaR rows that are further than this above their threshold. False if none is."""
        known = len(self._region.rows)
        for risk, is_waiting in self._waiting.items():
            excess = risk.row_losses(self._x(y)) - risk.threshold(y[-1])
            candidates = np.flatnonzero(is_waiting & (excess > least_excess))
            if not candidates.size:
                continue
            chosen = candidates[largest(excess[candidates], y.size + _SPARE_ROWS)]
            is_waiting[chosen] = False
            rows = padded(risk.rows(chosen) * self._units, y.size)
            rows[:, -1] = -1.0 * (risk.limit is None)
            self._region = with_rows(self._region, rows, -np.inf, risk.threshold(0.0))
        return len(self._region.rows) > known

    def _descend(self, y: Floats) -> Floats:
        region = self._region
        y = np.clip(nearest_point(region, y), region.lower, region.upper)
        for _ in range(_MOST_RESCALINGS):
            length = _length(y)
            y = self._descend_at_scale(y, length)
            if 1 / _FAR < _length(y) / length < _FAR or self._run.clock.should_stop():
                break
        return y

    def _descend_at_scale(self, y: Floats, length: float) -> Floats:
        """Descend in the variables that are not fixed, in units of `length`."""
        is_free = self._region.lower < self._region.upper
        if not is_free.any():
            return y

        def moved_to(point: Floats) -> Floats:
            moved = y.copy()
            moved[is_free] = point * length
            return moved

        def restated(function: Differentiable, size: float) -> Differentiable:
            def at(point: Floats) -> tuple[float, Floats]:
                value, gradient = function(moved_to(point))
                return value / size, gradient[is_free] * (length / size)

            return at

        limited = [risk for risk in self._run.scaled.convex_risks if risk.limit is not None]
        limits = [restated(self._excess(risk), abs(risk.limit or length)) for risk in limited]
        slope = float(np.linalg.norm(self._objective(y)[1][is_free])) or 1.0
        region = _over_free_variables(self._region, is_free)
        program = SmoothProgram(
            objective=restated(self._objective, slope * length),
            limits=limits,
            region=scaled_region(region, np.full(region.lower.size, length)),
        )
        return moved_to(minimiser(program, y[is_free] / length, self._run.clock))

    def _objective(self, y: Floats) -> tuple[float, Floats]:
        scaled = self._run.scaled
        self.work += _CALL_WORK + (len(self._region.rows) + y.size) * y.size**2
        if isinstance(risk := scaled.objective_risk, ScaledConvexRisk):
            gradient = self._cut(risk, y)
        elif scaled.cost is not None:
            gradient = np.append(scaled.cost[: self._units.size] * self._units, 0.0)
        else:
            gradient = np.append(np.zeros(self._units.size), 1.0)
        return float(gradient @ y), gradient

    def _excess(self, risk: ScaledConvexRisk) -> Differentiable:
        def excess(y: Floats) -> tuple[float, Floats]:
            cut = self._cut(risk, y)
            return float(cut @ y) - risk.threshold(np.nan), cut

        return excess

    def _cut(self, risk: ScaledConvexRisk, y: Floats) -> Floats:
        return np.append(risk.cut(self._x(y)) * self._units, 0.0)


def _units(run: Run, region: Polytope) -> Floats:
    """For each variable, the value at which it adds about 1 to the smooth risks."""
    scaled = run.scaled
    pairs = zip(scaled.risks, scaled.contract_sizes, strict=True)
    sizes = np.max([sizes for risk, sizes in pairs if risk in scaled.smooth_risks], axis=0)
    typical = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    sizes = np.append(sizes, np.zeros(region.lower.size - sizes.size))
    return 1 / power_of_two(np.where(sizes > 0, sizes, typical))


def _length(y: Floats) -> float:
    return float(power_of_two(np.linalg.norm(y)))


def _over_free_variables(region: Polytope, is_free: Flags) -> Polytope:
    """The region without its fixed variables, and without the rows that have no others."""
    fixed_part = region.rows[:, ~is_free] @ region.lower[~is_free]
    is_kept = region.rows[:, is_free].any(axis=1)
    return Polytope(
        lower=region.lower[is_free],
        upper=region.upper[is_free],
        rows=np.ascontiguousarray(region.rows[np.ix_(is_kept, is_free)]),
        row_lower=(region.row_lower - fixed_part)[is_kept],
        row_upper=(region.row_upper - fixed_part)[is_kept],
    )
