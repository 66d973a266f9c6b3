"""What tests in several folders need."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
LPX = [sys.executable, "-m", "lpx"]

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="needs the large reference files in ../shared"
)


def lpx_process(*arguments, **options):
    """Run the command in a process of its own. The `lpx` fixture is much quicker."""
    command = [*LPX, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
