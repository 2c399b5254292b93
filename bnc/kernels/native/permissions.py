"""Who may write to a file or folder of the cache. What it holds is run as code."""

import os
import stat
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

BY_ANYONE = stat.S_IWOTH
BY_GROUP_OR_ANYONE = stat.S_IWGRP | stat.S_IWOTH


def is_writable(folder: Path) -> bool:
    """Tell whether a file can be made in `folder`, by one attempt.

    On Windows `os.access` errs, and `tempfile` tries 2³¹ names if it is refused.
    """
    probe = folder / f"probe-{uuid4().hex[:8]}"
    try:
        probe.touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


def exposure(status: os.stat_result, forbidden: int) -> str:
    """Say in a clause how another user could change a file, or return "" if only trusted ones can.

    `forbidden` are permission bits. The superuser and the owner of bnc's own files are trusted, as
    they can change the code anyway. Windows has neither these bits nor these owners.
    """
    if not hasattr(os, "geteuid"):
        return ""
    if status.st_uid not in (0, os.geteuid()) and status.st_uid != _owner_of_bnc():
        return "belongs to another user"
    return "can be written to by other users" if status.st_mode & forbidden else ""


def _owner_of_bnc() -> int | None:
    try:
        return Path(__file__).stat().st_uid
    except OSError:  # in an archive
        return None
