"""What makes the stored runs of a class stale, and what does not."""

import importlib
import pickle
import sys

import pytest

from lpx.errors import InputError
from lpx.experiment.plugins import ClassPlugin
from tests.support import DATA

CELL = (DATA / "notebook_cell.py").read_text()
SMALL = """
import lpx
{}
class Halving(lpx.Method):
    name = "halving"
    start = verdict = None
    def step(self, lp, state):
        {}
"""


def defined(source, module="__main__", file="<cell>"):
    names = {"__name__": module} if module else {}
    exec(compile(source, file, "exec"), names)
    return names["Halving"]


def fingerprint(source, **where):
    return ClassPlugin.of(defined(source, **where)).fingerprint


@pytest.mark.parametrize("module", ["__main__", None])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("state.x - lp.xo", "state.x + lp.xo"),
        ("RATE = 0.5", "RATE = 0.25"),
        ("[1.0, 1.0]", "[1.0, 2.0]"),
        ("[0.0, 1.0]]", "[0.5, 1.0]]"),
        ('"drop"', '"skip"'),
        ('"h.*"', '"k.*"'),
        ("NEAR = 1e-3", "NEAR = 1e-4"),
        ("factor: float = 1.0", "factor: float = 2.0"),
        ("self.factor**2", "self.factor**3"),
        ("UNUSED: int = 0", "UNUSED: int = 1"),
        ("else 1.0", "else 0.5"),
        ("return function(", "return -function("),
        ("times=1", "times=2"),
        ("np.multiply, 1.0", "np.multiply, 0.5"),
        ("np.multiply", "np.divide"),
        ("< self.goal()", "<= self.goal()"),
        ("return Goal", "return 2 * Goal"),
        ('"third"', '"fourth"'),
        ('(1.0, "of the start"', '(2.0, "of the start"'),
        ('start", above=0', 'start", above=0, decision_only=True'),
    ],
)
def test_an_edit_of_anything_that_it_uses_changes_it(old, new, module):
    assert CELL.count(old) == 1
    assert fingerprint(CELL.replace(old, new), module=module) != fingerprint(CELL, module=module)


def test_its_place_comments_and_unused_names_do_not():
    moved = "# a remark\n\n" + CELL.replace("UNUSED = 1", "UNUSED = 2\nx = xo = 5  # attributes")
    assert fingerprint(moved.replace("np.eye", "2 * np.eye"), file="<other>") == fingerprint(CELL)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the release ran on Python 3.11")
def test_it_is_that_of_the_second_release():
    # What the release gives with the newest libraries, and with the oldest that lpx allows.
    assert fingerprint(CELL) in ("cde08733d29fd68ac2c5", "9827b6ccdec9c9e2483e")


def test_marking_a_parameter_as_a_repetition_does_not():
    marked = CELL.replace('start", above=0', 'start", above=0, repeat=True')
    assert marked != CELL and fingerprint(marked) == fingerprint(CELL)


def test_a_library_installed_into_any_folder_counts_by_its_name(write_helpers, tmp_path):
    (tmp_path / "my_helpers-1.dist-info").mkdir()
    (tmp_path / "my_helpers-1.dist-info" / "RECORD").write_text("my_helpers.py,sha256=x,1\n")
    found = set()
    for _ in range(2):
        write_helpers("import uuid\nSESSION = uuid.uuid4()")
        found.add(fingerprint(SMALL.format("import my_helpers", "return my_helpers.SESSION")))
    assert len(found) == 1


def test_using_it_does_not():
    import lpx

    method = defined(CELL)
    before = ClassPlugin.of(method).fingerprint
    assert lpx.run(method, lpx.generate("popov", size=2)).steps == 10
    assert ClassPlugin.of(method).fingerprint == before


@pytest.mark.parametrize(
    "helper",
    [
        "import numba\n@numba.njit\ndef f(x): return 2 * x",
        "import numpy\nf = numpy.vectorize(lambda x: 2 * x)",
        "import contextlib\n@contextlib.contextmanager\ndef f(): yield 2 * 3",
        "import dataclasses\nf = dataclasses.make_dataclass('f', [('a', int, 2 * 3)])",
        "import pandas\nf = pandas.DataFrame({'a': [2 * 3]})",
        "import types\nf = types.SimpleNamespace(a=[2 * 3])",
        "f = (lambda k: lambda x: k * x)(2 * 3)",
        "class C:\n  def g(self): return self.k\nc = C()\nc.k = 2 * 3\nf = c.g",
    ],
)
def test_helpers_behind_a_library_count(helper):
    source = SMALL.format(helper, "return f")
    assert fingerprint(source) == fingerprint(source) != fingerprint(source.replace("2 *", "4 *"))


@pytest.mark.parametrize(
    ("helper", "use"),
    [
        ("from scipy.stats import norm as f", "f.rvs()"),
        ("from numpy.random import rand as f", "f()"),
        ("from scipy.linalg import get_lapack_funcs as f", "f('pstrf', dtype='F')"),
        ("import scipy.sparse\nf = scipy.sparse.csr_array(([1, 2], [1, 0], [0, 2]))", "f.max()"),
        pytest.param(CELL + "f = Scale()", "f.square", id="cached property"),
    ],
)
def test_what_a_helper_caches_does_not_count(helper, use):
    method = defined(SMALL.format(helper, f"return {use}"))
    before = ClassPlugin.of(method).fingerprint
    method().step(None, None)
    assert ClassPlugin.of(method).fingerprint == before


@pytest.fixture
def write_helpers(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(source):
        (tmp_path / "my_helpers.py").write_text(source)
        sys.modules.pop("my_helpers", None)
        importlib.invalidate_caches()

    yield write
    sys.modules.pop("my_helpers", None)


@pytest.mark.parametrize("extra", ["", "import threading\nLOCK = threading.Lock()\n"])
@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("import my_helpers", "return my_helpers.rate()"),
        ("from my_helpers import rate", "return rate()"),
        ("", "from my_helpers import rate; return rate()"),
    ],
)
def test_helpers_in_a_module_of_the_user_count(write_helpers, top, body, extra):
    found = []
    for rate in (1, 1, 2):
        write_helpers(f"{extra}RATE = {rate}\ndef rate(): return RATE")
        found.append(fingerprint(SMALL.format(top, body)))
    assert found[0] == found[1] != found[2]


def test_a_worker_gets_the_helper_that_was_imported_not_a_later_edit(write_helpers):
    write_helpers("def rate(): return 1")
    plugin = ClassPlugin.of(defined(SMALL.format("import my_helpers", "return my_helpers.rate()")))
    write_helpers("def rate(): return 2")
    (arrived,) = pickle.loads(pickle.dumps(plugin)).classes
    assert arrived().step(None, None) == 1


def test_what_cannot_travel_is_refused():
    source = SMALL.format("import threading\nLOCK = threading.Lock()", "return LOCK")
    with pytest.raises(InputError, match=r"Halving uses something that cannot be sent.*lock"):
        fingerprint(source)
