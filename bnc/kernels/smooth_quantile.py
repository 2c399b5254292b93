"""The smoothed probability constraint of Xi, Coleman, Li and Tayal, solved for the VaR."""

import numpy as np

from bnc.arrays import Floats
from bnc.kernels.jit import kernel
from bnc.kernels.sums import add_product, add_term
from bnc.kernels.vectors import add_multiple, clear

_MOST_ITERATIONS = 100
_PRECISION = 1e-10  # of the ramp's width


@kernel
def smooth_quantile(
    losses: Floats, weights: Floats, widths: tuple[float, float], guess: float, slopes: Floats
) -> float:
    """Find the α at which Σ weight · g(loss − α) = 1, by Newton's method inside a bracket.

    g is their (3.6), with `widths` = (1/√λ, γ): it rises from 0 at 0 to 1 at γ, as λz² up to κ and
    then as 1 − ρ(γ − z)²/2. The derivative of α by each loss goes into `slopes`.
    """
    fine, gamma = widths
    kappa = fine * fine / gamma
    lam = 1 / (fine * fine)
    half_rho = 1 / (gamma * gamma - fine * fine)
    low = np.inf
    high = -np.inf
    for loss in losses:
        low = min(low, loss - gamma)
        high = max(high, loss)
    alpha = min(max(guess, low), high)
    slope = 0.0
    for _ in range(_MOST_ITERATIONS):
        total = 0.0
        slope = 0.0
        for i in range(losses.size):
            z = min(max(losses[i] - alpha, 0.0), gamma)
            g = lam * z * z if z < kappa else 1 - half_rho * (gamma - z) ** 2
            total = add_product(total, weights[i], g)
            slopes[i] = 2 * weights[i] * (lam * z if z < kappa else half_rho * (gamma - z))
            slope = add_term(slope, slopes[i])
        if total > 1:
            low = alpha
        else:
            high = alpha
        step = (total - 1) / slope if slope > 0 else np.inf
        if abs(step) < _PRECISION * gamma or high - low < _PRECISION * gamma:
            break
        alpha = alpha + step if low < alpha + step < high else 0.5 * (low + high)
    scale = 1 / max(slope, 1e-300)
    for i in range(losses.size):
        slopes[i] *= scale
    return alpha


@kernel
def combine_rows(matrix: Floats, factors: Floats, combination: Floats) -> None:
    """Compute combination = factors · matrix, reading only the rows whose factor is not 0."""
    clear(combination)
    for i in range(factors.size):
        if factors[i] != 0:
            add_multiple(combination, factors[i], matrix[i])
