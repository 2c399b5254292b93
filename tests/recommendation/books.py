"""Small problems for `recommend`, and figures worked out without bnc."""

import numpy as np
import pandas as pd

import bnc

LEAST_VAR = bnc.Minimize("var", confidence=0.9)
WHOLE = bnc.Constraint("share", min=1, max=1)
DEVIATIONS = np.array([1.0, 2.0, 3.0])


def normal_losses(years=400, seed=0):
    losses = np.random.default_rng(seed).normal(size=(years, 3)) * DEVIATIONS
    return pd.DataFrame(losses, columns=list("ABC"))


def normal_problem(objective=LEAST_VAR, constraints=(WHOLE,), losses=None, **settings):
    """Independent normal losses, so that the true risk of any portfolio has a closed form."""
    losses = normal_losses() if losses is None else losses
    contracts = {"contract": list("ABC"), "premium": [1.0, 1.5, 2.0]}
    return bnc.Problem(losses, contracts, objective=objective, constraints=constraints, **settings)


def true_deviation(shares):
    return float(np.linalg.norm(DEVIATIONS * list(shares.values())))
