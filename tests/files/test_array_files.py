""".mat files that hold more than an LP, or much less than they declare."""

import io
import struct
import zlib

import numpy as np
import pytest
import scipy.io
from scipy import sparse

import lpx
from tests.support import SHARED, needs_shared

LP = {"A": [[1, 2]], "b": 4, "c": [3, 1]}


def content_of(arrays):
    scipy.io.savemat(file := io.BytesIO(), arrays)
    return file.getvalue()


def element(kind, data):
    if 0 < len(data) <= 4:
        return struct.pack("<HH4s", kind, len(data), data)
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matlab_object(name, class_name, compress):
    """MATLAB stores an object without a shape: its name, its class, and a reference to its data."""
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", class_name))
    reference = content_of({"r": np.uint32([[0xDD000000], [2], [1], [1], [1], [1]])})[128:]
    variable = element(14, element(6, struct.pack("<II", 17, 0)) + texts + reference)
    packed = zlib.compress(variable)
    return struct.pack("<II", 15, len(packed)) + packed if compress else variable


@pytest.mark.parametrize("compress", [False, True])
def test_strings_tables_dates_and_objects_beside_the_arrays_are_ignored(tmp_path, compress):
    classes = {"s": "string", "data": "table", "saved_on": "datetime", "lookup": "Map"}
    objects = b"".join(matlab_object(*pair, compress) for pair in classes.items())
    path, arrays = tmp_path / "a.mat", content_of(LP)
    path.write_bytes(arrays[:128] + objects + arrays[128:])
    assert lpx.solve(path).objective == pytest.approx(12)
    assert "ignored: s, data, saved_on, lookup" in lpx.read(path, "min").notes[0]

    path.write_bytes(arrays + objects[:-3])
    with pytest.raises(lpx.InputError, match="truncated"):
        lpx.read(path)
    path.write_bytes(content_of({"b": 4, "c": 1}) + matlab_object("A", "table", compress))
    with pytest.raises(lpx.InputError, match=r"A must hold real numbers, not .* a table"):
        lpx.read(path)


@needs_shared
def test_strings_that_matlab_wrote():
    assert lpx.solve(SHARED / "lp" / "dialects" / "with_string.mat").status == "optimal"


@pytest.mark.parametrize("bounds", [{}, {"ub": 1}])
@pytest.mark.parametrize("m, n, hollow", [(2_000_000, 1, "rows"), (1, 2_000_000, "columns")])
def test_millions_of_empty_rows_or_columns_are_refused(tmp_path, m, n, hollow, bounds):
    shapes = {"A": (m, n), "b": (m, 1), "c": (n, 1)}
    arrays = {name: sparse.csc_array(shape) for name, shape in shapes.items()}
    scipy.io.savemat(tmp_path / "a.mat", arrays | bounds)
    with pytest.raises(lpx.InputError, match=f"its {hollow} are empty"):
        lpx.read(tmp_path / "a.mat")
