"""Turns the failures of SCIP and its LP solver into one exception, and keeps them quiet."""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from bnc.formulation.scip_library import c_errno, print_errors

LP_TROUBLE = "SCIP's LP solver gave up on numerical trouble."
OUT_OF_MEMORY = "The solver ran out of memory. Use fewer scenarios, contracts or threads."

_PREFIX = "SCIP: "  # PySCIPOpt's exceptions have no class of their own
_CAUSES = {
    "error in LP solver": LP_TROUBLE,
    "error in input data": "SCIP refused a number of the model as too large.",
    "maximal branching depth level exceeded": "SCIP's tree reached its greatest depth.",
}

_lock = threading.Lock()
_open_blocks = 0


class ScipError(RuntimeError):
    """SCIP or its LP solver failed, which proves nothing. The message is a sentence for users."""


class ScipMemoryError(ScipError):
    """SCIP or its LP solver ran out of memory."""


@contextmanager
def scip_errors() -> Iterator[None]:
    """Raise `ScipError` for a failure of SCIP in the block, and keep its lines off the terminal.

    Other exceptions pass unchanged. Blocks may nest, and may overlap between threads.
    """
    _count_block(+1)
    c_errno().value = 0
    try:
        yield
    except Exception as error:
        if not str(error).startswith(_PREFIX):
            raise
        # When SoPlex cannot allocate, SCIP reports a plain LP error, and only errno tells.
        if isinstance(error, MemoryError) or c_errno().value == errno.ENOMEM:
            raise ScipMemoryError(OUT_OF_MEMORY) from error
        cause = str(error).removeprefix(_PREFIX).rstrip("! ")
        raise ScipError(_CAUSES.get(cause, f"SCIP failed: {cause}.")) from error
    finally:
        _count_block(-1)


def _count_block(change: int) -> None:
    """Outside all blocks, a program's own SCIP models print their errors as usual."""
    global _open_blocks
    with _lock:
        was_open = _open_blocks > 0
        _open_blocks = _open_blocks + change
        if was_open != (_open_blocks > 0):
            print_errors(was_open)
