"""Checkpoint files: the incumbent, the bound and the open subproblems of a run."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from bnc.errors import InputError
from bnc.formulation.rotations import Rotations
from bnc.results.files.json_file import read_document, write_document
from bnc.runtime.warm_start import OpenSubproblems, WarmStart

CHECKPOINT_FORMAT_VERSION = 2
"""Version 2 added rotations. A file of version 1 is read as a search without them.
Its writer believed SCIP at any scale, so of a badly scaled problem only the portfolio is used."""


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
        paths = [[codes.tolist(), marks.tolist()] for codes, marks, _ in part.paths]
        state["open"] = {"layout": part.numbering, "target": part.target, "paths": paths}
        if rotations := part.rotations:
            state["open"]["rotations"] = {
                "var": rotations.var_number,
                "quotas": rotations.quotas.tolist(),
                "blocks": rotations.block_of.astype(np.uint8).tobytes().hex(),  # a byte each
                "of_paths": [rotation for _, _, rotation in part.paths],
            }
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
    part = _open_subproblems(state["open"]) if state["open"] else None
    portfolios = [np.array(shares) for shares in state["portfolios"]]
    return WarmStart(
        portfolios=portfolios,
        bound=state["bound"],
        nodes=state["nodes"],
        open_subproblems=part,
        ignores_scaling=document["format_version"] == 1,
    )


def _open_subproblems(saved: dict[str, Any]) -> OpenSubproblems:
    arrays = [np.array(path, dtype=np.int64).reshape(2, -1) for path in saved["paths"]]
    rotations = None
    of_paths: list[int | None] = [None] * len(arrays)
    if split := saved.get("rotations"):
        block_of = np.frombuffer(bytes.fromhex(split["blocks"]), dtype=np.uint8).astype(np.int64)
        rotations = Rotations(split["var"], block_of, np.array(split["quotas"]))
        of_paths = split["of_paths"]
    paths = [
        (codes, marks, rotation) for (codes, marks), rotation in zip(arrays, of_paths, strict=True)
    ]
    return OpenSubproblems(
        numbering=saved["layout"], target=saved["target"], paths=paths, rotations=rotations
    )


def _checksum(state: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
