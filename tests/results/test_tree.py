import json
from dataclasses import replace

import networkx as nx
import pytest
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

import bnc
from bnc.results.tree_nodes import OUTCOMES
from tests import cases

PROBLEM = cases.case_of(cases.gains, 0, m=40, n=5, k=5).problem()


@pytest.fixture(scope="module")
def result():
    def note(point):
        point.data.update(shares=point.shares, tag="<b>")

    return bnc.solve(PROBLEM, "tight-mb", separators=[note])


def assert_well_formed(tree):
    nodes, graph = tree.to_frame(), tree.to_networkx()
    assert nx.is_arborescence(graph)
    assert (nodes["depth"] + nodes["restarts"]).to_dict() == nx.shortest_path_length(graph, 0)
    assert set(nodes["outcome"]) <= OUTCOMES.keys()
    assert all(nodes["bound"][child] >= nodes["bound"][parent] for parent, child in graph.edges)
    assert all(graph.out_degree(node) for node in nodes.index[nodes["outcome"] == "branched"])
    assert nodes["decision"].all()
    return nodes


@pytest.mark.parametrize(
    "method", ["natural-m", "tight-m", "tight-mb", "decomp", "decomp+", "decomp-b"]
)
def test_the_recorded_count_is_scips_own(method):
    result = bnc.solve(PROBLEM, method)
    nodes = assert_well_formed(result.tree)
    assert nodes["order"].count() == result.nodes > 1
    assert nodes["decision"][1:].str.contains("scenario|restart").all()


def test_open_nodes_are_recorded_and_hold_the_bound():
    result = bnc.solve(PROBLEM, "natural-m", scip_parameters={"limits/nodes": 15})
    nodes = assert_well_formed(result.tree)
    assert nodes["bound"][nodes["outcome"] == "open"].min() == pytest.approx(result.bound, abs=1e-6)


def test_a_restart_leaves_one_tree():
    class Restarter(Eventhdlr):
        done = False

        def eventinit(self):
            self.model.catchEvent(SCIP_EVENTTYPE.NODEBRANCHED, self)

        def eventexec(self, event):
            if self.model.getNTotalNodes() >= 6 and not self.done:
                self.done = True
                self.model.restartSolve()

    def setup(scip):
        scip.model.includeEventhdlr(Restarter(), "restarter", "")

    result = bnc.solve(PROBLEM, "tight-mb", scip_setup=[setup])
    nodes = assert_well_formed(result.tree)
    assert (result.status, nodes["order"].count()) == ("optimal", result.nodes)
    assert "restart" in set(nodes["decision"]) & set(nodes["outcome"])


def test_a_dive_is_one_node_with_its_size(instances):
    result = bnc.solve(bnc.read(instances / "cat-5000" / "problem.toml"), threads=1)
    nodes = assert_well_formed(result.tree)
    assert 10 * len(nodes) < nodes["size"].sum() <= result.nodes
    assert "kernel" in set(nodes["outcome"])


def test_recording_can_be_switched_off():
    assert bnc.solve(PROBLEM, record_tree=False).tree is None


@pytest.mark.parametrize("name", ["tree.json", "tree.json.gz"])
def test_a_saved_tree_loads_whole(result, tmp_path, name):
    result.tree.save(tmp_path / name)
    saved, loaded = result.tree.to_frame(), bnc.Tree.load(tmp_path / name).to_frame()
    assert loaded.drop(columns="data").equals(saved.drop(columns="data"))
    assert loaded["data"][0]["shares"] == list(saved["data"][0]["shares"])


def test_graphml_opens_in_networkx(result, tmp_path):
    result.tree.save(tmp_path / "tree.graphml")
    graph = nx.read_graphml(tmp_path / "tree.graphml", node_type=int)
    assert set(graph.edges) == set(result.tree.to_networkx().edges)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace('"format_version":1', '"format_version":9'), "Upgrade"),
        (lambda text: text.replace('"parent":[null,0', '"parent":[null,7'), "damaged"),
        (lambda text: json.dumps({"shares": {}}), "not a tree file"),
    ],
)
def test_a_damaged_file_is_refused(result, tmp_path, damage, message):
    path = tmp_path / "tree.json"
    result.tree.save(path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(bnc.InputError, match=message):
        bnc.Tree.load(path)


def test_plots_show_every_node_at_its_bound(result):
    nodes = result.tree.to_frame()
    markers = [trace for trace in result.tree.plot().data if trace.mode == "markers"]
    assert sorted(y for trace in markers for y in trace.y) == sorted(nodes["bound"])
    assert any("tag = &lt;b&gt;" in text for trace in markers for text in trace.text)
    incumbent, bound = bnc.plot_progress([result]).data
    assert (incumbent.y[-1], bound.y[-1]) == (result.objective, result.bound)
    assert len(bnc.plot_trees([result, result]).layout.annotations) == 2


@pytest.mark.parametrize("sign", [1, -1])
def test_the_plotted_bound_keeps_what_the_root_proved(result, sign):
    # The run hears of the root's bound only after the first child was touched.
    root = {"depth": 0, "bound": sign * 5.0, "best_bound": 0.0, "seconds": 1.0}
    children = [
        {"depth": 1, "bound": sign * 9.0, "best_bound": 0.0, "seconds": 2.0},
        {"depth": 1, "bound": sign * 7.0, "best_bound": sign * 7.0, "seconds": 3.0},
    ]
    nodes = [replace(n, **f) for n, f in zip(result.tree._nodes, [root, *children], strict=False)]
    info = result.tree.info | {"maximize": sign < 0, "bound": sign * 8.0, "seconds": 4.0}
    _, bound = bnc.plot_progress([bnc.Tree(nodes, info)]).data
    assert (bound.x, bound.y) == ((1, 3, 4), (sign * 5, sign * 7, sign * 8))


def test_the_command_saves_summarises_and_draws(book, command):
    assert command("solve", book / "problem.toml", "--tree", book / "t.json")[0] == 0
    status, output, _ = command("tree", book / "t.json", "--graphml", book / "t.graphml")
    assert (status, "Root bound" in output) == (0, True)
    assert "plotly" in (book / "t.json.html").read_text(encoding="utf-8")
    assert command("solve", book / "problem.toml", "--tree", book / "absent" / "t.json")[0] == 2
