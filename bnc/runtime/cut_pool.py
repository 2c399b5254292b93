"""The CVaR cuts of a run."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_cvar import ScaledCVaR


class CutPool:
    """The CVaR cuts found so far, which every part of a run shares. It only grows."""

    def __init__(self, width: int) -> None:
        self.cuts: list[tuple[ScaledCVaR, Floats]] = []
        self._width = width
        self._seen: set[tuple[ScaledCVaR, bytes]] = set()

    def __len__(self) -> int:
        return len(self.cuts)

    def add(self, cvar_risk: ScaledCVaR, row: Floats) -> None:
        self.cuts.append((cvar_risk, row))

    def rows(self, count: int | None = None) -> tuple[Floats, Floats]:
        """The first `count` rows and their limits, which are NaN for the objective's."""
        cuts = self.cuts[:count]
        limits = np.array([cvar_risk.threshold(np.nan) for cvar_risk, _ in cuts])
        return np.array([row for _, row in cuts]).reshape(-1, self._width), limits

    def separate(
        self, cvar_risks: list[ScaledCVaR], x: Floats, objective: float
    ) -> list[ScaledCVaR]:
        """Add a cut for each CVaR that is over its threshold at `x`, and list those."""
        x = x[: self._width]
        added = []
        for cvar_risk in cvar_risks:
            row = cvar_risk.cut(x)
            excess = row @ x - cvar_risk.threshold(objective)
            if excess <= 2e-10 * (np.abs(row) @ np.abs(x)) + 1e-15:
                continue
            # A cut that the LP already has but breaks would be added for ever.
            if (key := (cvar_risk, (row.round(12) + 0.0).tobytes())) not in self._seen:
                self._seen.add(key)
                self.add(cvar_risk, row)
                added.append(cvar_risk)
        return added
