"""What a checkpoint or an earlier solve has found out about a problem, in the user's units."""

from dataclasses import dataclass, field

from bnc.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSubproblems:
    """What a stopped search has left to do.

    Every portfolio with an objective of `target` or better lies in one of the paths. `numbering`
    identifies what the codes of their decisions refer to.
    """

    numbering: str
    target: float
    paths: list[tuple[Ints, Ints]]


@dataclass(frozen=True, kw_only=True, eq=False)
class WarmStart:
    """The portfolios, bound and open subproblems that a run starts from."""

    portfolios: list[Floats] = field(default_factory=list)  # shares that are worth a try
    bound: float | None = None
    nodes: int = 0
    open_subproblems: OpenSubproblems | None = None
