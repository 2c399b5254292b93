"""Run the guides, and store their output and the manual's pictures: `make refresh-docs`."""

import tempfile
from pathlib import Path
from typing import Any

import bnc
from tools.browser import figure_picture, page_picture
from tools.transcript import transcribed

DOCS = Path(__file__).parent.parent / "docs"
IMAGES = DOCS / "images"


def refresh_guide(name: str, folder: Path) -> dict[str, Any]:
    """Run a guide in `folder`, and return the names that its Python examples define."""
    page = DOCS / "guides" / name
    transcript = transcribed(page.read_text("utf-8"), folder)
    page.write_text(transcript.text, "utf-8")
    return transcript.names


def refresh(folder: Path) -> None:
    refresh_guide("analyst.md", folder)
    (IMAGES / "report.png").write_bytes(page_picture(folder / "report.html", 980, 920))
    frontier = "bnc frontier book/rules.toml --points 6 --compare-cvar --plot frontier.png"
    transcribed(f"```console\n$ {frontier}\n```\n", folder)
    (IMAGES / "frontier.png").write_bytes((folder / "frontier.png").read_bytes())

    trees = refresh_guide("notebook.md", folder)["figure"]
    (IMAGES / "trees.png").write_bytes(figure_picture(trees.to_dict()))

    refresh_guide("new-cut.md", folder)


if __name__ == "__main__":
    bnc.compile_kernels()  # so that no note on compiling gets into the output
    with tempfile.TemporaryDirectory() as name:
        refresh(Path(name))
