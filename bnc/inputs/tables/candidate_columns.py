"""The numeric columns that may be contracts, and the figures by which they are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnc.arrays import Flags, Floats
from bnc.inputs.tables.name_hints import in_a_series
from bnc.inputs.tables.read_settings import ReadSettings

_SAMPLE_ROWS = 1000
BEYOND_CHANCE = 8  # rows that follow a pattern


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates:
    """The numeric columns of a table that would become its contracts."""

    names: list[str]
    matrix: Floats  # (rows, columns), all finite
    settings: ReadSettings
    has_years: bool  # another column holds the year or date
    has_events: bool  # a row is an event of a year, and not a scenario
    is_file: bool

    @cached_property
    def sample(self) -> Floats:
        """Evenly spaced rows, so that judging a large table takes no time."""
        return self.matrix[:: max(1, len(self.matrix) // _SAMPLE_ROWS)]

    @cached_property
    def sizes(self) -> Floats:
        """The mean magnitude of each column's values other than 0."""
        counts = np.count_nonzero(self.sample, axis=0)
        sizes: Floats = np.abs(self.sample).sum(axis=0) / np.maximum(counts, 1)
        return sizes

    @cached_property
    def ordered(self) -> Flags:
        """Which columns never rise, or never fall."""
        steps = np.diff(self.sample, axis=0)
        return np.asarray((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0))

    @cached_property
    def in_series(self) -> list[bool]:
        """Which names are formed like another candidate's."""
        return in_a_series(self.names)

    @cached_property
    def _sorted_sizes(self) -> Floats:
        return np.sort(self.sizes[self.sizes > 0])

    def relative_size(self, j: int) -> float:
        """Column j's size over the median size of the others; 1 if either is all zeros."""
        sizes = self._sorted_sizes
        if self.sizes[j] == 0 or sizes.size < 2:
            return 1.0
        middle = (sizes.size - 1) // 2
        return float(self.sizes[j] / sizes[middle + (sizes[middle] >= self.sizes[j])])

    def others(self, j: int) -> Floats:
        """The sample of the columns nearest to j."""
        return np.hstack([self.sample[:, max(0, j - 20) : j], self.sample[:, j + 1 : j + 21]])
