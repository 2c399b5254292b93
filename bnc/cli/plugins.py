"""Plugins and SCIP parameters, as the command line names them."""

import importlib
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from bnc.errors import InputError, suggestion


def add_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("plugins, each as module:name or an entry point's name")
    group.add_argument(
        "--separator", action="append", default=[], metavar="NAME", help="repeatable"
    )
    group.add_argument(
        "--heuristic", action="append", default=[], metavar="NAME", help="repeatable"
    )
    group.add_argument("--branching", metavar="NAME")
    group.add_argument("--node-selector", metavar="NAME")
    group.add_argument(
        "--scip", action="append", default=[], metavar="KEY=VALUE", help="a SCIP parameter"
    )


def keywords(options: Namespace) -> dict[str, Any]:
    """For `bnc.solve`."""
    return {
        "separators": [_load(name, "separators") for name in options.separator],
        "heuristics": [_load(name, "heuristics") for name in options.heuristic],
        "branching": options.branching and _load(options.branching, "branching"),
        "node_selector": options.node_selector and _load(options.node_selector, "node_selectors"),
        "scip_parameters": dict(_parameter(text) for text in options.scip),
    }


def _load(name: str, kind: str) -> Any:
    if ":" not in name:
        from importlib.metadata import entry_points  # slow to import

        installed = entry_points(group=f"bnc.{kind}")
        if name not in installed.names:
            known = suggestion(name, installed.names) + " " if installed.names else ""
            raise InputError(
                f"no plugin {name!r} is installed. {known}Name your own as module:name."
            )
        return installed[name].load()
    place, _, attribute = name.rpartition(":")
    # A console script does not look in the current folder, where a user's module usually is.
    folder, module = (
        (Path(place).parent, Path(place).stem) if place.endswith(".py") else (Path(), place)
    )
    sys.path.insert(0, str(folder.resolve()))
    try:
        loaded = importlib.import_module(module)
    except Exception as error:
        raise InputError(
            f"{place} cannot be imported ({type(error).__name__}: {error}). "
            "Name a working module in the current folder, or a file, as in cuts.py:name."
        ) from None
    if not hasattr(loaded, attribute):
        public = [key for key in dir(loaded) if not key.startswith("_")]
        raise InputError(f"{place} has no {attribute!r}. {suggestion(attribute, public)}")
    return getattr(loaded, attribute)


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--scip is {text!r}. Write KEY=VALUE, such as limits/nodes=1000.")
    for kind in (int, float):
        with suppress(ValueError):
            return key, kind(value)
    return key, {"true": True, "false": False}.get(value.lower(), value)
