"""Each notebook runs, and its results are what its text claims.

A function of claims runs in the notebook's kernel after the last cell. Its parameters are names
that the notebook has defined.
"""

import inspect
import os
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


def claims_of_a_book(problem, result, pro_rata, frontier):
    losses = problem.losses @ [result.shares[name] for name in problem.names]
    assert result.status == "optimal"
    assert np.isclose(result.objective, np.sort(losses)[-26], rtol=1e-9)
    assert result.objective < pro_rata.var
    assert all(np.diff([point.objective for point in frontier.results]) > 0)


def claims_of_the_methods(results, graph, tree):
    best = min(result.objective for result in results.values())
    assert len(results) == 6
    for method, result in results.items():
        assert (result.method, result.status) == (method, "optimal")
        assert result.bound <= best <= result.objective <= best * (1 + 1e-4)
    assert len(graph) == len(tree.to_frame())


def claims_of_the_separator(checked, refusal, plain, with_cuts):
    assert checked > 0
    assert refusal.y.any()  # it is the missing y term that the point shows
    assert 1.1 * plain.bound < with_cuts.bound <= with_cuts.objective
    assert with_cuts.tree.to_frame()["cuts"][0]["pair_cuts"] > 0


def claims_of_the_cvar_models(m1, m3, m4, best_alone, losses, stocks):
    assert {m1.status, m3.status, m4.status} == {"optimal"}
    assert m1.objective < min(best_alone.values())
    assert m1.bound <= m3.objective
    for result in (m3, m4):
        shares = np.array([result.shares[name] for name in stocks.index])
        assert np.isclose(shares.sum(), 1)
        assert np.count_nonzero(shares) >= 10
        assert shares[shares > 0].min() >= 0.005
        held_sectors = set(stocks["sector"][shares > 0])
        assert len(held_sectors) >= 5
        for sector in held_sectors:
            in_sector = shares * (stocks["sector"] == sector).to_numpy()
            cvar = np.sort(losses.to_numpy() @ in_sector)[-50:].mean()
            assert 0.02 - 1e-8 <= in_sector.sum() <= 0.4 + 1e-8
            assert cvar <= 0.98 * best_alone[sector] * in_sector.sum() + 1e-8


def claims_of_new_years(proven, answer, figures, assured, limit, true_var):
    assert true_var(answer) < true_var(proven)
    assert answer.new_years.low <= true_var(answer) <= answer.new_years.high
    understated = {name: true - given for name, (given, _, true) in figures.items()}
    assert max(understated, key=understated.get) == "least VaR"
    assert figures["least CVaR"][-1] > 1.2 * true_var(answer)
    assert true_var(assured.chosen) <= limit < true_var(assured.candidates[0])


def claims_of_the_renewal(in_force, result, zones, changed, bought):
    assert in_force["marginal_var"].idxmax() == "Meridian 5"
    assert result.status == "optimal"
    assert len(zones) == 3
    assert (zones["before"] > 40).all()
    assert (zones["after"] <= 40 + 1e-5).all()
    assert changed["renewed"]["Meridian 5"] < changed["in force"]["Meridian 5"]
    # Adding the industry has left the cedants' losses, and so the return on capital, as they were.
    assert np.isclose(bought.figures[0].before, result.objective, rtol=1e-9)
    (tail,) = (figure for figure in bought.figures if figure.name == "1-in-200 net CVaR")
    assert tail.change < 0


CLAIMS = {
    "1-solve-a-book": claims_of_a_book,
    "2-compare-methods": claims_of_the_methods,
    "3-write-a-separator": claims_of_the_separator,
    "4-cvar-with-rules": claims_of_the_cvar_models,
    "5-new-years": claims_of_new_years,
    "6-a-renewal": claims_of_the_renewal,
}


def cell_that_checks(claims):
    call = f"{claims.__name__}{inspect.signature(claims)}"
    return nbformat.v4.new_code_cell(f"import numpy as np\n{inspect.getsource(claims)}\n{call}")


@each_notebook
def test_a_notebook_runs_and_bears_out_its_text(path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(FOLDER.parent), prepend=os.pathsep)
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(cell_that_checks(CLAIMS[path.stem]))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()


@each_notebook
def test_a_notebook_is_stored_from_one_clean_run_in_forms_that_a_git_host_shows(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert "error" not in {output.output_type for output in outputs}
    assert kinds <= {"text/plain", "text/html", "image/png"}
    assert path.stat().st_size < 300_000
