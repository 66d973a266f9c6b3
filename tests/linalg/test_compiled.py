"""The cache of compiled code, as one process after another finds it."""

import os
import subprocess
import sys

import numpy as np
import pytest

from lpx.linalg import compiled
from tests.support import ROOT

# A module of one small kernel stands in for the package's own, which take seconds to compile.
KERNELS = """
from lpx.linalg.intrinsics import Reals
__all__ = ["scale"]
def scale(x: Reals) -> None:
    x[0] *= {}
"""
SCRIPT = """
import pathlib, sys, numpy, lpx.linalg
from lpx.linalg import compiled
lpx.linalg.__path__.append(".")
compiled._HERE = pathlib.Path.cwd()
x = numpy.array([10.0])
compiled.call("toy", "scale", x)
print(x[0], "compiled" if "numba" in sys.modules else "loaded")
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "toy.py").write_text(KERNELS.format(2))
    (tmp_path / "intrinsics.py").touch()

    def python(**variables):
        inherited = {name: v for name, v in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", SCRIPT]
        variables["PYTHONPATH"] = str(ROOT)
        return subprocess.check_output(command, cwd=tmp_path, env=inherited | variables, text=True)

    return python


def test_stored_code_loads_without_numba_unless_it_is_damaged_or_old(python, tmp_path):
    assert [python(), python()] == ["20.0 compiled\n", "20.0 loaded\n"]
    (stored,) = tmp_path.rglob("*.o")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert python() == "20.0 compiled\n"
    (tmp_path / "toy.py").write_text(KERNELS.format(3))
    assert python() == "30.0 compiled\n"


def test_with_no_writable_cache_nothing_is_left_behind(python, tmp_path):
    blocker, scratch = tmp_path / "__pycache__", tmp_path / "scratch"
    blocker.touch()  # a file in the folder's place stops root too
    scratch.mkdir()
    said = python(HOME=str(blocker), XDG_CACHE_HOME=str(blocker), TMPDIR=str(scratch))
    assert said == "20.0 compiled\n"
    assert not list(scratch.iterdir())


def test_a_kernel_refuses_arrays_of_another_type():
    with pytest.raises(TypeError):
        compiled.call("sparse_kernels", "postorder", 1, *np.ones((3, 2)))


@pytest.mark.parametrize("module", ["dense_kernels", "sparse_kernels", "long_kernels"])
def test_every_module_of_kernels_is_compiled_only_once(module):
    program = (
        f"import sys; from lpx.linalg.compiled import load; load({module!r}); "
        "print('numba' in sys.modules)"
    )
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stdout.strip() == b"False"
