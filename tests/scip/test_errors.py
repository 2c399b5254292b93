"""A failure of SCIP or SoPlex is named, proves nothing, and leaves no raw line."""

import errno
import sys
import threading
from contextlib import suppress

import numpy as np
import pytest
from pyscipopt import LP, SCIP_EVENTTYPE, SCIP_LPPARAM, SCIP_LPSOLSTAT, Eventhdlr, Model, quicksum

import bnc
from bnc.formulation.scip_errors import ScipError, scip_errors
from bnc.formulation.scip_library import c_errno
from bnc.runtime.clock import Clock
from bnc.scip.optimize import run_scip
from tests.cases import case_of, gains
from tests.general import draw, optimum
from tests.oracles import assert_solved, by_highs

LP_ERROR = "SCIP: error in LP solver!"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs the library's own symbols")


def make_scip_complain():
    Model().addVar(obj=1e30)


def make_soplex_complain():
    LP().setRealParam(SCIP_LPPARAM.FEASTOL, 1e-14)


def raising(error):
    def fail(*_):
        raise error

    return fail


@on_linux
@pytest.mark.parametrize("complain", [make_scip_complain, make_soplex_complain])
def test_raw_lines_are_held_back_until_the_last_thread_leaves(complain, capfd):
    entered, may_leave = threading.Event(), threading.Event()

    def overlap():
        with scip_errors():
            entered.set()
            may_leave.wait()

    thread = threading.Thread(target=overlap, daemon=True)
    with scip_errors():
        thread.start()
        entered.wait()
    with suppress(Exception):
        complain()
    print("ours", file=sys.stderr)
    may_leave.set()
    thread.join()
    assert capfd.readouterr() == ("", "ours\n")
    with suppress(Exception):
        complain()
    assert capfd.readouterr().err


def test_only_scips_errors_are_translated():
    with pytest.raises(ScipError, match="too large"), scip_errors():
        make_scip_complain()
    with pytest.raises(KeyError), scip_errors():
        raise KeyError("ours")


@on_linux
def test_an_lp_error_after_a_failed_allocation_is_out_of_memory():
    with pytest.raises(ScipError, match="out of memory"), scip_errors():
        c_errno().value = errno.ENOMEM
        raise Exception(LP_ERROR)


@pytest.mark.parametrize("step", ["optimizeNogil", "addCons"])
@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (Exception(LP_ERROR), "numerical trouble"),
        (MemoryError("SCIP: insufficient memory error!"), "out of memory"),
        (Exception("SCIP: unspecified error!"), "SCIP failed: unspecified error."),
    ],
)
def test_a_failure_keeps_the_portfolio_and_names_its_cause(step, error, cause, monkeypatch, tune):
    monkeypatch.setattr("bnc.scip.master.Model", type("Failing", (Model,), {step: raising(error)}))
    case = case_of(gains, 3, m=30, n=5, k=4)
    best, rescued = by_highs(case), bnc.solve(case.problem(), "natural-m", gap=1e-6)
    assert_solved(case, rescued, best)
    assert cause in rescued.warnings[0]
    tune(most_exact_variables=0)
    result = bnc.solve(case.problem(), "natural-m")
    assert result.status == "feasible"
    assert result.bound <= best <= result.objective + 1e-8
    assert cause in result.warnings[0]


def test_the_search_goes_on_when_rounding_fails(monkeypatch):
    failures = []

    def fail(*_):
        failures.append(ScipError("failed"))
        raise failures[-1]

    monkeypatch.setattr("bnc.scip.rounding.run_scip", fail)
    spec = draw(2, "var", [], "lines")
    result = bnc.solve(spec.problem, gap=1e-6)
    assert failures
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(spec), abs=1e-5))


@pytest.mark.parametrize(
    "fault",
    [
        {"solve": raising(Exception(LP_ERROR))},
        {"isOptimal": lambda _: False, "getDualRay": lambda _: None},
    ],
)
def test_a_failed_lp_does_not_close_a_simplex(fault, monkeypatch):
    monkeypatch.setattr("bnc.approximations.simplex_relaxation.LP", type("Failing", (LP,), fault))
    result = bnc.solve(case_of(gains, 0, m=30, n=3).problem(), "dc")
    assert "numerical trouble" in result.warnings[0]
    assert result.approximation is None or result.approximation.bound is None


@on_linux
def test_a_stop_reaches_into_an_lp():
    """The stop comes just as the LP is built, after SCIP's own last look at it."""
    model, clock, random = Model(), Clock(None), np.random.default_rng(0)
    model.hideOutput()
    model.setParams({"presolving/maxrounds": 0, "propagating/maxroundsroot": 0})
    x = [model.addVar(obj=1.0) for _ in range(40)]
    for row in random.uniform(size=(60, 40)):
        model.addCons(quicksum(a * v for a, v in zip(row, x, strict=True)) >= 1)

    class Stopper(Eventhdlr):
        def eventinit(self):
            model.catchEvent(SCIP_EVENTTYPE.ROWADDEDLP, self)

        def eventexec(self, _):
            clock.stop("interrupt")
            clock.wake_if_stopped()

    model.includeEventhdlr(Stopper(), "stopper", "")
    run_scip(model, clock)
    assert model.getStatus() == "userinterrupt"
    assert model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL
    assert model.getNLPIterations() <= 1
