"""Pictures of web pages and of Plotly figures, taken by a headless Chromium or Chrome."""

import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import plotly.io
from PIL import Image

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_FLAGS = (
    "--headless",
    "--hide-scrollbars",
    "--no-sandbox",  # it would not start in a container, and it opens only our own pages
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",  # the pages must work offline
    "--enable-unsafe-swiftshader",  # large trees are drawn by WebGL, perhaps without a GPU
    "--virtual-time-budget=5000",
)
_WINDOW_FRAME = 200  # pixels that may go to toolbars, even in a headless window
_FIGURE_WIDTH, _FIGURE_HEIGHT = 1000, 450


def browser() -> str:
    """The program that $CHROMIUM names, or else the first usual one on the path."""
    for name in filter(None, (os.environ.get("CHROMIUM"), *_PROGRAMS)):
        if found := shutil.which(name):
            return found
    raise SystemExit("The pictures need Chromium or Chrome. Install one, or set CHROMIUM to it.")


def page_picture(page: Path, width: int, height: int) -> bytes:
    """The top of a page as a small PNG. The sizes are in pixels."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shot = Path(folder, "shot.png")
        size = f"--window-size={width},{height + _WINDOW_FRAME}"
        places = (f"--user-data-dir={folder}", f"--screenshot={shot}", page.resolve().as_uri())
        subprocess.run([browser(), *_FLAGS, size, *places], check=True, capture_output=True)
        picture = Image.open(shot).convert("RGB").crop((0, 0, width, height))
    png = io.BytesIO()
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(png, "PNG", optimize=True)
    return png.getvalue()


def figure_picture(figure: dict[str, Any]) -> bytes:
    """A PNG of a Plotly figure, which is given as its `data` and `layout`."""
    height = figure["layout"].get("height", _FIGURE_HEIGHT)
    plot = plotly.io.to_html(figure, {"displayModeBar": False}, full_html=False, validate=False)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "figure.html")
        page.write_text(
            f'<meta charset="utf-8"><body style="margin: 0; height: {height}px">{plot}', "utf-8"
        )
        return page_picture(page, _FIGURE_WIDTH, height)
