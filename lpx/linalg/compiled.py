"""The one cache of compiled code: modules of kernels as machine code, which loads without Numba.

Importing Numba and reading its own cache take half a second and 100 MB, more than most LPs need.
The code is kept beside the source, or else in the user's cache folder. Where neither is writable,
each process compiles for itself.
"""

import ctypes
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from lpx.disk import write_atomically
from lpx.linalg import deadline
from lpx.linalg.clock import loading

_HERE = Path(__file__).parent
_POINTERS = {np.dtype(name): f"{name}*" for name in ("uint16", "int32", "int64", "float64")}
# Numba's wrappers would report an exception through these, but no kernel raises one.
_ON_ERROR = "numba_gil_ensure", "numba_gil_release"
_DIGEST_SIZE = hashlib.sha256().digest_size


def call(module: str, name: str, *arguments: int | np.ndarray) -> None:
    """Passes each array as a pointer, to the kernel of that name and those types."""
    kinds, words = zip(*map(_passed, arguments), strict=True)
    _kernel(module, name, kinds)(*words)


def _passed(argument: int | np.ndarray) -> tuple[str, int]:
    if not isinstance(argument, np.ndarray):
        return "int64", int(argument)
    return _POINTERS[argument.dtype] if argument.flags.c_contiguous else "", argument.ctypes.data


@cache
def _kernel(module: str, name: str, kinds: tuple[str, ...]) -> Callable[..., None]:
    engine = load(module)
    address = engine.get_function_address(_symbol(name, kinds))
    if not address:
        raise TypeError(f"no kernel {name} takes {kinds}")
    words = (ctypes.c_int64 if kind == "int64" else ctypes.c_void_p for kind in kinds)
    kernel: Any = ctypes.CFUNCTYPE(None, *words)(address)
    kernel.engine = engine  # it owns the code, and two threads may each have made one
    return kernel


def _symbol(name: str, kinds: Iterable[object]) -> str:
    return f"lpx_{name}_" + "_".join(map(str, kinds)).replace("*", "s")


@cache
@loading()
def register_width() -> int:
    """The doubles in a register of an x86 processor that fuses multiply and add; else 0."""
    import llvmlite.binding as llvm

    features = set(llvm.get_host_cpu_features().flatten().split(","))
    return 8 if "+avx512f" in features else 4 if {"+avx2", "+fma"} <= features else 0


@cache
@loading()
def load(module: str) -> Any:
    """The engine that holds the module's code. It is compiled if no cache has it."""
    import llvmlite
    import llvmlite.binding as llvm
    from scipy.linalg import cython_blas

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    llvm.add_symbol("lpx_dgemm", _address(cython_blas.__pyx_capi__["dgemm"]))
    processor = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_default_triple().create_target_machine(*processor, opt=3, jit=True)
    sources = [(_HERE / name).read_bytes() for name in (f"{module}.py", "intrinsics.py")]
    key = hashlib.sha256(repr((sources, llvmlite.__version__, processor)).encode())
    places = [folder / f"{module}-{key.hexdigest()[:16]}.o" for folder in _cache_folders()]
    code = _stored(places)
    if code is None:
        compiled = _compiled(module)
        code = machine.emit_object(compiled)
        if _stands_alone(compiled):
            _store(code, places)
    for name in _ON_ERROR:
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _compiled(source: str) -> Any:
    """One LLVM module, in which each kernel has a plain name."""
    import llvmlite.binding as llvm

    from lpx.linalg.intrinsics import c_function

    kernels = import_module(f"{__package__}.{source}")
    module = llvm.parse_assembly("")
    for name in kernels.__all__:
        deadline.check()
        kinds, compiled = c_function(getattr(kernels, name))
        part = llvm.parse_assembly(compiled.inspect_llvm())
        part.get_function(compiled.native_name).name = _symbol(name, kinds)
        module.link_in(part)
    return module


def _stands_alone(module: Any) -> bool:
    """Whether all that it calls is in any Python process, with or without Numba."""
    needed = (v.name for v in (*module.functions, *module.global_variables) if v.is_declaration)
    present = "llvm.", "Py", "_Py", "lpx_", "sqrt", *_ON_ERROR
    return all(name.startswith(present) for name in needed)


def _cache_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "lpx")
        return
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # there is no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "lpx")


def _stored(places: list[Path]) -> bytes | None:
    """The code is kept behind its digest, since a damaged file would crash the process."""
    for place in places:
        with suppress(OSError):
            content = place.read_bytes()
            digest, code = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
            if hashlib.sha256(code).digest() == digest:
                return code
    return None


def _store(code: bytes, places: list[Path]) -> None:
    for place in places:
        with suppress(OSError):
            place.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(place, hashlib.sha256(code).digest() + code)
            return


def _address(capsule: object) -> int:
    def from_python(name: str, *signature: Any) -> Any:
        return ctypes.PYFUNCTYPE(*signature)((f"PyCapsule_Get{name}", ctypes.pythonapi))

    name = from_python("Name", ctypes.c_char_p, ctypes.py_object)(capsule)
    return from_python("Pointer", ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(capsule, name)
