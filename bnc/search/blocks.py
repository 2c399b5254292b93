"""Whether to split a VaR's budget into rotations, and into which blocks.

A rotation closes soonest if its first block exceeds in proportion to the whole table, wherever the
search goes. So the blocks are balanced on a sample of good portfolios.
"""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.formulation.rotations import Rotations, even_quotas
from bnc.formulation.scaled_var import ScaledVaR
from bnc.kernels.balancing import gram_matrix, improve_blocks
from bnc.kernels.portfolio_walk import BITS, Walk, sample_exceedances
from bnc.model.exposure import worst_rows
from bnc.runtime.run import Run
from bnc.runtime.tuning import tuning

# Exceedances in a block. Where no proof is in reach, smaller blocks bound better.
_FOR_A_PROOF = 15
_FOR_A_BOUND = 8
_LONGEST_PROVEN_TAIL = 250  # exceedances
_MOST_BLOCKS = 200  # a checkpoint has a byte for each scenario's block

# How many of the worst scenarios the walk watches, and how many of those are balanced.
_WATCHED_PER_EXCEEDANCE = 10
_MOST_WATCHED = 8000
_MOST_BALANCED = 2500

_SAMPLES = 2048
_SAMPLED_MASS = 1.4  # times the budget
_MOST_SWEEPS = 12
_LONGEST_STRIDE = 60  # steps between two samples


def block_count(var_risk: ScaledVaR) -> int:
    """Choose into how many blocks a VaR's scenarios are split."""
    if (blocks := tuning().blocks) is not None:
        return blocks
    k = var_risk.tail.most_exceeding
    per_block = _FOR_A_PROOF if k <= _LONGEST_PROVEN_TAIL else _FOR_A_BOUND
    return min(round(k / per_block), _MOST_BLOCKS)


def choose_rotations(run: Run) -> Rotations | None:
    """Split the VaR with the longest tail into blocks. Return None if it is too short to gain."""
    risks = run.scaled.var_risks
    number = int(np.argmax([risk.tail.most_exceeding for risk in risks]))
    var_risk = risks[number]
    count = block_count(var_risk)
    if count < 2:
        return None
    region = run.scaled.variables.outer
    x = (region.lower + region.upper) / 2 if run.best is None else run.best[: region.lower.size]
    row_losses = var_risk.row_losses(x)
    quotas = even_quotas(var_risk.tail.budget, count)
    worst_first = np.argsort(-var_risk.by_scenario(row_losses), kind="stable")
    block_of = np.empty(worst_first.size, dtype=np.int64)
    block_of[worst_first] = _dealt(worst_first.size, count)
    watched_count = min(_WATCHED_PER_EXCEEDANCE * (var_risk.tail.most_exceeding + 1), _MOST_WATCHED)
    watched = worst_first[:watched_count]
    if run.best is not None and not run.clock.should_stop():
        rows = worst_rows(row_losses, var_risk.starts)[watched]
        bits = _sampled_exceedances(run, var_risk, rows, x)
        block_of[watched] = _balanced(run, bits, var_risk.row_masses[rows], quotas)
    return Rotations(number, block_of, quotas)


def _dealt(size: int, blocks: int) -> Ints:
    """Deal items round the blocks and back again, so that no block always gets the worse one."""
    turn = np.arange(size) % (2 * blocks)
    return np.minimum(turn, 2 * blocks - 1 - turn)


def _sampled_exceedances(run: Run, var_risk: ScaledVaR, rows: Ints, x: Floats) -> Ints:
    """Walk from `x`, and return a bit for each row and sample: whether the row exceeds there.

    The bits are packed into an array of shape (rows, words).
    """
    losses = var_risk.losses[rows]
    region = run.scaled.region_within(run.objective)
    walk = Walk(
        columns=np.ascontiguousarray(losses.T),
        masses=var_risk.row_masses[rows],
        x=x.copy(),
        excesses=np.einsum("ij,j->i", losses, x) - var_risk.threshold(run.target),
        activities=np.einsum("ij,j->i", region.rows, x),
        random=np.ones(1, dtype=np.int64),
    )
    bits = np.zeros((rows.size, _SAMPLES // BITS), dtype=np.int64)
    stride = min(x.size, _LONGEST_STRIDE)
    sample_exceedances(walk, region, _SAMPLED_MASS * var_risk.tail.budget, stride, bits)
    return bits


def _balanced(run: Run, bits: Ints, masses: Floats, quotas: Floats) -> Ints:
    """Choose the block of each scenario. Those that seldom or never exceed are only dealt out."""
    counts = np.bitwise_count(bits).sum(axis=1)
    often_first = np.argsort(-masses * counts, kind="stable")
    block_of = np.empty(masses.size, dtype=np.int64)
    block_of[often_first] = _dealt(masses.size, quotas.size)
    chosen = often_first[: min(np.count_nonzero(counts), _MOST_BALANCED)]
    gram = np.empty((chosen.size, chosen.size))
    blocks = block_of[chosen]
    gram_matrix(bits[chosen], masses[chosen] / max(masses.max(), 1.0), gram)
    overlaps = np.stack([gram[blocks == g].sum(axis=0) for g in range(quotas.size)], axis=1)
    overlaps -= np.outer(overlaps.sum(axis=1), quotas / quotas.sum())
    for _ in range(_MOST_SWEEPS):
        if run.clock.should_stop() or not improve_blocks(gram, overlaps, blocks):
            break
    block_of[chosen] = blocks
    return block_of
