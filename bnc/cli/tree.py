"""Summarise and draw the trees that `bnc solve --tree` saved."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bnc
from bnc.cli.terminal import print_text
from bnc.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="several are compared")
    parser.add_argument(
        "--plot", type=Path, metavar="PAGE.html", help="default: beside the first FILE"
    )
    parser.add_argument("--no-plot", action="store_true", help="only the summary")
    parser.add_argument("--graphml", type=Path, metavar="FILE.graphml", help="export one tree")


def run(options: Namespace) -> int:
    from importlib.util import find_spec

    if options.graphml and (len(options.files) > 1 or options.graphml.suffix != ".graphml"):
        raise InputError("--graphml takes one tree, and a name that ends in .graphml.")
    if options.plot and options.plot.suffix not in (".html", ".htm"):
        raise InputError(f"{options.plot}: the plot is a web page. End its name in .html.")
    trees = {str(path): bnc.Tree.load(path) for path in options.files}
    print_text("\n\n".join(f"{name}\n{tree.summary()}" for name, tree in trees.items()))
    if options.graphml:
        next(iter(trees.values())).save(options.graphml)
    if not (options.no_plot or options.plot or find_spec("plotly")):
        print_text("\nTo draw it too, install bnc with its extra 'plot'.")
    elif not options.no_plot:
        page = options.plot or options.files[0].with_name(options.files[0].name + ".html")
        _write_page(page, {Path(name).name: tree for name, tree in trees.items()})
        print_text(f"\nDrawn in {page}")
    return 0


def _write_page(page: Path, trees: "dict[str, bnc.Tree]") -> None:
    from bnc.results.files.atomic import replacing

    shapes = bnc.plot_trees(trees).to_html(full_html=False, include_plotlyjs=True)
    progress = bnc.plot_progress(trees).to_html(
        full_html=False, include_plotlyjs=False, default_height=420
    )
    with replacing(page) as scratch:
        head = '<!doctype html><meta charset="utf-8"><title>bnc tree</title>'
        scratch.write_text(f"{head}{shapes}{progress}", encoding="utf-8")
