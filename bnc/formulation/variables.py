"""The solver's variables x: the scaled shares, perhaps a constant 1, rises and indicators."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.distances import Distances
from bnc.formulation.indicators import EITHER, Indicators
from bnc.formulation.polytopes import reach, with_rows, with_variables
from bnc.formulation.scaling import power_of_two, scaled_region
from bnc.kernels.box_lp import Polytope
from bnc.model.exposure import Exposure
from bnc.model.measures import Count, Distance
from bnc.model.resolved_problem import ResolvedProblem
from bnc.tolerances import COUNT_RELAXATION

_SNAP_TO_BOUND = 1e-13


class Variables:
    """The solver's variables and their region, and the way between them and the user's shares.

    Attributes:
        share_units: (n,) shares = x[:n] · share_units.
        width: How many variables are no indicators: the shares, the constant if a scenario has
            a limit of its own or the objective is a distance, and the rises of `Distances`.
        region: Over all the variables, without their integrality.
        outer: A superset of it over the first `width`, with few rows, for screening.
        steps: A variable must be a multiple of its step, unless that is 0.
        cost: A linear or count objective, in the user's units.
    """

    def __init__(
        self, resolved: ResolvedProblem, shares: Polytope, scale_shares: bool = True
    ) -> None:
        self._rules = resolved.rules
        n = shares.lower.size
        self.share_units = power_of_two(reach(shares)) if scale_shares else np.ones(n)
        exposures = [risk.exposure for risk in resolved.var_risks]
        has_offsets = any(isinstance(e, Exposure) and e.offsets is not None for e in exposures)
        self._constant = np.ones(int(has_offsets or isinstance(resolved.objective, Distance)))
        self._distances = Distances(
            resolved, with_variables(shares, self._constant, self._constant)
        )
        self._rise_units = self.share_units[self._distances.contracts]
        shares = self._distances.region()
        self.width = shares.lower.size
        indicators = Indicators(resolved, shares)
        self.indicators = indicators.meanings
        whole = np.ones(len(self.indicators))
        units = np.concatenate([self.share_units, self._constant, self._rise_units, whole])
        self.region = scaled_region(indicators.region(), units)
        self.outer = scaled_region(_with_counts_relaxed(resolved, shares), units[: self.width])
        steps = resolved.rules.step / self.share_units
        self.steps = np.concatenate([steps, np.zeros(self.width - n), whole])
        cost = indicators.cost()
        if isinstance(resolved.objective, Distance):
            cost[: self.width], cost[n] = self._distances.as_linear(resolved.objective)
        self.cost = cost * units

    def shares_of(self, x: Floats, is_exact: bool = False) -> Floats:
        """The shares nearest to `x` that each contract's own rules allow.

        Unless `x` is exact, what is within rounding of 0, a bound or a current share is put there.
        """
        n = self.share_units.size
        rules = self._rules
        lower = self.region.lower[:n]
        upper = self.region.upper[:n]
        noise = (
            (not is_exact)
            * _SNAP_TO_BOUND
            * np.clip(np.abs(x[:n]).max(), 1 / max(self.share_units.max(), 1.0), 1.0)
        )
        part = np.where(np.abs(x[:n]) < noise, 0.0, x[:n])
        part = np.where(part < lower + noise, lower, np.where(part > upper - noise, upper, part))
        shares = part * self.share_units
        moved = self._distances.contracts
        centres = self._distances.centres
        if moved.size:
            stays = np.abs(shares[moved] - centres) < noise * self._rise_units
            shares[moved[stays]] = centres[stays]
        for (contracts, side), value in zip(self.indicators, x[self.width :], strict=False):
            if value < 0.5 and side * shares[contracts[0]] > 0:
                shares[contracts] = 0.0
        short = np.abs(shares) < rules.min_line
        rounded = np.sign(shares) * rules.min_line * (2 * np.abs(shares) >= rules.min_line)
        return rules.on_grid(np.where(short, rounded, shares)) + 0.0

    def point_of(self, shares: Floats) -> Floats:
        on = [
            shares[contracts].any() if side == EITHER else side * shares[contracts[0]] > 0
            for contracts, side in self.indicators
        ]
        rises = self._distances.rises(shares) / self._rise_units
        return np.concatenate([shares / self.share_units, self._constant, rises, on])

    def with_integers_fixed(self, x: Floats) -> Polytope:
        """The region over the first `width` variables, where the integers are as in `x`."""
        region = self.region
        width = self.width
        fixed = self.steps[:width] > 0
        lower = np.where(fixed, x[:width], region.lower[:width])
        upper = np.where(fixed, x[:width], region.upper[:width])
        rows = region.rows[:, :width]
        taken = region.rows[:, width:] @ np.rint(x[width:])
        least = region.row_lower - taken
        most = region.row_upper - taken
        entries = np.count_nonzero(rows, axis=1)
        for row in np.flatnonzero(entries == 1):
            j = int(np.abs(rows[row]).argmax())
            ends = sorted((least[row] / rows[row, j], most[row] / rows[row, j]))
            lower[j], upper[j] = np.clip(ends, lower[j], upper[j])
        return Polytope(lower, upper, rows[entries > 1], least[entries > 1], most[entries > 1])


def _with_counts_relaxed(resolved: ResolvedProblem, region: Polytope) -> Polytope:
    """A long-only group that is a fraction f of its bounds uses at least f of a count."""
    for limit in resolved.limits:
        if isinstance(limit.measure, Count) and 0 <= limit.most < len(limit.measure.groups):
            row = np.zeros((1, region.lower.size))
            for group in limit.measure.groups:
                if (region.lower[group] >= 0).all() and region.upper[group].any():
                    row[0, group] = 1 / region.upper[group].sum()
            region = with_rows(region, row, -np.inf, np.floor(limit.most) * (1 + COUNT_RELAXATION))
    return region
