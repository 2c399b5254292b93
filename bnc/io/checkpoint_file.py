"""Checkpoint files: the incumbent, the bound and the open subproblems of a run."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from bnc.errors import InputError
from bnc.files.json_file import read_document, write_document
from bnc.runtime.warm_start import OpenSubproblems, WarmStart

CHECKPOINT_FORMAT_VERSION = 1


def write_checkpoint(path: Path, problem: str, warm_start: WarmStart) -> None:
    """Save a run's state so that it can resume. `problem` is the problem's fingerprint."""
    state: dict[str, Any] = {
        "problem": problem,
        "portfolios": [shares.tolist() for shares in warm_start.portfolios],
        "bound": warm_start.bound,
        "nodes": warm_start.nodes,
        "open": None,
    }
    if part := warm_start.open_subproblems:
        paths = [[codes.tolist(), marks.tolist()] for codes, marks in part.paths]
        state["open"] = {"layout": part.numbering, "target": part.target, "paths": paths}
    content = {"checksum": _checksum(state), "state": state}
    write_document(path, "checkpoint", CHECKPOINT_FORMAT_VERSION, content)


def read_checkpoint(path: Path, problem: str) -> WarmStart:
    """The saved state, if the file is intact and has the fingerprint `problem`."""
    document = read_document(path, "checkpoint", CHECKPOINT_FORMAT_VERSION, "`--checkpoint`")
    state = document.get("state")
    # A proof would rest on this file, so one changed digit must not pass.
    if not isinstance(state, dict) or document.get("checksum") != _checksum(state):
        raise InputError(f"{path} is a damaged checkpoint. Delete it, or name another file.")
    if state["problem"] != problem:
        raise InputError(
            f"{path} is the checkpoint of another problem: the losses, shares, objective or "
            "constraints differ. Delete it, or name another file."
        )
    part = None
    if saved := state["open"]:
        paths = [np.array(path, dtype=np.int64).reshape(2, -1) for path in saved["paths"]]
        pairs = [(codes, marks) for codes, marks in paths]
        part = OpenSubproblems(numbering=saved["layout"], target=saved["target"], paths=pairs)
    portfolios = [np.array(shares) for shares in state["portfolios"]]
    return WarmStart(
        portfolios=portfolios, bound=state["bound"], nodes=state["nodes"], open_subproblems=part
    )


def _checksum(state: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
