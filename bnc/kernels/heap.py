"""A binary min-heap of (key, item) pairs in preallocated arrays. The caller keeps its size."""

from typing import NamedTuple

import numpy as np

from bnc.arrays import Floats, Ints
from bnc.kernels.jit import kernel


class Heap(NamedTuple):
    """The arrays of a min-heap."""

    keys: Floats
    items: Ints


def new_heap(capacity: int) -> Heap:
    """Make the arrays for a heap of at most `capacity` pairs."""
    return Heap(np.zeros(capacity), np.zeros(capacity, dtype=np.int64))


@kernel
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add a pair and return the new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if heap.keys[parent] <= key:
            break
        heap.keys[slot] = heap.keys[parent]
        heap.items[slot] = heap.items[parent]
        slot = parent
    heap.keys[slot] = key
    heap.items[slot] = item
    return size + 1


@kernel
def pop(heap: Heap, size: int) -> int:
    """Remove the pair in slot 0, which has the least key, and return the new size."""
    size -= 1
    key = heap.keys[size]
    item = heap.items[size]
    slot = 0
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        if child + 1 < size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if key <= heap.keys[child]:
            break
        heap.keys[slot] = heap.keys[child]
        heap.items[slot] = heap.items[child]
        slot = child
    heap.keys[slot] = key
    heap.items[slot] = item
    return size
