"""Run the tutorial, and store its output and the manual's pictures: `make refresh-docs`."""

import shutil
import tempfile
from pathlib import Path

import bnc
from tools.browser import figure_picture, page_picture
from tools.transcript import transcribed

ROOT = Path(__file__).parent.parent
IMAGES = ROOT / "docs" / "images"


def refresh_tutorial() -> None:
    page = ROOT / "docs" / "guides/analyst.md"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        text = transcribed(page.read_text("utf-8"), folder)
        (IMAGES / "report.png").write_bytes(page_picture(folder / "report.html", 980, 920))
        shutil.copyfile(folder / "frontier.png", IMAGES / "frontier.png")
    page.write_text(text, "utf-8")


def refresh_trees() -> None:
    problem = bnc.read(ROOT / "instances" / "sparse-1000" / "problem.toml")
    figure = bnc.plot_trees([bnc.solve(problem, method) for method in ("tight-m", "tight-mb")])
    (IMAGES / "trees.png").write_bytes(figure_picture(figure.to_dict()))


if __name__ == "__main__":
    bnc.compile_kernels()  # so that no note on compiling gets into the output
    refresh_tutorial()
    refresh_trees()
