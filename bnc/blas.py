"""Keeps BLAS on one thread. On short vectors its threads only wait for each other."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@cache
def _controller(has_scipy: bool) -> ThreadpoolController:
    """It knows only the libraries that are loaded, and SciPy brings a BLAS of its own."""
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, so it is undone only when the last thread leaves."""
    global _users
    with _lock:
        if not _users:
            controller = _controller(has_scipy="scipy.linalg" in sys.modules)
            _limit.enter_context(controller.limit(limits=1))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
