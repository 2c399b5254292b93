import numpy as np
import pytest

import bnc
from bnc.generators.registry import generate


@pytest.mark.parametrize("kind", ["cat", "sparse", "heavy", "merton", "market"])
def test_a_seed_fixes_the_files_and_they_hold_the_book(kind, tmp_path, command):
    for folder, seed in [("a", 1), ("b", 1), ("c", 2)]:
        assert (
            command("generate", kind, tmp_path / folder, "--seed", seed, "--contracts", 12)[0] == 0
        )
    a, b, c = ((tmp_path / folder / "losses.csv.gz").read_bytes() for folder in "abc")
    assert a == b != c
    written = bnc.read(tmp_path / "a" / "problem.toml")
    assert np.allclose(written.losses, generate(kind, 5000, 12, 1).problem().losses, 1e-14, 0)


def test_only_catastrophe_layers_share_their_losses():
    def strongest_correlation(kind):
        losses = generate(kind, 5000, 12, seed=3).problem().losses
        return np.triu(np.corrcoef(losses.T), 1).max()

    assert strongest_correlation("cat") > 0.5 > 0.1 > strongest_correlation("sparse")


def test_files_are_not_replaced_unasked(book, command):
    before = (book / "problem.toml").read_text()
    status, _, errors = command("generate", "cat", book, "--scenarios", 10)
    assert (status, (book / "problem.toml").read_text()) == (2, before)
    assert "--force" in errors
