import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parent.parent / "notebooks"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_results(path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(FOLDER.parent), prepend=os.pathsep)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": FOLDER}}).execute()
    assert sum(bool(cell.get("outputs")) for cell in notebook.cells) >= 4


def test_the_tutorials_separator_is_at_most_25_lines():
    cells = nbformat.read(FOLDER / "3-write-a-separator.ipynb", as_version=4).cells
    (source,) = (cell.source for cell in cells if "def pair_cuts" in cell.source)
    assert len(source.splitlines()) <= 25
