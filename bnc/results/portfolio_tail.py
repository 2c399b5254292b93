"""What a portfolio's worst years are made of."""

from dataclasses import dataclass

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.matrices import dense
from bnc.model.exposure import Exposure, worst_rows
from bnc.model.tail_risks import VaR

_SAME_LOSS = 1e-7  # of the terms of the VaR: an optimum levels several years with it


@dataclass(frozen=True, eq=False)
class PortfolioTail:
    """The worst years of one portfolio, and each contract's part in them, in units of loss."""

    var: float
    rank: int
    exceeding: Ints  # scenarios above the VaR, worst first
    tied_with_var: int  # scenarios at the VaR
    losses: Floats  # (scenarios,)
    contributions: Floats  # (contracts,), summing to the CVaR
    rows: Ints  # (scenarios,) the row of the exposure that sets each loss
    exposure: Exposure
    shares: Floats

    @classmethod
    def of(cls, risk: VaR, shares: Floats) -> "PortfolioTail":
        """Euler's allocation: a contract's mean loss over the years that make up the CVaR."""
        exposure = risk.exposure
        weights = risk.scenarios.weights()
        assert isinstance(exposure, Exposure)
        losses = exposure.losses(shares)
        ranking = risk.tail.ranking(losses)
        var = float(losses[ranking[-1]])
        noise = _SAME_LOSS * risk.size(shares)
        above = np.flatnonzero((losses > var + noise) & (weights > 0))
        tied = np.flatnonzero((np.abs(losses - var) <= noise) & (weights > 0))
        # The years at the VaR share what is left of the tail, so their order does not matter.
        mass = float(risk.confidence_level.tail_probability)
        rest = (mass - weights[above].sum()) * weights[tied] / weights[tied].sum()
        parts = np.concatenate([weights[above], rest]) / mass
        gradient = exposure.subgradient(shares, np.concatenate([above, tied]), parts)
        return cls(
            var=var,
            rank=ranking.size,
            exceeding=above[np.argsort(-losses[above], kind="stable")],
            tied_with_var=tied.size,
            losses=losses,
            contributions=gradient * shares + 0.0,
            rows=worst_rows(exposure.row_losses(shares), exposure.starts),
            exposure=exposure,
            shares=shares,
        )

    @property
    def cvar(self) -> float:
        return float(self.contributions.sum())

    def by_contract(self, scenario: int) -> Floats:
        row: Floats = dense(self.exposure.matrix[self.rows[[scenario]]])[0] - self.exposure.net
        return row * self.shares * self.exposure.selected
