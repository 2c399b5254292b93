"""How much work a search will take, from the searches at lower targets."""

import math

_STEEPENING = 1.15  # the curve's slope tends to rise with the target
_LEAST_RISE = math.log(1.5)  # between two trials, for the slope to mean anything


class Forecast:
    """Extrapolates a tree's size, whose logarithm is nearly linear in the target.

    Until two trials have differed enough there is no slope, and every answer is infinite.
    """

    def __init__(self) -> None:
        self.slope: float | None = None
        self._trials: list[tuple[float, int]] = []  # targets and nodes
        self._target = self._work = math.nan  # of the last trial

    def record(self, target: float, work: float, nodes: int) -> None:
        for earlier_target, earlier_nodes in reversed(self._trials):
            rise = math.log(nodes / earlier_nodes)
            if rise >= _LEAST_RISE and target > earlier_target:
                self.slope = _STEEPENING * rise / (target - earlier_target)
                break
        self._trials.append((target, nodes))
        self._target = target
        self._work = work

    def work_at(self, target: float) -> float:
        if self.slope is None:
            return math.inf
        return self._work * math.exp(min(self.slope * (target - self._target), 100.0))

    def target_for(self, work: float) -> float:
        if self.slope is None:
            return math.inf
        return self._target + math.log(work / self._work) / self.slope
