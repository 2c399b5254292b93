import os
import sys

import highspy
import pyscipopt
import pytest

import bnc
from tests.general import draw, optimum


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize(
    "kind", [("var", []), ("premium", ["var-joint"]), ("cvar", ["var"], "lines")], ids=str
)
def test_highs_finds_the_same_optimum_in_the_exported_model(kind, ending, tmp_path):
    spec, path = draw(2, *kind), tmp_path / f"model.{ending}"
    bnc.export(spec.problem, path)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    sign = spec.sign if ending == "mps" else 1
    assert highs.getObjectiveValue() == pytest.approx(sign * optimum(spec), rel=1e-4)


@pytest.mark.parametrize("kind", [("var", []), ("premium", ["var"])], ids=str)
def test_an_mps_file_has_only_the_standard_sections_and_says_if_it_is_negated(
    kind, tmp_path, caplog
):
    spec, path = draw(2, *kind), tmp_path / "model.mps"
    bnc.export(spec.problem, path)
    lines = path.read_text().splitlines()
    sections = [line.split()[0] for line in lines if line[0] not in " *"]
    assert sections == ["NAME", "ROWS", "COLUMNS", "RHS", "BOUNDS", "ENDATA"]
    assert ("negative" in lines[0]) == ("negative" in caplog.text) == (spec.sign < 0)


def test_the_command_exports_and_refuses_other_endings(book, command):
    assert command("export", book / "problem.toml", book / "model.lp")[0] == 0
    assert "x0_A" in (book / "model.lp").read_text()
    assert command("export", book / "problem.toml", book / "model.txt")[0] == 2


@pytest.fixture
def ascii_only(monkeypatch):
    """SCIP as on Windows, where it reads the UTF-8 of a name in the local code page."""

    class Misreading(pyscipopt.Model):
        def writeProblem(self, name, **settings):
            super().writeProblem(name.encode().decode("cp1252"), **settings)

    monkeypatch.setattr("bnc.scip.master.Model", Misreading)


@pytest.mark.parametrize("name", ["Zürich.lp", "東京.v1.ü.mps"])
def test_the_name_of_the_file_never_reaches_scip(name, book, ascii_only):
    before = set(book.iterdir())
    bnc.export(bnc.read(book / "problem.toml"), book / name)
    assert "x0_A" in (book / name).read_text()
    assert set(book.iterdir()) == before | {book / name}


def test_a_folder_may_have_any_letters(book, monkeypatch):
    (folder := book / "Jürg 東京").mkdir()
    monkeypatch.chdir(folder)
    bnc.export(bnc.read(book / "problem.toml"), "model.lp")
    assert "x0_A" in (folder / "model.lp").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
def test_a_folder_whose_name_is_no_utf8_is_a_clear_error(book):
    (folder := book / os.fsdecode(b"J\xfcrg")).mkdir()
    with pytest.raises(bnc.InputError, match="SCIP cannot open a folder with such letters"):
        bnc.export(bnc.read(book / "problem.toml"), folder / "model.lp")


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("size", [0, 200])
def test_a_model_that_is_cut_short_is_no_success(ending, size, book, command, monkeypatch):
    class OnFullDisk(pyscipopt.Model):
        def writeProblem(self, name, **settings):
            super().writeProblem(name, **settings)
            os.truncate(name, size)

    monkeypatch.setattr("bnc.scip.master.Model", OnFullDisk)
    (path := book / f"model.{ending}").write_text("older")
    status, _, errors = command("export", book / "problem.toml", path)
    assert (status, "empty or cut short" in errors, path.read_text()) == (2, True, "older")
