"""The fast path: heuristics, screening against the incumbent, and the subtree search in SCIP."""

import numpy as np

from bnc.core.run import Run
from bnc.engine.master import Master
from bnc.engine.optimize import optimize
from bnc.heuristics.discarding import first_portfolio
from bnc.methods.big_m import tight_m
from bnc.plugins.implications import Implications
from bnc.plugins.incumbents import Incumbents
from bnc.plugins.subtree import SubtreeSearch
from bnc.search.fast_path import FastPath


def auto(run: Run) -> None:
    heuristic = first_portfolio(run)
    if run.is_over():
        return
    if run.best is None:  # a region too thin for the heuristic; there is no target to ask about
        tight_m(run)
        return
    search = FastPath(run, heuristic)
    if run.is_over():
        return
    master = Master(run, big_m=np.maximum(search.screen.caps, search.screen.least) - run.bound)
    optimize(master, [SubtreeSearch(search), Implications(), Incumbents(heuristic)])
