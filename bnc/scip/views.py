"""Between SCIP's variables and what plugins see: points one way, cuts the other."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bnc.arrays import Floats
from bnc.scip.expressions import ScipRow
from bnc.scip.extension.cut import CheckedCut, invalid
from bnc.scip.extension.point import Point, PointTables
from bnc.scip.master import Master
from bnc.scip.var_rows import VaRRows
from bnc.tolerances import INVALID_CUT, SCIP_NEGLIGIBLE


class View:
    """Shows plugins one VaR of a master, and turns their cuts into SCIP's rows.

    A problem without a VaR has a single view, of the shares alone.
    """

    def __init__(self, master: Master, rows: VaRRows | None) -> None:
        self.master = master
        self.rows = rows
        self.tables = PointTables(master.run, rows.var_risk if rows else None)
        self._incumbent: tuple[Floats, float, Floats] | None = None

    def point(self) -> Point:
        master = self.master
        rows = self.rows
        z, y = (rows.z_value(), rows.y_values) if rows else (0.0, lambda: np.zeros(0))
        return Point(
            self.tables, master.x_values(), z, y, master.model.getDepth(), master.log.on().data
        )

    def checked(self, cut: object, author: str) -> CheckedCut:
        scenarios = self.rows.var_risk.tail.masses.size if self.rows else 0
        return CheckedCut.of(cut, len(self.master.run.scaled.resolved.contracts), scenarios, author)

    def require_valid(self, cut: CheckedCut, author: str) -> None:
        """The incumbent is one feasible point, so it exposes many an invalid cut for free."""
        run = self.master.run
        if run.shares is None or run.best is None:
            return
        if self._incumbent is None or self._incumbent[0] is not run.shares:
            z = 0.0
            y = run.best[:0]
            if self.rows:
                var_risk = self.rows.var_risk
                losses = var_risk.by_scenario(var_risk.row_losses(run.best))
                threshold = var_risk.tail.value_at_risk(losses)
                y = 1.0 * ((losses > threshold) & (var_risk.tail.masses > 0))
                z = var_risk.threshold(threshold) * var_risk.unit
            self._incumbent = run.shares, z, y
        if cut.violation(*self._incumbent) > INVALID_CUT:
            raise invalid(author, cut, *self._incumbent)

    def row(self, cut: CheckedCut) -> ScipRow:
        master = self.master
        rows = self.rows
        units = master.run.scaled.variables.share_units
        variables = master.x[: units.size]
        coefficients = [*cut.shares * units]
        if rows:
            present = [i for i in cut.y if i in rows.y]
            variables += [rows.z, *(rows.y[i] for i in present)]
            coefficients += [cut.z * rows.unit * rows.var_risk.unit, *(cut.y[i] for i in present)]
        scale = max(map(abs, coefficients)) or 1.0
        values = np.array(coefficients) / scale
        least = cut.least / scale
        most = cut.most / scale
        # SCIP would drop a tiny coefficient of a y. Moving it to the limits keeps the cut valid.
        tiny = values * ((np.abs(values) < SCIP_NEGLIGIBLE) & (np.arange(values.size) > units.size))
        infinity = master.model.infinity()
        return ScipRow(
            variables,
            values - tiny,
            max(least - tiny[tiny > 0].sum(), -infinity),
            min(most - tiny[tiny < 0].sum(), infinity),
        )


class Views:
    """A view for each VaR. The plugins of one solve share them, and so their cached tables."""

    def __init__(self, master: Master) -> None:
        self._views = [View(master, rows) for rows in master.var_risks] or [View(master, None)]

    def __iter__(self) -> Iterator[View]:
        return iter(self._views)


def add_to_lp(model: Any, row: ScipRow, name: str, forced: bool, separator: Any = None) -> bool:
    """Hand a globally valid cut to SCIP. True if it shows the node to be infeasible."""
    settings = {"name": name, "lhs": row.least, "rhs": row.most, "local": False}
    if separator is None:
        lp_row = model.createEmptyRowUnspec(**settings)
    else:
        lp_row = model.createEmptyRowSepa(separator, **settings)
    model.cacheRowExtensions(lp_row)
    for variable, value in zip(row.variables, row.coefficients.tolist(), strict=True):
        if value:
            model.addVarToRow(lp_row, model.getTransformedVar(variable), value)
    model.flushRowExtensions(lp_row)
    infeasible = model.addCut(lp_row, forcecut=forced)
    if not infeasible:
        model.addPoolCut(lp_row)
    model.releaseRow(lp_row)
    return bool(infeasible)
