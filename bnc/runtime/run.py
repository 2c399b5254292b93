"""The incumbent and the proven bound of one solve, in the scaled problem's units."""

import logging
import math
import threading
from collections.abc import Callable

from bnc.arrays import Floats
from bnc.formulation.conditioning import ScalingFault, scaling_fault
from bnc.formulation.near_miss import moved_within_limits
from bnc.formulation.objective_scale import NearZero
from bnc.formulation.scaled_problem import ScaledProblem
from bnc.results.result import Approximation, Progress
from bnc.results.tree import Tree
from bnc.runtime.clock import Clock
from bnc.runtime.cluster import Cluster
from bnc.runtime.cut_pool import CutPool
from bnc.runtime.warm_start import OpenSubproblems, WarmStart
from bnc.tolerances import (
    COARSEST_RESOLUTION,
    CONTRADICTION,
    GAP_FLOOR,
    RESOLUTION,
    SCIP_RESOLUTION,
    SCIP_SMALLEST_STEP,
    WHOLE_NUMBER,
)

logger = logging.getLogger(__name__)


class Run:
    """The incumbent and the proven bound of one solve, which all its threads share.

    Methods report here, through `offer` and `prove`. Nothing else decides what counts as a
    solution or as proven.
    """

    def __init__(self, scaled: ScaledProblem, clock: Clock, gap: float, threads: int) -> None:
        self.scaled = scaled
        self.clock = clock
        self.gap = gap
        self.threads = threads
        self.cuts = CutPool(scaled.variables.width)
        self.best: Floats | None = None  # over all the variables
        self.shares: Floats | None = None
        self.objective = math.inf
        self._bound = -math.inf
        self.is_confined = False  # to a box of our choosing, outside which `bound` says nothing
        self._has_left_box = False
        self.lowest_target = math.inf  # the target can rise, as the objective moves away from 0
        self._near_zero = NearZero(scaled.smallest_size, is_zero=True)  # the incumbent's
        self._resolution = RESOLUTION
        self.nodes = 0
        self.warnings: list[str] = []
        self._asides: set[str] = set()
        self.idle_plugins: list[str] | None = None  # None until SCIP has run
        self.warm_start = WarmStart()
        self.open_subproblems: Callable[[], OpenSubproblems] | None = (
            None  # set by a search that can be saved
        )
        self.cluster: Cluster | None = None
        self.is_saved = False  # to a checkpoint
        self.records_tree = False
        self.tree: Tree | None = None
        self.approximation: Approximation | None = None
        self._lock = threading.RLock()

    def offer(self, x: Floats, is_exact: bool = False) -> bool:
        """Check `x` on the full, original data, and keep it if it is the best so far."""
        resolved = self.scaled.resolved
        shares = self.scaled.variables.shares_of(x, is_exact)
        value = self._value_of(shares)
        if not value < self.objective:
            return False
        if not resolved.allows(shares):
            if (moved := moved_within_limits(resolved, shares)) is None:
                return False
            shares = moved
            value = self._value_of(shares)
        near_zero = self.scaled.objective_scale.near(shares, value)
        with self._lock:
            if not value < self.objective:
                return False
            self.best = self.scaled.variables.point_of(shares)
            self.shares = shares
            self._near_zero = near_zero
            self.objective = value
            self.lowest_target = min(self.lowest_target, self.target)
        return True

    def _value_of(self, shares: Floats) -> float:
        return self.scaled.resolved.objective.value(shares) / self.scaled.unit

    @property
    def small(self) -> float:
        """The size below which an objective is not resolved any finer. See `ObjectiveScale`."""
        size, is_zero = self._near_zero
        if is_zero:
            return size
        return min(size, abs(self.objective) * max(self.gap, COARSEST_RESOLUTION) / RESOLUTION)

    def start_search(self) -> None:
        """No node is closed yet, so the targets of earlier incumbents no longer matter."""
        self.lowest_target = math.inf if self.best is None else self.target

    def forget_incumbent(self) -> None:
        self.best = None
        self.shares = None
        self.objective = math.inf

    def prove(self, bound: float) -> None:
        """Record that no portfolio has an objective below `bound`."""
        if self.scaled.counts and math.isfinite(bound):
            bound = math.ceil(bound - WHOLE_NUMBER)
        with self._lock:
            self._bound = max(self._bound, bound)

    @property
    def bound(self) -> float:
        """No portfolio has an objective below this."""
        return self._bound

    def withdraw_bound(self, sure: float = -math.inf) -> None:
        """Go back to a bound that is `sure`, when the later ones turn out not to be."""
        self._bound = min(self._bound, sure)

    def leave_box(self) -> None:
        """From now on the bound is for the true region."""
        self.withdraw_bound()
        self.is_confined = False
        self._has_left_box = True

    def scaling_fault(self) -> ScalingFault | None:
        """Why a bound from SCIP cannot be believed, given the incumbent. None if it can."""
        return scaling_fault(self.scaled, self.objective_size)

    @property
    def is_badly_scaled(self) -> bool:
        """Whether floating point may fail to prove it, even if SCIP's bound can be believed."""
        return bool(self.scaling_fault()) or self.scaled.spread < SCIP_SMALLEST_STEP

    @property
    def objective_size(self) -> float:
        """What the finest gap is relative to: the objective, or near 0 its own terms."""
        return max(0.0 if self.best is None else abs(self.objective), self.small)

    def accept_scip_resolution(self) -> None:
        """Count a finer gap as met at the one that SCIP's tolerances can reach."""
        self._resolution = SCIP_RESOLUTION

    @property
    def is_contradicted(self) -> bool:
        """Whether the bound is beyond the incumbent, which shows a fault in the proof."""
        return self._bound > self.objective + CONTRADICTION * self.objective_size

    def discard_contradicted_proof(self) -> None:
        if self.is_contradicted:
            self.warn(
                "The proof was discarded: its bound was beyond a known portfolio's objective."
            )
            self._bound = -math.inf if self._has_left_box else self.scaled.objective_range[0]

    def count_nodes(self, nodes: int) -> None:
        with self._lock:
            self.nodes += nodes

    @property
    def explains_lack_of_proof(self) -> bool:
        """Whether one of its warnings says why it may end without a proof."""
        return not self._asides.issuperset(self.warnings)

    def warn_aside(self, message: str) -> None:
        """Of something that does not stand in the way of a proof."""
        self._asides.add(message)
        self.warn(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            logger.warning(message)
            self.warnings.append(message)

    def tolerance(self, objective: float) -> float:
        """How far below `objective` the bound may be for a proof."""
        least = self._resolution * max(abs(objective), self.small)
        if not self._near_zero.is_zero:
            least = min(least, COARSEST_RESOLUTION * abs(objective))
        return max(self.gap * self._gap_base(objective), least)

    @property
    def target(self) -> float:
        """T: if no portfolio has an objective of T or less, the run is done."""
        with self._lock:  # so that the objective and its tolerance are of the same incumbent
            objective = self.objective
            if math.isinf(objective):
                return math.inf if self._has_left_box else self.scaled.objective_range[1]
            # Just inside the tolerance, so that rounding cannot undo the proof.
            return objective - 0.999 * max(self.tolerance(objective), self.scaled.counts)

    def is_proven(self) -> bool:
        """That the incumbent is optimal, or that there is no portfolio at all."""
        if math.isinf(self.objective):
            return self.bound >= self.target
        with self._lock:
            return self.objective - self.bound <= self.tolerance(self.objective)

    def is_over(self) -> bool:
        return self.is_proven() or self.clock.should_stop()

    def _gap_base(self, objective: float) -> float:
        if self._near_zero.is_zero or objective == 0:
            return max(abs(objective), GAP_FLOOR * self.small)
        return abs(objective)

    def in_users_units(self, value: float) -> float | None:
        return value * self.scaled.unit + 0.0 if math.isfinite(value) else None

    def progress(self) -> Progress:
        objective = self.objective
        bound = -math.inf if self.is_confined else min(self.bound, objective)
        has_gap = math.isfinite(objective) and math.isfinite(bound)
        return Progress(
            seconds=self.clock.seconds(),
            objective=self.in_users_units(objective),
            bound=self.in_users_units(bound),
            gap=float(objective - bound) / self._gap_base(objective) if has_gap else None,
            nodes=self.nodes,
        )
