"""Named arrays in MATLAB's .mat and NumPy's .npz files."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.text import read_bytes

SUFFIXES = (".mat", ".npz")
_CSR_PARTS = ("data", "indices", "indptr", "shape")


class ArrayFile:
    """The arrays of one file, handed out with the checks that a problem needs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        content = read_bytes(path)
        if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise InputError(f"{path} is a MATLAB 7.3 (HDF5) file; save it again with -v7")
        if content.startswith(b"# Created by Octave"):
            raise InputError(f"{path} is in Octave's text format; save it again with -v7")
        suffix = path.suffix.lower()
        try:
            self._arrays = _load_mat(content) if suffix == ".mat" else _load_npz(content)
        except Exception as error:  # the readers raise a dozen types on damaged files
            raise InputError(f"{path} is damaged, or is not a {suffix} file: {error}") from None

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def matrix(self, name: str) -> sparse.csr_array:
        value = self._numbers(name)
        if value.ndim != 2 or 0 in value.shape:
            raise InputError(f"{self.path}: {name} must be a matrix, but has shape {value.shape}")
        matrix = sparse.csr_array(value.astype(np.float64))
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
                f"{self.path}: {name} has shape {value.shape}, but A calls for {length} entries"
            )
        vector = np.ravel(value.toarray() if sparse.issparse(value) else value).astype(np.float64)
        if np.isnan(vector).any() or (np.isinf(vector).any() and not infinite):
            raise InputError(f"{self.path}: {name} contains NaN or infinity")
        return vector

    def _numbers(self, name: str) -> Any:
        if name not in self._arrays:
            held = ", ".join(self._arrays) or "nothing"
            raise InputError(f"{self.path} has no variable {name}; it holds {held}")
        value = self._arrays[name]
        if value.dtype.kind not in "biuf":
            raise InputError(f"{self.path}: {name} must hold real numbers, not {value.dtype}")
        return value


def _load_mat(content: bytes) -> dict[str, Any]:
    variables = scipy.io.loadmat(io.BytesIO(content), spmatrix=False)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _load_npz(content: bytes) -> dict[str, Any]:
    if not content.startswith(b"PK"):
        raise ValueError("it is no zip archive")
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        try:
            arrays = dict(archive)
        except ValueError:
            raise ValueError(
                "it holds pickled objects, which could run code; "
                "store a sparse A as A_data, A_indices, A_indptr and A_shape (CSR)"
            ) from None
    if "A_data" in arrays:
        data, indices, indptr, shape = (arrays.pop(f"A_{part}") for part in _CSR_PARTS)
        arrays["A"] = sparse.csr_array((data, indices, indptr), shape=tuple(shape))
        arrays["A"].check_format()
    return arrays


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write a sparse `A` and vectors, as columns in a .mat file."""
    if path.suffix.lower() == ".mat":
        scipy.io.savemat(path, dict(arrays), oned_as="column", do_compression=True)
        return
    vectors = {name: value for name, value in arrays.items() if name != "A"}
    parts = {f"A_{part}": getattr(arrays["A"], part) for part in _CSR_PARTS}
    with path.open("wb") as file:
        np.savez_compressed(file, **parts, **vectors)
