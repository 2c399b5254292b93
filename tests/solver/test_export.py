import highspy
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
