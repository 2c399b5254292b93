"""Search for the proof of a run's incumbent, and write the best bound that has one."""

import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from bnc.checker.box import WIDEST, implied_box
from bnc.checker.statement import Statement, risk_tables
from bnc.errors import InputError, listing
from bnc.fast_path.blocks import WORK_BEFORE_TWO_ROTATIONS, block_count, choose_rotations
from bnc.fast_path.forecast import Forecast
from bnc.formulation.rotations import Rotations
from bnc.heuristics.discarding import DiscardingSearch
from bnc.model.fingerprint import fingerprint
from bnc.model.resolved_problem import ResolvedProblem
from bnc.prover.attempt import Attempt
from bnc.prover.cvar_cuts import add_best_cuts
from bnc.prover.scaled_statement import ScaledStatement
from bnc.prover.spool import Spool
from bnc.runtime.run import Run

ROUNDS = 4
"""Of `implied_box`, where the share bounds are loose or the data badly scaled."""

_BOX_MARGIN = 1e-12  # another checker may round otherwise
_LOOSE = 16  # a share bound beyond this is worth shrinking
_TURN = 1.5e9  # work, between two decisions on what to search
_QUICK_PROOF = 6e9  # so much work goes to the proof before any to a lower bound
_HEURISTIC_SHARE = 0.03
_IN_REACH, _IN_DOUBT, _OUT_OF_REACH = 0.06, 0.5, 20.0  # trials' work, as a multiple of the proof's
_FIRST_GAP, _STEP, _GROWTH = 0.25, 0.5, 4.0


def statement_of(resolved: ResolvedProblem, target: float, rounds: int) -> Statement:
    """As the checker will make it.

    Raises:
        InputError: If a share has no bound that the checker can find.
    """
    tables, rules = risk_tables(resolved), resolved.rules
    with np.errstate(all="ignore"):
        lower, upper = implied_box(resolved, tables, target, rounds)
        lower = np.maximum(lower - _BOX_MARGIN * np.abs(lower), rules.lower)
        upper = np.minimum(upper + _BOX_MARGIN * np.abs(upper), rules.upper)
    reaches = zip(resolved.contracts, np.maximum(-lower, upper), strict=True)
    if endless := [contract for contract, share in reaches if not share < WIDEST]:
        raise InputError(
            f"a proof needs bounds on the share of {listing(endless)}. Give a min_share and a "
            "max_share, or solve without a proof."
        )
    return Statement(resolved, tables, np.array([lower, upper]), cuts=0)


class Prover:
    """Shares a run's threads between the proof, lower targets and the heuristic."""

    def __init__(self, run: Run, heuristic: DiscardingSearch, path: Path) -> None:
        self._run, self._heuristic, self._path = run, heuristic, path
        resolved, self._unit = run.scaled.resolved, abs(run.scaled.unit)
        widest = np.abs([resolved.rules.lower, resolved.rules.upper]).max()
        self._rounds = ROUNDS if widest > _LOOSE or run.scaling_fault() else 0
        run.start_search()
        self._box_target = math.inf if run.best is None else run.target * self._unit
        self._statement = statement_of(resolved, self._box_target, self._rounds)
        self._best: Attempt | None = None
        self._bound = float(min(self._statement.least_objective, self._box_target))
        self._forecast = Forecast()

    def prove(self, find_better_portfolio: Callable[[], bool]) -> None:
        """Leave the run with the bound of the file, and with no other.

        `find_better_portfolio` is the last resort in numerical trouble, and says if it has helped.
        """
        run = self._run
        run.leave_box()
        run.prove(self._bound / self._unit)
        self._scaled = ScaledStatement(self._statement, run)
        with closing(Spool(self._path.parent)) as self._spool:
            try:
                if not run.is_over():
                    self._scaled.screen(self._box_target)
                self._search()
                if not run.is_over() and find_better_portfolio():
                    self._search()
            except KeyboardInterrupt:  # the second Ctrl-C
                run.clock.stop("interrupt")
            finally:
                self._write()

    def _search(self) -> None:
        run, scaled = self._run, self._scaled
        if run.is_over():
            return
        if self._statement.cvar_tables:
            x = (scaled.lower + scaled.upper) / 2
            if run.shares is not None:
                x[: run.shares.size] = run.shares / scaled.variable_units[: run.shares.size]
            target = run.target * self._unit
            add_best_cuts(scaled, scaled.hard_rows(target, 0)[0], target, x, run.clock)
        blocks = max(map(block_count, run.scaled.var_risks), default=1)
        if blocks <= 2:  # two rotations beat one search only on a large tree
            self._pursue(None, WORK_BEFORE_TWO_ROTATIONS if blocks == 2 else math.inf)
        if blocks >= 2 and not run.is_over():
            self._pursue(choose_rotations(run), math.inf)

    def _pursue(self, rotations: Rotations | None, most_work: float) -> None:
        run, heuristic = self._run, self._heuristic
        proof, trial = Attempt(run, self._scaled, heuristic, self._spool, rotations), None
        trials_work, last_work, heuristic_start = 0.0, 0.0, heuristic.work
        start = run.clock.seconds()
        while not (run.is_over() or proof.is_closed or proof.has_failed or proof.work > most_work):
            work = proof.work + trials_work
            speed = work / max(run.clock.seconds() - start, 1e-3)
            work_left = speed * run.clock.seconds_left() if work else math.inf
            if run.scaled.var_risks and heuristic.work - heuristic_start < _HEURISTIC_SHARE * work:
                heuristic.trial()
            elif trials_work < self._share_of_trials(proof, work_left) * proof.work and (
                trial := trial or self._new_trial(rotations, last_work, work_left)
            ):
                before = trial.work
                trial.advance(min(_TURN, work_left / 10))
                trials_work += trial.work - before
                if trial.is_closed or trial.has_failed:
                    self._take(trial)
                    last_work, trial = max(trial.work, last_work * (1 + trial.has_failed)), None
                elif trial.ceiling >= run.target:  # a better portfolio has made it a second proof
                    trial = None
            else:
                proof.advance(min(_TURN, work_left / 10) if work else _TURN / 5)
        self._take(proof)

    def _share_of_trials(self, proof: Attempt, work_left: float) -> float:
        """Small if the proof is expected to finish, and large if the time limit will come first."""
        if proof.work < min(_QUICK_PROOF, work_left / 10):
            return 0.0
        needed = self._forecast.work_at(self._run.target)
        if work_left == math.inf or max(needed - proof.work, proof.work / 4) < work_left:
            return _IN_REACH
        return _IN_DOUBT if needed == math.inf else _OUT_OF_REACH

    def _new_trial(
        self, rotations: Rotations | None, last_work: float, work_left: float
    ) -> Attempt | None:
        """A lower target, for a few times the work of the last, if there is time for that."""
        run = self._run
        if run.best is None:
            return None
        work = min(_GROWTH * max(last_work, _TURN / 10), 0.7 * work_left)
        target = min(self._forecast.target_for(work), run.bound + _STEP * (run.target - run.bound))
        if not last_work:
            target = max(target, run.target - _FIRST_GAP * abs(run.target))
        if not run.bound + run.tolerance(run.objective) / 2 < target:
            return None
        return Attempt(run, self._scaled, self._heuristic, self._spool, rotations, target)

    def _take(self, attempt: Attempt) -> None:
        if attempt.is_closed and not attempt.has_failed and attempt.lowest_target > self._bound:
            self._best, self._bound = attempt, attempt.lowest_target
            self._run.prove(self._bound / self._unit)
            if attempt.nodes > 3 * len(attempt.rotations or [None]):
                self._forecast.record(self._bound / self._unit, attempt.work, attempt.nodes)

    def _write(self) -> None:
        run, best, resolved = self._run, self._best, self._run.scaled.resolved
        rotations = best.rotations if best else None
        is_infeasible = run.best is None and run.bound == math.inf
        header = {
            "problem": fingerprint(resolved),
            "shares": None if run.shares is None else run.shares.tolist(),
            "objective": None if run.shares is None else resolved.objective.value(run.shares),
            "bound": "infeasible" if is_infeasible else run.progress().bound,
            "box": {
                "lower": self._statement.lower[: len(resolved.contracts)].tolist(),
                "upper": self._statement.upper[: len(resolved.contracts)].tolist(),
                "target": self._box_target if math.isfinite(self._box_target) else None,
                "rounds": self._rounds,
            },
            "cuts": len(self._scaled.cuts),
            "rotations": rotations
            and {
                "var": rotations.var_number,
                "quotas": rotations.quotas.astype(np.int64).tolist(),
                "block_of": rotations.block_of.tolist(),
            },
        }
        blocks = [*map(self._spool.add, self._scaled.first_steps()), *best.blocks()] if best else []
        rows = self._statement.first_cut + len(self._scaled.cuts)
        self._spool.write_proof(self._path, header, blocks, (best.depth if best else 0, rows))
