"""LPs as named arrays, in MATLAB's .mat and NumPy's .npz files.

The arrays mean max c.x subject to A x <= b, with equalities and bounds if those are given.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.disk import MB
from lpx.errors import InputError
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP, some_names
from lpx.problems.inequality import InequalityLP

MOST_BYTES, LONGEST, MOST_NONZEROS = 2000 * MB, 20_000_000, 100_000_000
MOST_EMPTY = 1_000_000
# MATLAB's classes. Plain are text, sparse matrices and numbers; an opaque object has no shape.
_PLAIN_CLASSES, _OPAQUE = range(4, 16), 17
_COMPRESSED, _PIECE = 15, 1 << 13
_CSR_PARTS = ("data", "indices", "indptr", "shape")
_PLANTED = ("xo", "db", "dc", "mirrored")
_WEIGHTS = ("row_weights", "column_weights")
# MATLAB's name first, then the other spellings.
_GENERAL = {
    "lb": ("lb", "lower"),
    "ub": ("ub", "upper"),
    "Aeq": ("Aeq", "A_eq"),
    "beq": ("beq", "b_eq"),
}
_GENERAL_NAMES = {"bounds"}.union(*_GENERAL.values())


class ArrayFile:
    """The arrays of one file, handed out with the checks that a problem needs."""

    def __init__(self, path: Path, content: bytes) -> None:
        self.path = path
        if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise InputError(f"{path} is a MATLAB 7.3 (HDF5) file; save it again with -v7")
        if content.startswith((b"# Created by Octave", b"Octave-1-")):
            raise InputError(f"{path} is in a format of Octave's own; save it again with -v7")
        suffix = path.suffix.lower()
        try:
            self._arrays = _load_mat(content) if suffix == ".mat" else _load_npz(content)
        except _Pickled:
            raise InputError(
                f"{path} holds pickled objects, which could run code; "
                "store a sparse A as A_data, A_indices, A_indptr and A_shape (CSR)"
            ) from None
        except _TooLarge:
            limits = f"{MOST_BYTES // MB} MB unpacked, and {LONGEST:,} rows or columns"
            raise InputError(f"{path} is too large: the limits for arrays are {limits}") from None
        except MemoryError:
            raise
        except Exception as error:  # the readers raise a dozen types on damaged files
            cause = f"is truncated, damaged or not a {suffix} file"
            raise InputError(f"{path} {cause}: {error}") from None

    def __contains__(self, name: str) -> bool:
        """MATLAB's [] stands for an array that is not given."""
        return name in self._arrays and 0 not in self._arrays[name].shape

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._arrays if name in self)

    def matrix(self, name: str) -> sparse.csr_array:
        value = self._numbers(name)
        if value.ndim != 2 or 0 in value.shape:
            raise InputError(f"{self.path}: {name} must be a matrix, but has shape {value.shape}")
        if not sparse.issparse(value) and np.count_nonzero(value) > MOST_NONZEROS:
            raise InputError(f"{self.path}: {name} has over {MOST_NONZEROS:,} nonzeros, the limit")
        matrix = sparse.csr_array(value, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not np.isfinite(matrix.data).all():
            raise InputError(f"{self.path}: {name} contains NaN or infinity")
        return matrix

    def vector(self, name: str, length: int, *, infinite: bool = False) -> Vector:
        """A row or a column, dense or sparse."""
        value = self._numbers(name)
        if sorted(size for size in value.shape if size != 1) != [length] * (length != 1):
            raise InputError(
                f"{self.path}: {name} has shape {value.shape}, but needs {length} entries"
            )
        vector = np.ravel(value.toarray() if sparse.issparse(value) else value).astype(np.float64)
        if np.isnan(vector).any() or (np.isinf(vector).any() and not infinite):
            raise InputError(f"{self.path}: {name} contains NaN{' or infinity' * (not infinite)}")
        return vector

    def bound(self, name: str, length: int) -> Vector:
        """One number may stand for all."""
        is_scalar = math.prod(self._numbers(name).shape) == 1
        return np.resize(self.vector(name, 1 if is_scalar else length, infinite=True), length)

    def _numbers(self, name: str) -> Any:
        if name not in self._arrays:
            held = ", ".join(self._arrays) or "nothing"
            raise InputError(f"{self.path} has no variable {name}; it holds {held}")
        value = self._arrays[name]
        if value.dtype.kind not in "biuf":
            kinds = {"O": "a cell, a struct, a table or another object", "U": "text"}
            found = kinds.get(value.dtype.kind, value.dtype)
            raise InputError(f"{self.path}: {name} must hold real numbers, not {found}")
        return value


class _Pickled(Exception):
    """NumPy refused to unpickle an array."""


class _TooLarge(Exception):
    """A few bytes can claim, or unpack to, more than any memory holds."""


def _load_mat(content: bytes) -> dict[str, Any]:
    """SciPy sees only the plain arrays.

    It cannot list strings, tables, dates and objects, and a cell or a struct may claim any size
    and depth. None of them holds anything that a problem needs.
    """
    import scipy.io

    unread = {}
    if order := {b"IM": "<", b"MI": ">"}.get(content[126:128]):  # version 4 has only arrays
        plain, size = [content[:128]], 0
        for variable in _variables(content, order):
            name, matlab_class = _describe(variable, order)
            if name and matlab_class in _PLAIN_CLASSES:
                plain.append(variable)
                for piece in _unpacked(variable, order):
                    if (size := size + len(piece)) > MOST_BYTES:
                        raise _TooLarge
            elif name:  # the data of all the objects stand in one nameless array
                unread[name] = np.array([None])
        content = b"".join(plain)
    listed = scipy.io.whosmat(io.BytesIO(content))
    if any(max(shape, default=0) > LONGEST for _, shape, _ in listed):
        raise _TooLarge
    arrays = scipy.io.loadmat(io.BytesIO(content), spmatrix=False)
    return {name: value for name, value in (arrays | unread).items() if name[:2] != "__"}


def _variables(content: bytes, order: str) -> Iterator[bytes]:
    """After a header of 128 bytes, each variable is a type, a length and that many bytes."""
    start = 128
    while start < len(content):
        end = start + 8 + struct.unpack_from(f"{order}I", content, start + 4)[0]
        if end > len(content):
            raise ValueError("its last variable breaks off")
        yield content[start:end]
        start = end


def _unpacked(variable: bytes, order: str) -> Iterator[bytes]:
    """In pieces, since a few bytes may unpack to a great many."""
    if struct.unpack_from(f"{order}I", variable)[0] != _COMPRESSED:
        yield variable
        return
    unpacker = zlib.decompressobj()
    for start in range(8, len(variable), _PIECE):
        yield unpacker.decompress(variable[start : start + _PIECE])


def _describe(variable: bytes, order: str) -> tuple[str, int]:
    """Its name and its class. Its parts begin with the flags, the shape and the name."""
    head = next(_unpacked(variable, order))
    flags, _, _, shape_bytes = struct.unpack_from(f"{order}4I", head, 16)
    matlab_class = flags & 0xFF
    place = 24 if matlab_class == _OPAQUE else 32 + 8 * math.ceil(shape_bytes / 8)
    tag, length = struct.unpack_from(f"{order}II", head, place)
    # A name of up to four letters shares eight bytes with its tag.
    start, length = (place + 4, tag >> 16) if tag >> 16 else (place + 8, length)
    return head[start : start + length].decode("latin-1"), matlab_class


def _load_npz(content: bytes) -> dict[str, Any]:
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        raise ValueError("it is no zip archive")
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        members = archive.zip.infolist()
        if sum(member.file_size for member in members) > MOST_BYTES:
            raise _TooLarge
        # Python unpacks the other methods without regard to the size that a member claims.
        if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
            raise ValueError("it is not compressed as NumPy does it")
        try:
            arrays = {name: np.asarray(value) for name, value in archive.items()}
        except ValueError as error:
            raise _Pickled if "allow_pickle" in str(error) else error from None
    for name in [key.removesuffix("_indptr") for key in arrays if key.endswith("_indptr")]:
        data, indices, indptr, shape = (arrays.pop(f"{name}_{part}") for part in _CSR_PARTS)
        matrix = sparse.csr_array((data, indices, indptr), shape=tuple(shape))
        matrix.check_format()
        arrays[name] = matrix
    if any(max(value.shape, default=0) > LONGEST for value in arrays.values()):
        raise _TooLarge
    return arrays


def array_content(path: Path, arrays: Mapping[str, Any]) -> bytes:
    """The content of a file of that name. Vectors are columns in a .mat file."""
    file = io.BytesIO()
    if path.suffix.lower() == ".mat":
        import scipy.io

        scipy.io.savemat(file, dict(arrays), oned_as="column", do_compression=True)
        return file.getvalue()
    parts: dict[str, Any] = {}
    for name, value in arrays.items():
        if sparse.issparse(value):
            parts |= {f"{name}_{part}": getattr(value, part) for part in _CSR_PARTS}
        else:
            parts[name] = value
    np.savez_compressed(file, **parts)
    return file.getvalue()


def problem_in(file: ArrayFile) -> InequalityLP | GeneralLP:
    """In the papers' form, unless the file has bounds or equalities."""
    return _general(file) if _GENERAL_NAMES.intersection(file) else _inequalities(file)


def general_problem_in(file: ArrayFile) -> GeneralLP:
    """With the reading put into words, and without the known solution."""
    lp = problem_in(file)
    if isinstance(lp, InequalityLP):
        lp = replace(as_general(lp), reading="max c.x subject to A x <= b, x >= 0")
    lp = replace(lp, sense_named=False)
    known = {"A", "b", "c", *_PLANTED, *_WEIGHTS, *_GENERAL_NAMES}
    if unused := [name for name in file if name not in known]:
        return lp.noting(f"ignored: {some_names(unused)} (bounds are called lb and ub)")
    return lp


def _inequalities(file: ArrayFile) -> InequalityLP:
    A = file.matrix("A")
    _refuse_if_hollow(file, [A])
    m, n = A.shape
    mirrored = file.vector("mirrored", 1)[0] if "mirrored" in file else 0
    if mirrored not in range(n // 2 + 1):
        raise InputError(f"{file.path}: mirrored must be an integer from 0 to {n // 2}")
    lengths = {"xo": n, "db": m, "dc": n}
    return InequalityLP(
        A,
        file.vector("b", m),
        file.vector("c", n),
        **{name: file.vector(name, length) for name, length in lengths.items() if name in file},
        row_weights=_weights(file, "row_weights", m),
        column_weights=_weights(file, "column_weights", n),
        mirrored=int(mirrored),
    )


def _general(file: ArrayFile) -> GeneralLP:
    lb, ub, Aeq, beq = (_spelling(file, names) for names in _GENERAL.values())
    blocks, row_lower, row_upper, words = [], [], [], []
    has_equalities = Aeq in file or beq in file
    if "A" in file or "b" in file or not has_equalities:
        blocks.append(file.matrix("A"))
        row_upper.append(file.vector("b", blocks[-1].shape[0]))
        row_lower.append(np.full_like(row_upper[-1], -np.inf))
        words.append("A x <= b")
    if has_equalities:
        blocks.append(file.matrix(Aeq))
        row_upper.append(file.vector(beq, blocks[-1].shape[0]))
        row_lower.append(row_upper[-1])
        words.append(f"{Aeq} x = {beq}")
    _refuse_if_hollow(file, blocks)
    m, n = sum(map(len, row_upper)), blocks[0].shape[1]
    if blocks[-1].shape[1] != n:
        raise InputError(f"{file.path}: A has {n} columns, but {Aeq} has {blocks[-1].shape[1]}")
    if "bounds" in file:
        raise InputError(f"{file.path}: give the bounds as two vectors, lb and ub")
    words.append(f"{lb if lb in file else 0} <= x" + f" <= {ub}" * (ub in file))
    return GeneralLP(
        sparse.vstack(blocks, format="csr"),
        file.vector("c", n),
        np.concatenate(row_lower),
        np.concatenate(row_upper),
        lower=file.bound(lb, n) if lb in file else np.zeros(n),
        upper=file.bound(ub, n) if ub in file else np.full(n, np.inf),
        maximise=True,
        row_weights=_weights(file, "row_weights", m),
        column_weights=_weights(file, "column_weights", n),
        reading=f"max c.x subject to {', '.join(words)}",
    )


def _refuse_if_hollow(file: ArrayFile, blocks: list[sparse.csr_array]) -> None:
    """An empty row or column takes no room in the file, but a name and a place in every vector."""
    m, n = sum(block.shape[0] for block in blocks), blocks[0].shape[1]
    nonzeros = sum(block.nnz for block in blocks)
    if max(m, n) > nonzeros + MOST_EMPTY:
        raise InputError(
            f"{file.path}: the matrix is {m:,} x {n:,} with {nonzeros:,} nonzeros, so over "
            f"{MOST_EMPTY:,} of its {'rows' if m > n else 'columns'} are empty; leave them out"
        )


def _spelling(file: ArrayFile, names: tuple[str, ...]) -> str:
    present = [name for name in names if name in file]
    if len(present) > 1:
        raise InputError(f"{file.path} has both {' and '.join(present)}; keep one")
    return (present or names)[0]


def _weights(file: ArrayFile, name: str, length: int) -> Vector | None:
    weights = file.vector(name, length, infinite=True) if name in file else None
    if weights is not None and np.any(weights <= 0):
        raise InputError(f"{file.path}: {name} must be positive")
    return weights


def arrays_of(path: Path, problem: InequalityLP | GeneralLP) -> dict[str, Any]:
    """The arrays for a file. c is last, so that a .mat file cut between two of them is refused."""
    if isinstance(problem, InequalityLP):
        arrays = {name: getattr(problem, name) for name in ("A", "b", "xo", "db", "dc", *_WEIGHTS)}
        arrays["mirrored"] = float(problem.mirrored) or None
    else:
        arrays = _general_arrays(path, problem)
    return {name: value for name, value in arrays.items() if value is not None} | {"c": problem.c}


def _general_arrays(path: Path, lp: GeneralLP) -> dict[str, Any]:
    equal = lp.row_lower == lp.row_upper
    fits = np.isfinite(lp.row_upper) & (equal | np.isinf(lp.row_lower))
    if not (lp.maximise and lp.constant == 0 and len(fits) and fits.all()):
        raise InputError(
            f"{path} could hold only max c.x subject to A x <= b, Aeq x = beq and bounds; "
            "write this model as .mps or .lp"
        )
    arrays: dict[str, Any] = {"column_weights": lp.column_weights}
    for matrix, sides, rows in ("A", "b", ~equal), ("Aeq", "beq", equal):
        if rows.any():
            arrays |= {matrix: lp.A[rows], sides: lp.row_upper[rows]}
    if lp.row_weights is not None:
        arrays["row_weights"] = np.concatenate([lp.row_weights[~equal], lp.row_weights[equal]])
    if lp.lower.any() or np.isfinite(lp.upper).any():
        arrays |= {"lb": lp.lower, "ub": lp.upper}
    return arrays
