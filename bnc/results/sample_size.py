"""How many scenarios a CVaR needs (Huang and Subramanian, section 3)."""

import math
from statistics import NormalDist
from typing import Any

from bnc.errors import InputError, require_number
from bnc.inputs.tables.loss_tables import as_scenarios
from bnc.matrices import dense
from bnc.model.risk import ConfidenceLevel, cvar_standard_error


def cvar_sample_size(
    accuracy: float,
    *,
    confidence: float,
    delta: float = 0.025,
    pilot: Any = None,
    loss_range: float | None = None,
) -> int:
    """How many scenarios put a sampled CVaR within `accuracy` of the true one.

    `N = σ²·Φ⁻¹(1 − δ)² / (accuracy²·(1 − confidence))`. It is asymptotic, so a guide and no proof.

    Args:
        accuracy: In units of loss.
        confidence: Of the CVaR, in (0, 1).
        delta: δ. The accuracy is met with probability 1 − 2δ.
        pilot: (scenarios,) sampled losses of one portfolio, from which σ is estimated.
        loss_range: In place of a pilot, the most that any portfolio's loss can vary. Then σ² is
            bounded by (1 + confidence)·loss_range², which is very cautious.

    Returns:
        The number of scenarios N.
    """
    confidence_level = ConfidenceLevel(confidence)
    if not require_number(accuracy, "accuracy", 0.01) > 0:
        raise InputError(f"accuracy is {accuracy}, but must be above 0.")
    if not 0 < require_number(delta, "delta", 0.025) < 0.5:
        raise InputError(f"delta is {delta}, but must lie between 0 and 0.5.")
    if (pilot is None) == (loss_range is None):
        raise InputError("give exactly one of pilot and loss_range.")
    if pilot is None:
        spread = require_number(loss_range, "loss_range", 1.0)
        variance = (1 + confidence) * spread**2 / (1 - confidence)
    else:
        sample = as_scenarios(pilot)
        error = cvar_standard_error(dense(sample.losses[:, :1])[:, 0], sample, confidence_level)
        if error is None or len(sample.contracts) != 1:
            raise InputError("pilot must be one portfolio's losses, with several beyond the VaR.")
        variance = len(sample) * error**2
    return math.ceil(variance * (NormalDist().inv_cdf(1 - delta) / accuracy) ** 2)
