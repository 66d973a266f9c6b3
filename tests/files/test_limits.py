"""Compressed files, and small files that would fill the memory."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from lpx.disk import MB
from lpx.errors import InputError
from lpx.experiment.config import read_config
from lpx.files import packing
from lpx.files.read_write import problem_name, read_general, write_problem
from lpx.files.weights import with_weights
from tests.models import DEMO, FREE_MPS, numbers, saved

each_packing = pytest.mark.parametrize(
    "suffix, module", [(".gz", gzip), (".bz2", bz2), (".xz", lzma)], ids=["gz", "bz2", "xz"]
)


@each_packing
def test_models_and_weights_may_be_compressed(tmp_path, suffix, module):
    path = tmp_path / f"a.mps{suffix}"
    write_problem(path, DEMO)
    assert b"ENDATA" in module.decompress(path.read_bytes())
    lp = read_general(path)
    assert (numbers(lp), lp.notes, problem_name(path)) == (numbers(DEMO), (), "a")
    weights = saved(tmp_path / f"w.csv{suffix}", module.compress(b"wood,4\n"))
    assert with_weights(lp, weights).row_weights.tolist() == [4, 1, 1]


@each_packing
def test_a_cut_or_damaged_stream_is_named(tmp_path, suffix, module):
    path, whole = tmp_path / f"a.mps{suffix}", module.compress(FREE_MPS.encode())
    with pytest.raises(InputError, match="truncated"):
        read_general(saved(path, whole[:-3]))
    with pytest.raises(InputError, match=r"damaged|truncated"):
        read_general(saved(path, whole[:60] + bytes(20) + whole[80:]))


@each_packing
def test_a_bomb_is_refused_by_name(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setattr(packing, "ALWAYS_ALLOWED", 3 * MB)
    path = saved(tmp_path / f"a.lp{suffix}", module.compress(b"\n" * MB) * 20)
    for read in read_general, lambda path: next(packing.lines_of(path, MB)):
        with pytest.raises(InputError, match=f"a.lp{suffix} unpacks to more than 3 MB"):
            read(path)


@each_packing
def test_the_lines_of_a_torn_stream_are_read_as_far_as_it_goes(tmp_path, suffix, module):
    torn = module.compress(b"one\ntwo\n") + module.compress(b"three\n" * 9)[:12]
    assert list(packing.lines_of(saved(tmp_path / f"a{suffix}", torn), MB)) == [b"one\n", b"two\n"]


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_arrays_that_unpack_too_far(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("lpx.files.array_files.MOST_BYTES", MB)
    path, arrays = tmp_path / f"a{suffix}", {"A": np.zeros((400, 400))}
    if suffix == ".mat":
        scipy.io.savemat(path, arrays, do_compression=True)
    else:
        np.savez_compressed(path, **arrays)
    with pytest.raises(InputError, match=f"a{suffix} is too large: .* 1 MB"):
        read_general(path)


def test_arrays_that_only_claim_to_be_huge(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"A": sparse.csc_array((2 * 10**9, 1))})
    np.savez(tmp_path / "a.npz", A_data=[1], A_indices=[0], A_indptr=[0, 1], A_shape=[1, 10**12])
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**7, 10**7)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile(tmp_path / "b.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    for name in "a.mat", "a.npz", "b.npz":
        with pytest.raises(InputError, match=f"{name} is too large"):
            read_general(tmp_path / name)


def test_a_struct_beside_the_arrays_is_ignored(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"about": {"year": 2022}, "A": [[1]], "b": 1, "c": 1})
    assert "ignored: about" in read_general(tmp_path / "a.mat").notes[0]


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "a.mps").open("wb") as file:
        file.truncate(2001 * MB)  # a hole, which takes no room
    with pytest.raises(InputError, match=r"a\.mps is larger than 2000 MB"):
        read_general(tmp_path / "a.mps")


@pytest.mark.parametrize("depth", [60, 3000, 100_000])
@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "a = " + "[" * n + "]" * n,
        lambda n: "a = " + "{a = " * n + "1" + "}" * n,
        lambda n: "a." * n + "a = 1",
        lambda n: "[" + "\"a.b\" . 'c'." * n + "a]",
        lambda n: "a = " + ("{" + "a." * 30 + "a = ") * (n // 30) + "1" + "}" * (n // 30),
    ],
    ids=["lists", "tables", "dotted", "quoted", "mixed"],
)
def test_a_deep_config_is_refused_by_name(tmp_path, nested, depth):
    with pytest.raises(InputError, match=r"a\.toml is nested more than 50 deep"):
        read_config(saved(tmp_path / "a.toml", nested(depth)))


def test_dots_in_texts_comments_and_numbers_are_no_nesting(tmp_path):
    dots = "a." * 99
    lines = [f'a = "\\"{dots}" # {dots}', f"b = '''\n{dots}'''", f'c = """"{dots}"""']
    text = "\n".join([*lines, f"d = {[1.5] * 99}"])
    assert len(read_config(saved(tmp_path / "a.toml", text)).entries) == 4
