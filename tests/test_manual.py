"""The manual still describes the code. `make check` builds the site, which checks its links."""

import ast
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import bnc
from tools.transcript import transcribed

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "bnc"


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def manual():
    """The text of all pages."""
    paths = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    return "\n".join(path.read_text("utf-8") for path in paths)


def amounts(pattern, text):
    return [float(found.replace(",", "")) for found in re.findall(pattern, text, re.M)]


def run_guide(name, folder, proven_figure):
    """Run a guide, whose stored proven figures must be the fresh ones within the gap."""
    stored = page(f"guides/{name}")
    fresh = transcribed(stored, folder)
    figures = amounts(proven_figure, fresh.text)
    assert figures
    assert amounts(proven_figure, stored) == pytest.approx(figures, rel=1e-4)
    return fresh


def test_the_analysts_guide_proves_its_answer_and_writes_its_files(tmp_path):
    text = run_guide("analyst.md", tmp_path, r"^Objective +([\d,]+)").text
    assert re.findall(r"^Status +(\S+)", text, re.M) == ["optimal", "feasible"]
    _, solved, recommended = amounts(r"^1-in-200 VaR +([\d,]+)", text)
    shares = pd.read_excel(tmp_path / "shares.xlsx", "Shares", index_col="contract")["share"]
    losses = pd.read_csv(tmp_path / "book" / "losses.csv", index_col="year") @ shares
    assert solved == pytest.approx(losses.nlargest(25).min(), abs=1)
    assert amounts(r"^Objective +([\d,]+)", text) == [solved]
    assert solved < recommended
    assert f"{solved:,.0f}" in (tmp_path / "report.html").read_text("utf-8")


def test_the_notebook_guide_proves_one_optimum_in_three_ways(tmp_path):
    names = run_guide("notebook.md", tmp_path, r"optimal, VaR ([\d,]+)").names
    results = [*names["results"].values(), names["own"]]
    optimum = bnc.solve(names["problem"]).objective
    assert [result.objective for result in results] == pytest.approx([optimum] * 3, rel=1e-4)
    assert names["reloaded"].summary() == names["tree"].summary()


def test_the_guide_to_cuts_uses_a_valid_one_and_catches_an_invalid_one(tmp_path):
    text, names = run_guide("new-cut.md", tmp_path, r"optimal, VaR ([\d,]+)")
    optimum = bnc.solve(names["problem"]).objective
    assert names["result"].objective == pytest.approx(optimum, rel=1e-4)
    assert names["cuts"] > 0
    assert re.search(r"^[1-9]\d* cuts hold\nwithout_y gave an invalid cut", text, re.M)


def test_a_transcript_gets_fresh_output_and_keeps_its_prose(tmp_path):
    text = (
        "Save:\n\n```toml\n# a.toml\nx = 1\n```\n\n```console\n$ head -n 2 \\\n  a.toml\n{}```\n\n"
        "```python\nx = 6\n```\n\n```python\nprint(x * 7)\n```\n\n```text\n{}```\n\nThe end.\n"
    )
    fresh = transcribed(text.format("stale\n", "stale\n"), tmp_path)
    assert fresh.text == text.format("# a.toml\nx = 1\n", "42\n")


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
    listed = re.findall(r"^::: bnc\.(\w+)$", page("reference/api.md"), re.M)
    assert sorted(listed) == sorted(bnc.__all__)


def test_the_readme_links_every_page():
    linked = set(re.findall(r"\(docs/([\w/-]+\.md)\)", (ROOT / "README.md").read_text("utf-8")))
    assert linked == {p.relative_to(ROOT / "docs").as_posix() for p in ROOT.glob("docs/**/*.md")}


def test_every_flag_in_the_manual_exists(command):
    commands = set(re.findall(r"^\| `bnc (\w+)", page("commands.md"), re.M))
    helps = [command(name, "--help") for name in commands]
    assert {status for status, _, _ in helps} == {0}
    flag = r"(?<![\w-])--[a-z][a-z-]*"
    known = {name for _, text, _ in helps for name in re.findall(flag, text)}
    assert set(re.findall(flag, manual())) - known == set()


def test_every_python_name_in_the_manual_exists():
    named = set(re.findall(r"\bbnc\.(\w+)\(", manual()))
    assert named
    assert named - set(bnc.__all__) == set()


def test_every_page_that_the_code_names_exists():
    sources = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    named = set(re.findall(r"\bdocs/[\w/-]+\.md", sources))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_class_and_package_has_a_summary():
    """Ruff's own rules pass over private classes, and over a docstring that is only a section."""
    lacking = []
    for path in PACKAGE.rglob("*.py"):
        module = ast.parse(path.read_text("utf-8"))
        nodes = [node for node in ast.walk(module) if isinstance(node, ast.ClassDef)]
        for node in [*nodes, module] if path.name == "__init__.py" else nodes:
            name = getattr(node, "name", path.parent.name)
            if not is_summary(ast.get_docstring(node) or "", name):
                lacking.append(f"{path.relative_to(ROOT)} {name}")
    assert lacking == []


def is_summary(docstring, name):
    """Whether it opens with a finished sentence that is no section, and no echo of the name."""
    opening = docstring.partition("\n\n")[0]
    is_section = opening.partition("\n")[0].endswith(":")
    words = set(re.findall(r"[a-z]+", opening.lower())) - {"a", "an", "the", "of"}
    says_more = any(word not in name.lower() for word in words)
    return opening.endswith((".", "?")) and says_more and not is_section


@pytest.mark.parametrize("docstring", ["The node pool.", "Holds open nodes", "Args:\n  n: Size."])
def test_an_echo_a_fragment_or_a_section_is_no_summary(docstring):
    assert not is_summary(docstring, "NodePool")


def test_every_public_function_names_its_arguments():
    functions = [f for name in bnc.__all__ if inspect.isfunction(f := getattr(bnc, name))]
    assert [
        f"{function.__name__}({name})"
        for function in functions
        for name in inspect.signature(function).parameters
        if not re.search(rf"^ +{name}: ", function.__doc__, re.M)
    ] == []
