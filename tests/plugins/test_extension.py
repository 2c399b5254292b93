"""Users' plugins."""

from dataclasses import replace

import numpy as np
import pyscipopt
import pytest

import bnc
from tests import cases
from tests.oracles import assert_solved, by_highs

CASE = replace(cases.case_of(cases.gains, 0, m=40, n=5, k=5), scale=1e6, upper=np.full(5, 3.0))


@pytest.fixture(scope="module")
def optimum():
    return by_highs(CASE)


def solve(method="natural-m", **options):
    return bnc.solve(CASE.problem(), method, gap=1e-6, **options)


def pair_cuts(point):
    for i in np.flatnonzero(point.excess > 0):
        scenarios, d = point.relative_excess(i)
        yield bnc.Cut(shares=point.losses[i], z=-1, y={scenarios[0]: d[0] - d[-1]}, max=d[0])


def forgets_y(point):
    yield bnc.Cut(shares=point.losses[point.excess.argmax()], z=-1, max=0)


def test_a_separator_sees_the_users_units_and_numbering(optimum):
    def look(point):
        assert np.allclose(point.losses, CASE.losses * CASE.scale)
        assert np.allclose(point.excess, point.losses @ point.shares - point.z)
        assert point.y.sum() <= 5 + 1e-6
        assert (point.excess[point.y == 0] <= 1).all()
        point.data["seen"] = point.depth

    result = solve(separators=[look, pair_cuts])
    assert_solved(CASE, result, optimum)
    nodes = result.tree.to_frame()
    assert nodes["data"][0] == {"seen": 0}
    assert nodes["cuts"][0]["pair_cuts"] > 0


def test_auto_does_not_bypass_a_plugin():
    result = solve("auto", separators=pair_cuts)
    assert result.method == "tight-m"
    assert "tight-m runs instead" in result.warnings[0]


def test_a_plugin_from_no_module_runs(optimum):
    def no_cuts(point):
        return []

    no_cuts.__module__ = None
    assert_solved(CASE, solve(separators=[no_cuts]), optimum)


def test_a_plugin_that_was_never_called_is_reported():
    assert "pair_cuts was never called" in solve(separators=[pair_cuts], time_limit=0).warnings[0]


def test_a_cut_that_removes_the_incumbent_stops_the_solve():
    with pytest.raises(bnc.InvalidCutError, match="forgets_y gave an invalid cut"):
        solve(separators=[forgets_y])


def test_the_checker_shows_a_feasible_point_that_an_invalid_cut_removes():
    case = cases.case_of(cases.gains, 2)
    with pytest.raises(bnc.InvalidCutError) as caught:
        bnc.check_separator(forgets_y, [case.problem()])
    point = caught.value
    case.assert_feasible(point.shares)
    assert case.fits(point.y.sum())
    excess = case.losses @ point.shares - point.z
    assert excess[point.y == 0].max() <= 1e-9 < excess.max()
    assert bnc.check_separator(pair_cuts, [case.problem()]) > 0


def test_the_checker_does_not_pass_a_silent_separator():
    with pytest.raises(bnc.InputError, match="nothing was checked"):
        bnc.check_separator(lambda point: [])


def test_a_branching_rule_a_selector_and_a_heuristic(optimum):
    def most_fractional(point):
        return int(np.abs(point.y - 0.5).argmin())

    recipe = bnc.Recipe(
        seeded=False,
        branching=most_fractional,
        node_selector=lambda node: node.depth,
        heuristics=[lambda point: point.shares],
    )
    result = solve(recipe)
    assert_solved(CASE, result, optimum)
    searched = result.tree.to_frame().dropna(subset="order").sort_values("order")
    assert searched["depth"].is_monotonic_increasing
    assert searched["depth"].max() > 3


def test_a_heuristics_shares_become_the_incumbent():
    best = np.array(list(solve("auto").shares.values()))
    recipe = bnc.Recipe(seeded=False, heuristics=[lambda point: best])
    result = solve(recipe, scip_parameters={"limits/nodes": 1})
    assert (result.stopped, result.nodes) == ("scip-limit", 1)
    assert result.objective <= CASE.var(best) * CASE.scale + 1e-3


def test_pure_best_bound_search_never_goes_back_to_a_lower_bound():
    result = solve("tight-mb", node_selector=bnc.BestBound(plunge=0))
    nodes = result.tree.to_frame()
    searched = nodes.dropna(subset=["order", "parent"]).sort_values("order")
    inherited = nodes["bound"][searched["parent"]].to_numpy()
    assert inherited.size > 20
    assert (np.diff(inherited) >= -1).all()


class Peculiar(Exception):
    pass


def fail(*_):
    raise Peculiar


def include_failing_separator(scip):
    failing = type("Failing", (pyscipopt.Sepa,), {"sepaexeclp": fail})()
    scip.model.includeSepa(failing, "failing", "", freq=1)


@pytest.mark.parametrize(
    "plugin",
    [
        {"separators": [fail]},
        {"branching": fail},
        {"node_selector": fail},
        {"heuristics": [fail]},
        {"scip_setup": [include_failing_separator]},
    ],
    ids=lambda plugin: next(iter(plugin)),
)
def test_a_plugins_exception_is_raised_as_itself(plugin):
    with pytest.raises(Peculiar):
        solve(**plugin)


def test_a_raw_plugin_reads_the_model_in_the_users_units(optimum):
    values = []

    def setup(scip):
        class Watch(pyscipopt.Sepa):
            def sepaexeclp(self):
                values.append(self.model.getSolVal(None, scip.objective))
                return {"result": pyscipopt.SCIP_RESULT.DIDNOTFIND}

        scip.model.includeSepa(Watch(), "watch", "", freq=0)

    result = solve(scip_setup=[setup])
    assert_solved(CASE, result, optimum)
    assert abs(values[0]) > 1e5 and values[0] < result.objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"separators": [lambda point: [1]]}, "must give a bnc.Cut"),
        ({"separators": [lambda point: [bnc.Cut(shares=[1], max=0)]]}, "malformed"),
        ({"separators": [lambda point: [bnc.Cut(y={40: 1}, max=1)]]}, "from 0 to 39"),
        ({"separators": [3]}, "needs a function"),
        ({"branching": lambda point: "x"}, "must give a scenario"),
        ({"branching": lambda point: 0}, "same as its parent"),
        ({"heuristics": [lambda point: [1]]}, "Give 5 shares"),
        ({"scip_parameters": {"limits/node": 1}}, "Did you mean 'limits/nodes'"),
        ({"scip_parameters": {"limits/nodes": "x"}}, "cannot be 'x'"),
    ],
)
def test_a_faulty_plugin_gets_a_clear_error(options, message):
    with pytest.raises(bnc.InputError, match=message):
        solve(**options)


def test_iterative_tightening_raises_the_root_bound_and_keeps_the_optimum(optimum):
    bare = {"separating/maxroundsroot": 0, "branching/mostinf/priority": 10**6}
    results = [solve(bnc.Recipe(tightening_rounds=r), scip_parameters=bare) for r in (0, 2)]
    assert_solved(CASE, results[1], optimum)
    plain, tightened = (result.tree.to_frame()["bound"][0] for result in results)
    assert tightened > plain + 1e4


def test_the_command_line_loads_a_separator(book, command, instances, monkeypatch):
    (book / "own_cuts.py").write_text("def look(point):\n    point.data['seen'] = True\n")
    monkeypatch.chdir(book)
    problem = instances / "regions" / "problem.toml"
    flags = ["--separator", "own_cuts:look", "--separator", "mixing", "--scip", "limits/nodes=2"]
    assert command("solve", problem, *flags, "--tree", "tree.json")[0] == 0
    assert bnc.Tree.load("tree.json").to_frame()["data"][0] == {"seen": True}
    status, _, errors = command("solve", problem, "--separator", "own_cuts:lok")
    assert status == 2
    assert "Did you mean 'look'" in errors
