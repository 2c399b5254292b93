from pathlib import Path

import pytest

import bnc

FILES = sorted((Path(__file__).parent.parent / "instances").glob("*/problem.toml"))
FILES = [path for path in FILES if path.parent.name != "renewal"]  # which has a test of its own


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.parent.name)
def test_every_shipped_instance_is_proven(path):
    assert bnc.solve(bnc.read(path)).status == "optimal"
