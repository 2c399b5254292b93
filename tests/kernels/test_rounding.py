"""Kernels round as they are written, so the margins of a proof survive compilation."""

from pathlib import Path

import pytest

import bnc
from tests.kernels.examples import product_error, rounded_by


def test_a_deliberate_rounding_is_kept_also_beside_a_sum_in_any_order():
    assert rounded_by(1e-20, 1.0) == (0.0, 0.0)


def test_a_product_is_rounded_before_it_is_used():
    assert product_error(0.1, 0.3, 0.1 * 0.3) == 0.0


def test_a_proof_with_big_ms_far_smaller_than_their_limits_is_verified(tmp_path):
    problem = bnc.read(Path(__file__).parent / "own_proof_refused" / "problem.toml")
    result = bnc.solve(problem, threads=1, proof=tmp_path / "proof")
    verification = bnc.verify(problem, tmp_path / "proof")
    assert verification.verified, verification.failure
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3.6150874352841686, rel=1e-9)  # by enumeration
