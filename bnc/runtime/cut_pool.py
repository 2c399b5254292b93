"""The cuts that enforce the convex risks of a run."""

import numpy as np

from bnc.arrays import Floats
from bnc.formulation.scaled_convex_risk import ScaledConvexRisk


class CutPool:
    """The cuts found so far, which every part of a run shares. It only grows."""

    def __init__(self, width: int) -> None:
        self.cuts: list[tuple[ScaledConvexRisk, Floats]] = []
        self._width = width
        self._seen: set[tuple[ScaledConvexRisk, bytes]] = set()

    def __len__(self) -> int:
        return len(self.cuts)

    def add(self, risk: ScaledConvexRisk, row: Floats) -> None:
        self.cuts.append((risk, row))

    def rows(self, count: int | None = None) -> tuple[Floats, Floats]:
        """The first `count` rows and their limits, which are NaN for the objective's."""
        cuts = self.cuts[:count]
        limits = np.array([risk.threshold(np.nan) for risk, _ in cuts])
        return np.array([row for _, row in cuts]).reshape(-1, self._width), limits

    def separate(
        self, risks: list[ScaledConvexRisk], x: Floats, objective: float
    ) -> list[ScaledConvexRisk]:
        """Add a cut for each risk that is over its threshold at `x`, and list those."""
        x = x[: self._width]
        added = []
        for risk in risks:
            row = risk.cut(x)
            excess = row @ x - risk.threshold(objective)
            if excess <= 2e-10 * (np.abs(row) @ np.abs(x)) + 1e-15:
                continue
            # A cut that the LP already has but breaks would be added for ever.
            if (key := (risk, (row.round(12) + 0.0).tobytes())) not in self._seen:
                self._seen.add(key)
                self.add(risk, row)
                added.append(risk)
        return added
