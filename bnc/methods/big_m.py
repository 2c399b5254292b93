"""The big-M methods of Feng, Wächter and Staum."""

import math

from bnc.core.run import Run
from bnc.engine.master import Master, unit_of
from bnc.engine.optimize import optimize
from bnc.engine.plugin import Plugin
from bnc.heuristics.discarding import first_portfolio
from bnc.plugins.implications import Implications
from bnc.plugins.incumbents import Incumbents
from bnc.plugins.relative_excess import RelativeExcess


def natural_m(run: Run) -> None:
    _solve_with_all_rows(run, [])


def tight_m(run: Run) -> None:
    _solve_with_all_rows(run, [RelativeExcess()])


def _solve_with_all_rows(run: Run, plugins: list[Plugin]) -> None:
    heuristic = first_portfolio(run)
    unit = math.inf
    # SCIP's tolerances scale with the incumbent. A far better one needs a finer second pass.
    while not run.is_over() and unit_of(run) < unit:
        master = Master(run, big_m=run.program.box_range[1] - run.program.natural_bound)
        master.add_scenario_rows()
        optimize(master, [*plugins, Implications(), Incumbents(heuristic)])
        unit = master.unit
