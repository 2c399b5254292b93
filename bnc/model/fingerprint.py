"""A digest that tells one problem from another."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from bnc.errors import InputError
from bnc.inputs.tables.size_limits import LOSSES
from bnc.matrices import Matrix, cells_of, dense_blocks, entries_of, is_sparse
from bnc.model.exposure import Exposure
from bnc.model.measures import Count, Distance, Linear, Measure, Ratio, Risk
from bnc.model.resolved_problem import ResolvedProblem


def digest(*parts: Any) -> str:
    """A hash of numbers and arrays. Stored checkpoints hold these, so it must not change."""
    hasher = hashlib.sha256()
    for part in parts:
        if not is_sparse(part):
            part = np.ascontiguousarray([] if part is None else part, dtype="<f8")
        hasher.update(f"{part.shape};".encode())
        for block in _blocks(part):
            hasher.update(np.ascontiguousarray(block, dtype="<f8").reshape(-1).view(np.uint8).data)
    return hasher.hexdigest()


def _blocks(array: Matrix) -> Iterable[Any]:
    """A sparse table has the digest of the dense one, if that could be read at all."""
    if not is_sparse(array):
        return [array]
    return dense_blocks(array) if cells_of(array) <= LOSSES.most else entries_of(array)


def fingerprint(resolved: ResolvedProblem) -> str:
    """A hash of all that decides a problem's answer, so that a checkpoint fits only its own."""
    rules = resolved.rules
    parts = [
        rules.lower,
        rules.upper,
        rules.min_line,
        rules.step,
        resolved.sign,
        *_parts(resolved.objective),
    ]
    for limit in resolved.limits:
        parts += [_rounded([limit.least, limit.most]), limit.if_used, *_parts(limit.measure)]
    return digest(*parts)


def _parts(measure: Measure) -> Iterator[Any]:
    if isinstance(measure, Linear):
        yield _rounded(measure.coefficients)
    elif isinstance(measure, Count):
        yield from measure.groups
    elif isinstance(measure, Distance):
        yield from (measure.weights, measure.centre)
    elif isinstance(measure, Ratio):
        raise InputError("a ratio takes several searches, so it cannot have a checkpoint.")
    elif isinstance(measure, Risk) and isinstance(exposure := measure.exposure, Exposure):
        yield measure.identity()
        yield from (measure.scenarios.probabilities, exposure.matrix, exposure.selected)
        yield from (exposure.net, exposure.starts, exposure.offsets)
    else:
        raise InputError("a problem with a function of yours cannot have a checkpoint.")


def _rounded(values: Any) -> list[float]:
    """Totals and means differ in their last bits from one machine to another."""
    return [float(f"{value:.11g}") + 0.0 for value in values]
