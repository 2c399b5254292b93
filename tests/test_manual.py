"""The manual still describes the code. `make check` builds the site, which checks its links."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import bnc
from tools.transcript import transcribed

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "bnc"


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_tutorial_runs_and_proves_its_answers(tmp_path):
    stored = page("guides/analyst.md")
    fresh = transcribed(stored, tmp_path)
    statuses = re.findall(r"^Status +(\S+)", fresh, re.M)
    assert statuses == ["optimal"] * stored.count("$ bnc solve") + ["feasible"]
    assert stored.rindex("$ bnc ") == stored.index("$ bnc recommend")
    assert {"report.html", "shares.xlsx", "frontier.png"} <= {p.name for p in tmp_path.iterdir()}


def test_a_transcript_gets_fresh_output_and_keeps_its_prose(tmp_path):
    text = (
        "Save:\n\n```toml\n# a.toml\nx = 1\n```\n\n```console\n$ head -n 2 \\\n  a.toml\n{}```\n\n"
        "```python\nprint(6 * 7)\n```\n\n```text\n{}```\n\nThe end.\n"
    )
    fresh = transcribed(text.format("stale\n", "stale\n"), tmp_path)
    assert fresh == text.format("# a.toml\nx = 1\n", "42\n")


def test_a_transcript_fails_with_its_command(tmp_path):
    with pytest.raises(RuntimeError, match="status 2"):
        transcribed("```console\n$ bnc solve absent.toml\n```\n", tmp_path)


def paths_in_architecture():
    return set(re.findall(r"`([\w/]+(?:\.py|/))`", page("architecture.md"))) - {"bnc/"}


def test_the_architecture_names_only_files_that_exist():
    in_diagram = re.findall(r"(?<=[> ])\w+/(?=[< ])", page("images/architecture.svg"))
    assert in_diagram
    assert [p for p in {*paths_in_architecture(), *in_diagram} if not (PACKAGE / p).exists()] == []


def test_the_architecture_names_every_plugin_and_package():
    plugins = {f"plugins/{path.name}" for path in PACKAGE.glob("plugins/[!_]*.py")}
    packages = {f"{path.parent.name}/" for path in PACKAGE.glob("*/__init__.py")}
    assert plugins and packages
    assert (plugins | packages) - paths_in_architecture() == set()


def test_the_reference_has_every_public_name():
    assert sorted(re.findall(r"^::: bnc\.(\w+)$", page("reference/api.md"), re.M)) == sorted(bnc.__all__)


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\(docs/([\w/-]+\.md)\)", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {p.relative_to(ROOT / "docs").as_posix() for p in ROOT.glob("docs/**/*.md")}


def test_every_class_and_package_opens_with_a_sentence():
    """Ruff's own rules pass over private classes, and over a docstring that is only a section."""
    lacking = []
    for path in PACKAGE.rglob("*.py"):
        module = ast.parse(path.read_text("utf-8"))
        nodes = [node for node in ast.walk(module) if isinstance(node, ast.ClassDef)]
        for node in [*nodes, module] if path.name == "__init__.py" else nodes:
            opening = (ast.get_docstring(node) or "").partition("\n")[0]
            if len(opening.split()) < 3:
                lacking.append(f"{path.relative_to(ROOT)} {getattr(node, 'name', '')}")
    assert lacking == []


def test_every_public_function_names_its_arguments():
    functions = [f for name in bnc.__all__ if inspect.isfunction(f := getattr(bnc, name))]
    assert [
        f"{function.__name__}({name})"
        for function in functions
        for name in inspect.signature(function).parameters
        if not re.search(rf"^ +{name}: ", function.__doc__, re.M)
    ] == []
