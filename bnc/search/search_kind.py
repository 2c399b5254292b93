"""What differs between the searches by scenarios, by simplices, and with a log for a proof."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from bnc.arrays import Floats, Ints
from bnc.formulation.rotations import Rotations
from bnc.runtime.run import Run
from bnc.search.big_m.screening import Screening
from bnc.search.subproblem import LoggedSteps, Subproblem, SubtreeResult


class Worker(Protocol):
    """Anything that can search a subproblem for a given amount of work."""

    def search_subtree(self, subproblem: Subproblem, work: float) -> SubtreeResult: ...


class TargetSearch(Protocol):
    """The search for a portfolio that meets one target, ready for a kernel."""

    @property
    def target(self) -> float: ...

    def new_worker(self) -> Worker: ...


class Budgets(NamedTuple):
    """One VaR as a search sees it."""

    screening: Screening
    positions: Ints  # (scenarios,) the block of each, counted from the rotation's first
    allowed: Floats  # the mass that may exceed in the first block, in the first two, and so on
    blocks: int  # later ones are left out, which only relaxes the search


class SearchKind(Protocol):
    """The rows that a search works on, and what becomes of its candidates and its results."""

    @property
    def may_rotate(self) -> bool:
        """Whether a long tail is split into rotations."""

    @property
    def screens_by_pairs(self) -> bool:
        """Whether pairs of scenarios may lower the bounds on the losses."""

    @property
    def is_logged(self) -> bool:
        """Whether its subproblems carry the steps of a proof."""

    @property
    def cut_count(self) -> int:
        """How many cuts a search would now get as rows."""

    def screenings(self) -> list[Screening]:
        """For each VaR, bounds on its rows that hold at the run's target."""

    def search_at(self, target: float, budgets: list[Budgets]) -> TargetSearch:
        """The search for `target`, with an entry of `budgets` for each VaR."""

    def separate(self, candidate: Floats, target: float) -> Floats:
        """Cut off a kernel's point if it breaks a convex risk. Returns a start for polishing."""

    def prove(
        self, target: float, rotations: Rotations | None, steps: Sequence[LoggedSteps]
    ) -> None:
        """Record that a search for `target` has closed all its subproblems."""


class PlainKind:
    """A search on the run's own scaled rows, which leaves no record but its bound."""

    is_logged = False

    def __init__(
        self,
        run: Run,
        make: Callable[[Run, list[Budgets], float], TargetSearch],
        on_scenarios: bool = True,
    ) -> None:
        """A simplex's own vertices do better than pairs and rotations: those are `on_scenarios`."""
        self._run = run
        self._make = make
        self.may_rotate = on_scenarios
        self.screens_by_pairs = on_scenarios

    @property
    def cut_count(self) -> int:
        return len(self._run.cuts)

    def screenings(self) -> list[Screening]:
        return [Screening.of(self._run, var_risk) for var_risk in self._run.scaled.var_risks]

    def search_at(self, target: float, budgets: list[Budgets]) -> TargetSearch:
        return self._make(self._run, budgets, target)

    def separate(self, candidate: Floats, target: float) -> Floats:
        self._run.cuts.separate(self._run.scaled.convex_risks, candidate, target)
        return candidate

    def prove(
        self, target: float, rotations: Rotations | None, steps: Sequence[LoggedSteps]
    ) -> None:
        self._run.prove(target)
