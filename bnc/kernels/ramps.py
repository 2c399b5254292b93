"""The two convex parts of Takano and Gotoh's ramp Ψ_α = Φ_1 − Φ_2, in one pass."""

from bnc.arrays import Floats
from bnc.kernels.jit import kernel
from bnc.kernels.sums import add_product, add_term
from bnc.kernels.vectors import dot


@kernel
def ramp_sums(
    losses: Floats, weights: Floats, threshold: float, alpha: float, slopes: Floats
) -> tuple[float, float]:
    """E Φ_1 and E Φ_2, where Φ_2(g) = (g/α)⁺, Φ_1(g) = (1 + g/α)⁺ and g = loss − threshold.

    Fills `slopes` with the derivative of the first by each loss.
    """
    inverse = 1.0 / alpha
    second = 0.0
    for i in range(losses.size):
        scaled = (losses[i] - threshold) * inverse
        slopes[i] = weights[i] * inverse if scaled > -1 else 0.0
        second = add_product(second, weights[i], max(scaled, 0.0))
    total = 0.0
    for i in range(losses.size):
        total = add_term(total, slopes[i])
    return dot(slopes, losses) + (alpha - threshold) * total, second
