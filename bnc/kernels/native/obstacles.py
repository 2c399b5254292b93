"""What keeps kernels from being compiled or loaded natively, so that plain numba must do it."""

import sys
from pathlib import Path

_TESTED_NUMBAS = {f"0.{minor}" for minor in range(64, 69)}  # `compiler` overrides their insides


class NativeUnavailable(Exception):
    """Kernels need plain numba here. The message is a clause that can follow "because"."""


def check_can_compile() -> None:
    """Raise `NativeUnavailable` unless a child process of this program can compile kernels."""
    # In a frozen or embedding program, sys.executable is that program.
    is_named_python = Path(sys.executable or "").name.lower().startswith("python")
    if hasattr(sys, "frozen") or not is_named_python:
        raise NativeUnavailable(f"this program ({sys.executable}) is not Python itself")
    version = numba_version()
    if not is_tested(version):
        raise NativeUnavailable(f"bnc's own compiler is not tested with numba {version}")


def is_tested(version: str) -> bool:
    """Tell whether `compiler` is known to work with this version of numba."""
    return ".".join(version.split(".")[:2]) in _TESTED_NUMBAS


def numba_version() -> str:
    """Find numba's version without importing it, which is slow."""
    from importlib import metadata

    try:
        return metadata.version("numba")
    except metadata.PackageNotFoundError:
        return "of an unknown version"
