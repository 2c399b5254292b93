"""The incumbent and the proven bound of one solve, in the program's units."""

import logging
import math
from dataclasses import dataclass, field

from bnc.arrays import Floats
from bnc.core.clock import Clock
from bnc.core.program import Program, contains
from bnc.model.result import Progress

logger = logging.getLogger(__name__)

_GAP_FLOOR = 1e-3  # of the smallest contract's risk: a gap is relative to at least this
_RESOLUTION = 1e-7  # the smallest relative difference that we try to prove


@dataclass(eq=False)
class Run:
    """Methods report here. Nothing else decides what counts as a solution or as proven."""

    program: Program
    clock: Clock
    gap: float
    threads: int
    best: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    nodes: int = 0
    warnings: list[str] = field(default_factory=list)

    def offer(self, x: Floats) -> bool:
        """Check `x` on every scenario and constraint, and keep it if it is the best so far."""
        x = self.program.snap_to_box(x)
        value = self.program.value_at_risk(x)
        if not (value < self.objective and contains(self.program.region, x)):
            return False
        self.best, self.objective = x, value
        return True

    def prove(self, bound: float) -> None:
        """Record that no portfolio has a VaR below `bound`."""
        self.bound = max(self.bound, bound)

    def warn(self, message: str) -> None:
        logger.warning(message)
        self.warnings.append(message)

    def tolerance(self, objective: float) -> float:
        """How far below `objective` the bound may be for a proof."""
        least = _RESOLUTION * max(abs(objective), self.program.smallest_risk)
        return max(self.gap * self._gap_base(objective), least)

    @property
    def target(self) -> float:
        """T: if no portfolio has a VaR of T or less, the incumbent is optimal. It only falls."""
        if self.best is None:
            return math.inf
        # Just inside the tolerance, so that rounding cannot undo the proof.
        return self.objective - 0.999 * self.tolerance(self.objective)

    def is_proven(self) -> bool:
        return self.best is not None and self.objective - self.bound <= self.tolerance(
            self.objective
        )

    def is_over(self) -> bool:
        return self.is_proven() or self.clock.should_stop()

    def relative_gap(self, objective: float, bound: float) -> float:
        return max(objective - bound, 0.0) / self._gap_base(objective)

    def _gap_base(self, objective: float) -> float:
        return max(abs(objective), _GAP_FLOOR * self.program.smallest_risk)

    def progress(self) -> Progress:
        objective, unit = self.objective, self.program.loss_unit
        bound = min(self.bound, objective)
        return Progress(
            seconds=self.clock.seconds(),
            objective=objective * unit if math.isfinite(objective) else None,
            bound=bound * unit if math.isfinite(bound) else None,
            gap=self.relative_gap(objective, bound) if math.isfinite(objective - bound) else None,
            nodes=self.nodes,
        )
