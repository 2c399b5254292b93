"""How much work a search will take, from the searches at lower targets."""

import math

_STEEPENING = 1.15  # the curve's slope tends to rise with the target
_LEAST_RISE = math.log(1.5)  # between two trials, for the slope to mean anything
_LARGEST_EXPONENT = 100.0  # far beyond any run, and short of an overflow


class Forecast:
    """Extrapolates a tree's size, whose logarithm is nearly linear in the target.

    Until two trials have differed enough there is no slope, and every answer is infinite.
    """

    def __init__(self) -> None:
        self.slope: float | None = None
        self._trials: list[tuple[float, int]] = []  # targets and nodes
        self._last_target = math.nan
        self._last_work = math.nan

    def record(self, target: float, work: float, nodes: int) -> None:
        """Add a finished trial, and take the slope from the latest one that was enough smaller."""
        for earlier_target, earlier_nodes in reversed(self._trials):
            rise = math.log(nodes / earlier_nodes)
            if rise >= _LEAST_RISE and target > earlier_target:
                self.slope = _STEEPENING * rise / (target - earlier_target)
                break
        self._trials.append((target, nodes))
        self._last_target = target
        self._last_work = work

    def work_at(self, target: float) -> float:
        """Forecast the work of a search at `target`."""
        if self.slope is None:
            return math.inf
        exponent = self.slope * (target - self._last_target)
        return self._last_work * math.exp(min(exponent, _LARGEST_EXPONENT))

    def target_for(self, work: float) -> float:
        """Forecast the highest target whose search takes no more than `work`."""
        if self.slope is None:
            return math.inf
        return self._last_target + math.log(work / self._last_work) / self.slope
