"""Run a kernel over a range of items on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter

_CHUNK_SECONDS = 0.02
_FIRST_CHUNK = 4  # items
_FEWEST_PER_THREAD = 64  # items


def run_in_chunks(
    new_worker: Callable[[], Callable[[slice], None]],
    count: int,
    threads: int,
    should_stop: Callable[[], bool],
) -> None:
    """Cover range(count) with slices, unless `should_stop` says otherwise between two of them.

    Each thread calls `new_worker` once, so that it has a workspace of its own. Slices are
    sized to take a few milliseconds, whatever an item costs.
    """
    threads = max(1, min(threads, count // _FEWEST_PER_THREAD))

    def work(first: int) -> None:
        worker = new_worker()
        start = first
        size = _FIRST_CHUNK
        while start < count and not should_stop():
            began = perf_counter()
            # Strided, because neighbouring items cost about the same.
            worker(slice(start, start + size * threads, threads))
            start += size * threads
            was_quick = perf_counter() - began < _CHUNK_SECONDS
            size = 2 * size if was_quick else max(1, size // 2)

    if threads == 1:
        work(0)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))
