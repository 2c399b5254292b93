"""Libraries that only some features need."""

from importlib import import_module
from typing import Any

from bnc.errors import InputError


def optional(module: str, extra: str, feature: str) -> Any:
    """Import `module`, or say how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{feature} needs {module.partition('.')[0]}, which is not installed. "
            f"Install bnc with its extra {extra!r} or 'all': in a clone, pip install '.[{extra}]'."
        ) from None
