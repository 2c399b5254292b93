"""What was released keeps working. Run this module to add new names to the pinned surface."""

import inspect
import json
import shutil
from pathlib import Path

import pytest

import bnc
from bnc.cli.main import _parser
from bnc.methods.registry import METHODS

STORED = Path(__file__).parent / "stored"
OPTIMUM = 37_059_037.1


def arguments(name, function):
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        place = "" if p.kind == p.KEYWORD_ONLY else f" at {position}"
        default = "" if p.default is p.empty else f" = {p.default!r}"
        yield f"{name}({p.name}{place}{default})"


def surface():
    for name in bnc.__all__:
        thing = getattr(bnc, name)
        yield name
        if inspect.isfunction(thing) or name in BUILT_BY_USERS:
            yield from arguments(name, thing)
        if inspect.isclass(thing):
            ours = [vars(c) for c in thing.__mro__ if c.__module__.startswith("bnc")]
            members = {key for own in ours for key in [*own, *own.get("__annotations__", ())]}
            yield from (f"{name}.{key}" for key in members if not key.startswith("_"))
    yield from (f"method {name}" for name in METHODS)
    for command, parser in _parser()._subparsers._group_actions[0].choices.items():
        yield from (f"bnc {command} {flag}" for flag in parser._option_string_actions)


BUILT_BY_USERS = {
    "BestBound", "ChanceConstraint", "Child", "Constraint", "Cut", "Maximize", "Minimize",
    "MixingSeparator", "Problem", "Recipe",
}  # fmt: skip


def test_nothing_public_is_lost_and_nothing_is_added_unawares():
    assert set(surface()) == set((STORED / "surface.txt").read_text().splitlines())


@pytest.fixture
def version_1(tmp_path):
    return shutil.copytree(STORED / "version-1", tmp_path / "stored")


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.xlsx"])
def test_a_stored_result_gives_its_var_again(version_1, name):
    shares = bnc.read_shares(version_1 / name)
    evaluation = bnc.evaluate(bnc.read(version_1 / "problem.toml"), shares, return_period=100)
    assert evaluation.var == pytest.approx(OPTIMUM)


def test_a_result_keeps_its_keys(version_1, command):
    answer = json.loads(command("solve", version_1 / "problem.toml", "--json")[1])
    assert answer.keys() >= json.loads((version_1 / "result.json").read_text()).keys()


def test_a_stored_tree_opens(version_1):
    nodes = bnc.Tree.load(version_1 / "tree.json").to_frame()
    assert (nodes["order"].count(), nodes["data"][0]) == (5, {"note": 1})


@pytest.mark.parametrize("name", ["problem", "all-rules"])
def test_a_stored_proof_holds(version_1, name):
    found = bnc.verify(bnc.read(version_1 / f"{name}.toml"), version_1 / f"{name}.proof")
    assert found.verified and found.steps and found.gap <= 1e-4


def test_stored_simulated_years_open(version_1):
    years = bnc.read_losses(version_1 / "years.csv")
    assert bnc.evaluate(years, confidence=0.9).expected_loss == pytest.approx((10 * 100 + 900) / 20)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_resumes(version_1, version, monkeypatch):
    monkeypatch.setattr("bnc.search.driver.roots", None)  # it must not start again
    path = shutil.copy(STORED / f"version-{version}" / "checkpoint", version_1 / "resumed")
    result = bnc.solve(bnc.read(version_1 / "problem.toml"), checkpoint=path)
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.objective == pytest.approx(OPTIMUM, rel=1e-4)


if __name__ == "__main__":
    path = STORED / "surface.txt"
    path.write_text("\n".join(sorted({*surface(), *path.read_text().splitlines()})) + "\n")
