"""What keeps kernels from being compiled or loaded natively, so that plain numba must do it."""

import sys
from pathlib import Path

_TESTED_NUMBAS = {f"0.{minor}" for minor in range(64, 69)}  # `compiler` overrides their insides


class NativeUnavailable(Exception):
    """Kernels need plain numba here. The message is a clause that can follow "because"."""


def check_can_compile() -> None:
    # In a frozen or embedding program, sys.executable is that program.
    if hasattr(sys, "frozen") or not Path(sys.executable or "").name.lower().startswith("python"):
        raise NativeUnavailable(f"this program ({sys.executable}) is not Python itself")
    version = numba_version()
    if not is_tested(version):
        raise NativeUnavailable(f"bnc's own compiler is not tested with numba {version}")


def is_tested(version: str) -> bool:
    return ".".join(version.split(".")[:2]) in _TESTED_NUMBAS


def numba_version() -> str:
    """Found without importing numba, which is slow."""
    from importlib import metadata

    try:
        return metadata.version("numba")
    except metadata.PackageNotFoundError:
        return "of an unknown version"
