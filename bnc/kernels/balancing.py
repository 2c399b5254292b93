"""Moves scenarios between blocks, so that each block has its share of every sample's exceedances.

With a_i the masses of scenario i over the samples in which it exceeds, and c_g their sum in block
g, it lowers  Σ_g ‖c_g − share_g · Σ_h c_h‖².  No proof rests on it: any blocks are valid.
"""

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import inlined, kernel

_LEAST_GAIN = 1e-6


@kernel
def gram_matrix(bits: Ints, masses: Floats, gram: Floats) -> None:
    """Measure how much each two scenarios exceed together: gram[i, j] = a_i·a_j.

    Row i of `bits` has a bit for each sample, which is set if scenario i exceeds in it.
    """
    for i in range(masses.size):
        for j in range(i + 1):
            count = 0
            for word in range(bits.shape[1]):
                count += _bit_count(bits[i, word] & bits[j, word])
            gram[i, j] = gram[j, i] = count * masses[i] * masses[j]


@inlined
def _bit_count(word: int) -> int:
    """Count the set bits of a 32-bit word, by adding up ever wider groups of them."""
    word -= (word >> 1) & 0x55555555
    word = (word & 0x33333333) + ((word >> 2) & 0x33333333)
    word = (word + (word >> 4)) & 0x0F0F0F0F
    return (word + (word >> 8) + (word >> 16) + (word >> 24)) & 0x3F


@kernel
def improve_blocks(gram: Floats, overlaps: Floats, block_of: Ints) -> int:
    """Give each scenario its best move or swap, if that lowers the sum. Return how many changed.

    It keeps overlaps[i, g] equal to a_i·(c_g − share_g · Σ_h c_h).
    """
    changed = 0
    for i in range(block_of.size):
        own = block_of[i]
        best = -_LEAST_GAIN  # like `rise`, this is half the change of the sum
        best_block = -1
        partner = -1
        leaving = gram[i, i] - overlaps[i, own]
        for block in range(overlaps.shape[1]):
            if block != own and leaving + overlaps[i, block] < best:
                best = leaving + overlaps[i, block]
                best_block = block
        for j in range(block_of.size):
            block = block_of[j]
            rise = leaving + overlaps[i, block] + gram[j, j] - 2 * gram[i, j]
            rise += overlaps[j, own] - overlaps[j, block] + (np.inf if block == own else 0.0)
            if rise < best:
                best = rise
                best_block = block
                partner = j
        if best_block >= 0:
            _move(gram, overlaps, block_of, i, best_block)
            if partner >= 0:
                _move(gram, overlaps, block_of, partner, own)
            changed += 1
    return changed


@inlined
def _move(gram: Floats, overlaps: Floats, block_of: Ints, i: int, block: int) -> None:
    """Move scenario i to `block`, and bring `overlaps` up to date."""
    for j in range(block_of.size):
        overlaps[j, block_of[i]] -= gram[i, j]
        overlaps[j, block] += gram[i, j]
    block_of[i] = block
