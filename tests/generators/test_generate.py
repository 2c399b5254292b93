import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp, spearmanr

import bnc


@pytest.mark.parametrize("kind", ["cat", "sparse", "remote", "heavy", "merton", "market"])
def test_a_seed_fixes_the_files_and_they_hold_the_book(kind, tmp_path, command):
    for folder, seed in [("a", 1), ("b", 1), ("c", 2)]:
        assert (
            command("generate", kind, tmp_path / folder, "--seed", seed, "--contracts", 12)[0] == 0
        )
    a, b, c = ((tmp_path / folder / "losses.csv.gz").read_bytes() for folder in "abc")
    assert a == b != c
    written = bnc.read(tmp_path / "a" / "problem.toml")
    drawn = bnc.generate(kind, contracts=12)
    assert np.allclose(written.losses, drawn.losses, 1e-14, 0)
    pd.testing.assert_frame_equal(written.contracts, drawn.contracts, check_dtype=False)
    assert (written.objective, written.constraints) == (drawn.objective, drawn.constraints)


def test_the_function_has_the_defaults_of_the_command(tmp_path, command):
    assert command("generate", "cat", tmp_path)[0] == 0
    assert np.array_equal(bnc.read(tmp_path / "problem.toml").losses, bnc.generate("cat").losses)


def test_a_drawn_book_serves_another_problem():
    drawn = bnc.generate("cat", 200, 12)
    japan = drawn.contracts.query("region == 'Japan'")
    losses = pd.DataFrame(drawn.losses, columns=drawn.names)[japan.index]
    result = bnc.solve(bnc.Problem(losses, japan, objective=bnc.Maximize("premium")))
    assert result.shares == {"XL03": 1, "XL09": 1}
    assert result.objective == japan["premium"].sum()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("kat",), "Did you mean 'cat'"),
        ((["cat"],), "unknown kind"),
        (("cat", 0), "number of scenarios"),
        (("cat", 10, 2.5), "number of contracts"),
        (("cat", 10**9), "too many"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(bnc.InputError, match=message):
        bnc.generate(*arguments)


def test_only_catastrophe_layers_share_their_losses():
    def strongest_correlation(kind):
        losses = bnc.generate(kind, 5000, 12, seed=3).losses
        return np.triu(np.corrcoef(losses.T), 1).max()

    assert strongest_correlation("cat") > 0.5 > 0.1 > strongest_correlation("sparse")


def test_files_are_not_replaced_unasked(book, command):
    before = (book / "problem.toml").read_text()
    status, _, errors = command("generate", "cat", book, "--scenarios", 10)
    assert (status, (book / "problem.toml").read_text()) == (2, before)
    assert "--force" in errors


@pytest.mark.parametrize("kind", ["cat", "sparse", "remote", "heavy", "merton", "market"])
def test_more_years_are_new_draws_of_the_same_book(kind):
    book = bnc.generate(kind, 20_000, 6, seed=4)
    more, other_book = bnc.more_years(book, 20_000, seed=4), bnc.generate(kind, 20_000, 6, seed=5)

    def agreement(losses):
        return min(ks_2samp(a, b).pvalue for a, b in zip(book.losses.T, losses.T, strict=True))

    assert agreement(more.losses) > 1e-3
    assert kind == "heavy" or agreement(other_book.losses) < 1e-6  # all `heavy` books are alike
    ranks = [spearmanr(losses)[0] for losses in (book.losses, more.losses)]
    assert np.abs(ranks[0] - ranks[1]).max() < 0.05
    assert abs(spearmanr(book.losses[:, 0], more.losses[:, 0])[0]) < 0.03
    assert np.array_equal(more.losses, bnc.more_years(book, 20_000, seed=4).losses)


def test_more_years_are_written_for_a_test(tmp_path, command):
    assert command("generate", "remote", tmp_path, "--scenarios", 50, "--more-years", 70)[0] == 0
    drawn = bnc.more_years(bnc.generate("remote", 50), 70, seed=1)
    written = bnc.read_losses(tmp_path / "more-years.csv")
    assert written.contracts == drawn.contracts and np.array_equal(written.losses, drawn.losses)
    with pytest.raises(bnc.InputError, match="no more years can be drawn"):
        bnc.more_years(bnc.read(tmp_path / "problem.toml"), 10)
