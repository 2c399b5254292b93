"""Runs the search with a log of its steps, and writes the best bound that they show."""

import itertools
import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from bnc.checker.box import WIDEST, implied_box
from bnc.checker.proof_file import Kind
from bnc.checker.statement import Statement, risk_tables
from bnc.errors import InputError, listing
from bnc.formulation.rotations import Rotations
from bnc.heuristics.discarding import DiscardingSearch
from bnc.model.fingerprint import fingerprint
from bnc.model.resolved_problem import ResolvedProblem
from bnc.runtime.run import Run
from bnc.search.driver import search_to_the_end
from bnc.search.proof.cvar_cuts import add_best_cuts
from bnc.search.proof.logged_kind import ClosedSearch, LoggedKind
from bnc.search.proof.scaled_statement import ScaledStatement
from bnc.search.proof.screening_steps import ScreeningSteps
from bnc.search.proof.spool import Block, Spool, joined, one_step
from bnc.search.proof.tree import LoggedTree

ROUNDS = 4
"""Of `implied_box`, where the share bounds are loose or the data badly scaled."""

_BOX_MARGIN = 1e-12  # another checker may round otherwise
_LOOSE = 16  # a share bound beyond this is worth shrinking


def statement_of(resolved: ResolvedProblem, target: float, rounds: int) -> Statement:
    """The problem as the checker will state it.

    Raises:
        InputError: If a share has no bound that the checker can find.
    """
    tables = risk_tables(resolved)
    with np.errstate(all="ignore"):
        lower, upper = implied_box(resolved, tables, target, rounds)
        lower = np.maximum(lower - _BOX_MARGIN * np.abs(lower), resolved.rules.lower)
        upper = np.minimum(upper + _BOX_MARGIN * np.abs(upper), resolved.rules.upper)
    reaches = zip(resolved.contracts, np.maximum(-lower, upper), strict=True)
    if endless := [contract for contract, share in reaches if not share < WIDEST]:
        raise InputError(
            f"a proof needs bounds on the share of {listing(endless)}. Give a min_share and a "
            "max_share, or solve without a proof."
        )
    return Statement(resolved, tables, np.array([lower, upper]), cuts=0)


class ProofWriter:
    """Proves a run's incumbent again from the checker's statement, and writes the file."""

    def __init__(self, run: Run, heuristic: DiscardingSearch, path: Path) -> None:
        self._run = run
        self._heuristic = heuristic
        self._path = path
        resolved = run.scaled.resolved
        widest = np.abs([resolved.rules.lower, resolved.rules.upper]).max()
        self._rounds = ROUNDS if widest > _LOOSE or run.scaling_fault() else 0
        run.start_search()
        self._first_target = math.inf if run.best is None else run.target
        self._box_target = self._first_target * abs(run.scaled.unit)
        self._statement = statement_of(resolved, self._box_target, self._rounds)

    def prove(self, find_better_portfolio: Callable[[], bool]) -> None:
        """Leave the run with the bound of the file, and with no other.

        `find_better_portfolio` is the last resort in numerical trouble, and says if it has helped.
        """
        run = self._run
        run.leave_box()
        bound = float(min(self._statement.least_objective, self._box_target))
        run.prove(bound / abs(run.scaled.unit))
        self._scaled = ScaledStatement(self._statement, run)
        self._screening = ScreeningSteps(self._statement)
        with closing(Spool(self._path.parent)) as self._spool:
            kind = LoggedKind(run, self._scaled, self._screening, self._spool)
            try:
                if not run.is_over():
                    self._screening.by_linear_rows(run, self._scaled, self._first_target)
                self._search(kind)
                if not run.is_over() and find_better_portfolio():
                    self._search(kind)
            except KeyboardInterrupt:  # the second Ctrl-C
                run.clock.stop("interrupt")
            finally:
                self._write(kind.best)

    def _search(self, kind: LoggedKind) -> None:
        run = self._run
        scaled = self._scaled
        if run.is_over():
            return
        if self._statement.cvar_tables:
            x = (scaled.lower + scaled.upper) / 2
            if run.shares is not None:
                x[: run.shares.size] = run.shares / scaled.variable_units[: run.shares.size]
            hard = scaled.hard_rows(run.target, 0).polytope
            add_best_cuts(scaled, hard, run.target, x, run.clock)
        search_to_the_end(run, kind, self._heuristic, LoggedTree(run, kind))

    def _write(self, best: ClosedSearch | None) -> None:
        header = self._header(best.rotations if best else None)
        blocks = self._blocks(best) if best else []
        depth = max(steps.depth for steps in best.steps) if best else 0
        self._spool.write_proof(
            self._path,
            header,
            blocks,
            depth=depth + len(self._screening.certain),
            rows=self._statement.first_cut + len(self._scaled.cuts),
        )

    def _header(self, rotations: Rotations | None) -> dict[str, Any]:
        run = self._run
        resolved = run.scaled.resolved
        contracts = len(resolved.contracts)
        is_infeasible = run.best is None and run.bound == math.inf
        return {
            "problem": fingerprint(resolved),
            "shares": None if run.shares is None else run.shares.tolist(),
            "objective": None if run.shares is None else resolved.objective.value(run.shares),
            "bound": "infeasible" if is_infeasible else run.progress().bound,
            "box": {
                "lower": self._statement.lower[:contracts].tolist(),
                "upper": self._statement.upper[:contracts].tolist(),
                "target": self._box_target if math.isfinite(self._box_target) else None,
                "rounds": self._rounds,
            },
            "cuts": len(self._scaled.cuts),
            "rotations": None if rotations is None else _as_header(rotations),
        }

    def _blocks(self, search: ClosedSearch) -> list[Block]:
        """The cuts and the screening, and then each rotation's tree, depth first."""
        spool = self._spool
        blocks = [*map(spool.add, self._scaled.cut_steps)]
        blocks += map(spool.add, self._screening.before_trees())
        opening, closing_steps = self._screening.around_a_tree()
        end = spool.add(closing_steps)
        in_order = sorted(search.steps, key=lambda steps: steps.place)
        for rotation, parts in itertools.groupby(in_order, key=lambda steps: steps.place[0]):
            blocks.append(spool.add(joined([one_step(Kind.ROTATION, rotation), opening])))
            blocks += [block for part in parts for block in part.blocks]
            blocks.append(end)
        return blocks


def _as_header(rotations: Rotations) -> dict[str, Any]:
    return {
        "var": rotations.var_number,
        "quotas": rotations.quotas.astype(np.int64).tolist(),
        "block_of": rotations.block_of.tolist(),
    }
