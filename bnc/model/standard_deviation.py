"""The standard deviation of the annual loss, as a risk measure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bnc.arrays import Floats
from bnc.blas import one_blas_thread
from bnc.matrices import Matrix, dense_blocks, entries_of, is_sparse, product
from bnc.model.exposure import Exposure
from bnc.model.measures import ConvexRisk, Noise
from bnc.model.risk import standard_error_of_mean

_MOST_TO_FACTORISE = 500  # contracts; the work grows with their square


@dataclass(frozen=True, eq=False)
class StandardDeviation(ConvexRisk):
    """√(Σ p_i (loss_i − mean)²), with no correction for the size of the sample.

    A sure amount does not change it, so the premiums in `exposure.net` play no part.
    """

    name = "standard_deviation"
    label = "standard deviation"
    is_smooth = True

    exposure: Exposure
    earned: Floats | float = 0.0  # by each contract: what `less` takes off the value

    def value(self, shares: Floats) -> float:
        return self.of_losses(self._losses(shares)) - float(np.sum(self.earned * shares))

    def of_losses(self, losses: Floats) -> float:
        return _value_and_slopes(losses, self.weights())[0]

    def smoothed(self, losses: Floats, weights: Floats, noise: Noise) -> tuple[float, Floats]:
        """It is smooth without any noise."""
        return _value_and_slopes(losses, weights)

    def cut(self, shares: Floats) -> Floats:
        """The gradient C·x / √(x·C·x), for the covariances C. Without any risk at x, it is 0."""
        exposure = self.exposure
        shares = shares * exposure.selected
        if is_sparse(exposure.matrix):
            gradient = _value_and_slopes(self._losses(shares), self.weights())[1] @ exposure.matrix
        else:
            parts = product(self._factor, shares)
            gradient = product(self._factor.T, parts / (math.sqrt((parts**2).sum()) or 1.0))
        return np.asarray(gradient * exposure.selected - self.earned)

    def stand_alone(self) -> Floats:
        return self._deviations + np.abs(self.earned)

    def terms(self, shares: Floats) -> Floats:
        """What each holding's deviation would be without the others."""
        return self.stand_alone() * np.abs(shares)

    def less(self, amounts: Floats) -> Self:
        return replace(self, earned=self.earned + amounts)

    def standard_error(self, shares: Floats) -> float | None:
        """By the delta method, that of the variance over twice the deviation."""
        losses = self._losses(shares)
        squares = _centred(losses, self.weights()) ** 2
        return standard_error_of_mean(squares / (2 * self.of_losses(losses) or 1.0), self.scenarios)

    def _losses(self, shares: Floats) -> Floats:
        """(m,) the portfolio's losses, apart from a sure amount."""
        shares = shares * self.exposure.selected
        if is_sparse(self.exposure.matrix):
            return product(self.exposure.matrix, shares)
        return np.concatenate([product(block, shares) for block in self._shifted_blocks()])

    def _shifted_blocks(self) -> Iterator[Floats]:
        """The rows less the likeliest one, so that a vast mean leaves no rounding behind."""
        matrix = self.exposure.matrix
        likeliest = matrix[self.weights().argmax()]
        return (block - likeliest for block in dense_blocks(matrix))

    def _centred_blocks(self) -> Iterator[Floats]:
        """The rows of a matrix B with BᵀB = C: each row less the mean, times √probability."""
        weights = self.weights()
        means = np.zeros(self.exposure.selected.size)
        start = 0
        for block in self._shifted_blocks():
            means += product(block.T, weights[start : start + len(block)])
            start += len(block)
        start = 0
        for block in self._shifted_blocks():
            yield (block - means) * np.sqrt(weights[start : start + len(block), None])
            start += len(block)

    @cached_property
    def _deviations(self) -> Floats:
        """(n,) of each selected contract at a share of 1."""
        matrix = self.exposure.matrix
        if is_sparse(matrix):
            variances = _sparse_variances(matrix, self.weights())
        else:
            variances = np.einsum("ij,ij->j", self._factor, self._factor)
        return np.asarray(np.sqrt(variances) * self.exposure.selected)

    @cached_property
    def _factor(self) -> Floats:
        """For a dense table, R with RᵀR = C. It is square, unless that would take too long."""
        contracts = self.exposure.selected.size
        if contracts > _MOST_TO_FACTORISE:
            return np.vstack(list(self._centred_blocks()))
        factor = np.zeros((0, contracts))
        with one_blas_thread():
            for block in self._centred_blocks():
                factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
        return factor


def _sparse_variances(matrix: Matrix, weights: Floats) -> Floats:
    """(n,) from the entries of each column, and the probability of its zeros."""
    rows, columns, values = entries_of(matrix)
    means = weights @ matrix
    of_entries = np.bincount(columns, weights[rows] * (values - means[columns]) ** 2, means.size)
    chance_of_zero = np.maximum(1 - np.bincount(columns, weights[rows], means.size), 0.0)
    return np.asarray(of_entries + chance_of_zero * means**2)


def _centred(losses: Floats, weights: Floats) -> Floats:
    """The losses less their mean. Equal losses give exactly 0."""
    shifted = losses - losses[weights.argmax()]
    return np.asarray(shifted - np.average(shifted, weights=weights))


def _value_and_slopes(losses: Floats, weights: Floats) -> tuple[float, Floats]:
    """The standard deviation of (m,) losses, and its derivative by each of them."""
    centred = _centred(losses, weights)
    value = math.sqrt((weights * centred**2).sum())
    return value, weights * centred / (value or 1.0)
