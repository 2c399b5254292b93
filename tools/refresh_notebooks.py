"""Run the notebooks, and store them with their outputs: `make refresh-notebooks`.

A Plotly figure is stored as a picture, which is small and shows on a git host. Running the
notebook gives the interactive figure again. Arguments name the notebooks to refresh.
"""

import base64
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import bnc
from tools.browser import figure_picture

FOLDER = Path(__file__).parent.parent / "notebooks"
_PLOTLY = "application/vnd.plotly.v1+json"


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    metadata = dict(notebook.metadata)
    resources = {"metadata": {"path": FOLDER}}
    client = NotebookClient(
        notebook, resources=resources, record_timing=False, coalesce_streams=True
    )
    client.execute(env={**os.environ, "PLOTLY_RENDERER": "plotly_mimetype"})
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if figure := output.get("data", {}).get(_PLOTLY):
            output.data = {"image/png": base64.b64encode(figure_picture(figure)).decode()}
    notebook.metadata = metadata  # running adds the versions on this machine
    nbformat.write(notebook, path)


if __name__ == "__main__":
    bnc.compile_kernels()  # so that no note on compiling gets into the output
    for path in map(Path, sys.argv[1:]) if sys.argv[1:] else sorted(FOLDER.glob("*.ipynb")):
        refresh(path)
