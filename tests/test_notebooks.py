import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


@each_notebook
def test_a_notebook_is_stored_with_outputs_that_a_git_host_shows(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert len(outputs) >= 4
    assert kinds <= {"text/plain", "text/html", "image/png"}
    assert path.stat().st_size < 300_000


@each_notebook
def test_a_notebook_runs_and_shows_its_results(path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(FOLDER.parent), prepend=os.pathsep)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    assert sum(bool(cell.get("outputs")) for cell in notebook.cells) >= 4


def test_the_tutorials_separator_is_at_most_25_lines():
    cells = nbformat.read(FOLDER / "3-write-a-separator.ipynb", as_version=4).cells
    (source,) = (cell.source for cell in cells if "def pair_cuts" in cell.source)
    assert len(source.splitlines()) <= 25
