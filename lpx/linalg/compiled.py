"""Numba compilation that is kept on disk wherever something is writable."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile with a cache beside the source, else in the user's home, else in /tmp."""
    try:
        return numba.njit(cache=True)(function)
    except RuntimeError:  # Numba found neither of its two places writable
        pass
    try:
        scratch = tempfile.mkdtemp(prefix="lpx-numba-")
    except OSError:
        return numba.njit(function)
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    # Workers started from here inherit the variable, and so the compiled code.
    os.environ["NUMBA_CACHE_DIR"] = scratch
    numba.config.reload_config()
    return numba.njit(cache=True)(function)
