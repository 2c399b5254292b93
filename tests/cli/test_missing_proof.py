"""A proof that was asked for and not written costs the exit status, and nothing else."""

import json
import os
from pathlib import Path

import pytest

import bnc
from bnc.formulation.scip_errors import ScipError


def failing_with(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("place", "error"),
    [
        ("bnc.search.proof.spool.write_proof_file", OSError(28, "No space left on device")),
        ("bnc.search.proof.spool.write_proof_file", KeyboardInterrupt()),
        ("bnc.search.proof.spool.write_proof_file", ValueError("unforeseen")),
        ("bnc.search.proof.proof_writer.statement_of", MemoryError()),
        ("bnc.search.proof.proof_writer.ScaledStatement", ScipError("SCIP failed.")),
    ],
)
@pytest.mark.parametrize("has_older", [False, True])
def test_the_other_outputs_are_kept(place, error, has_older, book, command, monkeypatch):
    monkeypatch.setattr(place, failing_with(error))
    if has_older:
        (book / "proof").write_text("older")
    files = "--proof", book / "proof", "--output", book / "shares.csv"
    status, output, errors = command("solve", book / "problem.toml", *files, "--json")
    answer = json.loads(output)
    assert (status, answer["objective"]) == (2, pytest.approx(20 / 3))
    assert answer["warnings"][-1].startswith("The proof was not written")
    assert bnc.read_shares(book / "shares.csv") is not None
    assert "error: the proof" in errors
    assert ("an older one" in errors) == has_older


def test_a_proof_that_replaces_its_like_is_a_success(book, command):
    for _ in range(2):
        assert command("solve", book / "problem.toml", "--proof", book / "proof")[0] == 0


def test_a_failed_search_still_writes_what_it_has(book, command, monkeypatch):
    monkeypatch.setattr(
        "bnc.search.proof.proof_writer.ProofWriter._search", failing_with(MemoryError())
    )
    status, _, errors = command("solve", book / "problem.toml", "--proof", book / "proof")
    assert (status, "ended early" in errors) == (0, True)
    assert bnc.verify(bnc.read(book / "problem.toml"), book / "proof").verified


@pytest.mark.parametrize("flag", ["--proof", "--checkpoint", "--tree"])
def test_a_folder_that_only_seems_writable_is_refused_first(flag, book, command, monkeypatch):
    """As on Windows, where `os.access` knows nothing of a folder's permissions."""
    (locked := book / "locked").mkdir()
    real_open = os.open

    def open_unless_locked(path, *others, **settings):
        if Path(path).parent == locked:
            raise PermissionError(13, "Permission denied")
        return real_open(path, *others, **settings)

    monkeypatch.setattr(os, "open", open_unless_locked)
    status, output, errors = command("solve", book / "problem.toml", flag, locked / "a", "--json")
    assert (status, output, "cannot be written: Permission denied" in errors) == (2, "", True)
