"""What a checkpoint or an earlier solve has found out about a problem, in the user's units."""

from dataclasses import dataclass, field, replace

from bnc.arrays import Floats, Ints
from bnc.formulation.rotations import Rotations


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSubproblems:
    """What a stopped search has left to do.

    Every portfolio with an objective of `target` or better lies in one of the paths. `numbering`
    identifies what the codes of their decisions refer to.
    """

    numbering: str
    target: float
    paths: list[tuple[Ints, Ints, int | None]]  # codes, marks and rotation
    rotations: Rotations | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class WarmStart:
    """The portfolios, bound and open subproblems that a run starts from."""

    portfolios: list[Floats] = field(default_factory=list)  # shares that are worth a try
    bound: float | None = None
    nodes: int = 0
    ignores_scaling: bool = False  # whether the proof so far may be false on badly scaled data
    open_subproblems: OpenSubproblems | None = None

    def for_bad_scaling(self) -> "WarmStart":
        """What of it can be believed for a badly scaled problem."""
        return WarmStart(portfolios=self.portfolios) if self.ignores_scaling else self

    def with_portfolio(self, shares: Floats | None) -> "WarmStart":
        return self if shares is None else replace(self, portfolios=[*self.portfolios, shares])
