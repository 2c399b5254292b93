"""Chooses how kernels run: through `native`, through `plain` numba, or as Python.

`native` starts and runs quickest, but rests on the insides of numba and CPython. Wherever it
cannot be used, `plain` takes over.
"""

import logging
import os
from collections.abc import Callable, Sequence
from functools import cache as once
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bnc.kernels.native import cache, loader, target
from bnc.kernels.native.loader import Wrapper
from bnc.kernels.native.obstacles import NativeUnavailable
from bnc.kernels.native.signatures import Call

logger = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")

_obstacle = ""  # why `native` has failed in this process


def runs_as_python() -> bool:
    """Tell whether kernels are to run uncompiled, so that a debugger can step through them."""
    return _is_set("NUMBA_DISABLE_JIT")


def load(calls: Sequence[Call]) -> list[Wrapper]:
    """Return the entry of each kernel, for arguments of the types in its call."""
    if runs_as_python():
        _warn_of_python()
        return [partial(_run_as_python, call.function) for call in calls]
    target.check_can_run_code()
    return _native_or_plain(
        native=lambda: loader.load([call.signature for call in calls]),
        plain=lambda reason: _plain().load(calls, reason),
    )


def save(calls: Sequence[Call]) -> Path | None:
    """Compile the kernels into the first writable folder, and return it, or None if that fails."""
    if not any(cache.writable_folders()):
        return None
    return _native_or_plain(
        native=lambda: loader.save([call.signature for call in calls]),
        plain=lambda reason: _plain().save(calls, reason),
    )


def _native_or_plain(native: Callable[[], Outcome], plain: Callable[[str], Outcome]) -> Outcome:
    """Do `native`, or else do `plain` and give it the reason. A failure is not tried again."""
    global _obstacle
    target.check_processor_name()
    if _is_set("BNC_PLAIN_NUMBA"):
        return plain("BNC_PLAIN_NUMBA is set")
    if not _obstacle:
        try:
            return native()
        except NativeUnavailable as obstacle:
            _obstacle = str(obstacle)
    return plain(_obstacle)


def _plain() -> Any:
    from bnc.kernels import plain  # not above, as it imports numba

    return plain


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "") not in ("", "0")


@once
def _warn_of_python() -> None:
    logger.warning(
        "NUMBA_DISABLE_JIT is set, so the kernels run as Python, hundreds of times slower. "
        "Unset it unless you are debugging."
    )


def _run_as_python(function: Callable[..., Any], arguments: tuple[Any, ...], *_: Any) -> Any:
    """Run a kernel uncompiled. As in machine code, a division by 0 or an overflow is no error."""
    arguments = tuple(np.float64(value) if type(value) is float else value for value in arguments)
    with np.errstate(all="ignore"):
        return _without_numpy(function(*arguments))


def _without_numpy(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_without_numpy, result))
    return result.item() if isinstance(result, np.generic) else result
