"""What earlier work has found out about a problem, in the user's units."""

from dataclasses import dataclass, field

from bnc.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class OpenSubproblems:
    """Every portfolio with an objective of `target` or better lies in one of the paths.

    `layout` identifies what the paths' codes refer to.
    """

    numbering: str
    target: float
    paths: list[tuple[Ints, Ints]]


@dataclass(frozen=True, kw_only=True, eq=False)
class WarmStart:
    """What is known of a problem before its run starts."""

    portfolios: list[Floats] = field(default_factory=list)  # shares that are worth a try
    bound: float | None = None
    nodes: int = 0
    open_subproblems: OpenSubproblems | None = None
