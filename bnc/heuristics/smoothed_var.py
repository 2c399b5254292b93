"""The smoothed VaR of Gaivoronski and Pflug: an average of the losses near the quantile.

Loss i has the weight c_i, the coefficient of t^k in Π_j (φ(f_j − f_i) + t·φ(f_i − f_j)) over
j ≠ i, where φ falls smoothly from 1 at 0 to 0 at ε. Only losses within ε of the VaR have any
weight, and only those within 2ε have a factor other than 1 or t.
"""

from functools import partial

import numpy as np

from bnc.arrays import Floats
from bnc.heuristics.smooth_descent import SmoothDescent
from bnc.model.risk import largest
from bnc.runtime.run import Run

_NEIGHBOURS = 8  # below the VaR, within the default ε
_MOST_NEAR = 200  # time and memory grow with its cube
_ROUNDS = 4
_ITERATIONS = 100


def minimise_smoothed_var(run: Run, smoothing: float | None) -> None:
    """Offer the run a local minimum. `smoothing` is ε in the user's units, or None to choose it."""
    descent = SmoothDescent(run)
    tail = descent.var_risk.tail
    epsilon = smoothing / descent.var_risk.unit if smoothing else _default_epsilon(descent)
    for _ in range(_ROUNDS):
        descent.descend(partial(smoothed_var, k=tail.most_exceeding, epsilon=epsilon), _ITERATIONS)
    losses = descent.losses()
    is_near = np.abs(losses - tail.value_at_risk(losses)) < 2 * epsilon
    if is_near.sum() > _MOST_NEAR:
        run.warn(
            f"Over {_MOST_NEAR} losses are within twice the smoothing of the VaR, so less was "
            "used. Give a smaller smoothing, or use the method 'gncp'."
        )


def _default_epsilon(descent: SmoothDescent) -> float:
    """The distance from the VaR to the loss that ranks `_NEIGHBOURS` below it."""
    k = descent.var_risk.tail.most_exceeding
    losses = descent.losses()
    neighbours = losses[largest(losses, k + 1 + _NEIGHBOURS)[k:]]
    return float(np.ptp(neighbours) or descent.spread() / 100)


def smoothed_var(losses: Floats, k: int, epsilon: float) -> tuple[float, Floats]:
    """G_ε(k), and its derivative by each loss. Where the losses are crowded, ε is smaller."""
    quantile = largest(losses, k + 1)[-1]
    var = losses[quantile]
    distances = np.abs(losses - var)
    if losses.size > _MOST_NEAR:
        epsilon = min(epsilon, np.partition(distances, _MOST_NEAR)[_MOST_NEAR] / 2)
    if epsilon == 0:
        return float(var), 1.0 * (np.arange(losses.size) == quantile)
    near = np.flatnonzero(distances < 2 * epsilon)
    weighted = near[np.abs(losses[near] - var) < epsilon]
    differences = (losses[near] - losses[weighted, None]) / epsilon
    plain, plain_slope = _step(differences)
    with_t, with_t_slope = _step(-differences)
    with_t[weighted[:, None] == near] = 0.0  # the product leaves out j = i
    # Each loss far above the VaR has the factor t.
    power = k - np.count_nonzero(losses - var >= 2 * epsilon)
    weights, by_plain, by_with_t = _coefficients(plain, with_t, int(power))
    value = weights @ losses[weighted] / weights.sum()
    effects = (by_plain * plain_slope - by_with_t * with_t_slope) / epsilon
    effects *= (losses[weighted] - value)[:, None]
    slopes = np.zeros(losses.size)
    slopes[near] = effects.sum(axis=0)
    slopes[weighted] += weights - effects.sum(axis=1)
    return float(value), slopes / weights.sum()


def _step(z: Floats) -> tuple[Floats, Floats]:
    """Their φ (2.11) for ε = 1, and its derivative."""
    z = np.clip(z, 0, 1)
    pieces = [z < 0.25, z < 0.75, z <= 1]
    value = [1 - 16 / 3 * z**3, 5 / 6 + 2 * z - 8 * z**2 + 16 / 3 * z**3, 16 / 3 * (1 - z) ** 3]
    slope = [-16 * z**2, 2 - 16 * z + 16 * z**2, -16 * (1 - z) ** 2]
    return np.select(pieces, value), np.select(pieces, slope)


def _coefficients(a: Floats, b: Floats, power: int) -> tuple[Floats, Floats, Floats]:
    """For each row, the coefficient of t^power in Π_j (a_j + b_j t), and its two gradients."""
    count, factors = a.shape
    products = np.zeros((factors + 1, count, power + 1))
    products[0, :, 0] = 1.0
    for j in range(factors):
        products[j + 1] = a[:, j, None] * products[j]
        products[j + 1, :, 1:] += b[:, j, None] * products[j, :, :-1]
    by_a = np.empty_like(a)
    by_b = np.empty_like(b)
    rest = np.zeros((count, power + 1))  # the derivative by the product of the first j factors
    rest[:, power] = 1.0
    for j in reversed(range(factors)):
        by_a[:, j] = (rest * products[j]).sum(axis=1)
        by_b[:, j] = (rest[:, 1:] * products[j, :, :-1]).sum(axis=1)
        raised = b[:, j, None] * rest[:, 1:]
        rest *= a[:, j, None]
        rest[:, :-1] += raised
    return products[factors, :, power], by_a, by_b
