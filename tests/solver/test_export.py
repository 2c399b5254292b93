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
    assert highs.getObjectiveValue() == pytest.approx(optimum(spec), rel=1e-4)


def test_the_command_exports_and_refuses_other_endings(book, command):
    assert command("export", book / "problem.toml", book / "model.lp")[0] == 0
    assert "x0_A" in (book / "model.lp").read_text()
    assert command("export", book / "problem.toml", book / "model.txt")[0] == 2
