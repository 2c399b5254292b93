import pytest

import bnc


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.proof"


@pytest.fixture
def proven(path):
    """Solve with a proof, and insist that the checker establishes just what the result claims."""

    def solve(problem, **options):
        result = bnc.solve(problem, proof=path, **options)
        found = bnc.verify(problem, path)
        assert found.verified, found.failure
        assert (found.bound, found.infeasible) == (result.bound, result.status == "infeasible")
        assert found.objective == result.objective
        return result

    return solve
