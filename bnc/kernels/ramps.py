"""The two convex parts of Takano and Gotoh's ramp Ψ_α = Φ_1 − Φ_2, in one pass."""

from bnc.arrays import Floats
from bnc.kernels.jit import kernel
from bnc.kernels.sums import add_product, add_term
from bnc.kernels.vectors import dot


@kernel
def ramp_sums(
    losses: Floats, weights: Floats, threshold: float, alpha: float, slopes: Floats
) -> tuple[float, float]:
    """Return the means of Φ_1(g) = (1 + g/α)⁺ and Φ_2(g) = (g/α)⁺, for g = loss − threshold.

    The derivative of the first mean by each loss goes into `slopes`.
    """
    inverse = 1.0 / alpha
    second_mean = 0.0
    for i in range(losses.size):
        scaled = (losses[i] - threshold) * inverse
        slopes[i] = weights[i] * inverse if scaled > -1 else 0.0
        second_mean = add_product(second_mean, weights[i], max(scaled, 0.0))
    total_slope = 0.0
    for i in range(losses.size):
        total_slope = add_term(total_slope, slopes[i])
    first_mean = dot(slopes, losses) + (alpha - threshold) * total_slope
    return first_mean, second_mean
