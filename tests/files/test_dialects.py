"""What the two formats allow, and what programs and people make of them."""

import itertools
import re

import pytest

from lpx.errors import InputError
from lpx.files.read_write import read_general
from tests.models import DEMO, FIXED_MPS, FREE_MPS, INF, PLAN_LP, numbers, saved


@pytest.fixture
def mps(tmp_path):
    return lambda text: read_general(saved(tmp_path / "a.mps", text))


@pytest.fixture
def lp(tmp_path):
    def read(rows="c: x + y >= 1", rest="", objective="cost: x + y"):
        text = f"Minimize\n {objective}\nSubject To\n {rows}\n{rest}\nEnd\n"
        return read_general(saved(tmp_path / "a.lp", text))

    return read


def one_variable(bounds=(), row="L", ranges="", integer=False):
    marker = " m 'MARKER' 'INTORG'\n" * integer
    lines = "".join(f" {bound}\n" for bound in bounds)
    return (
        f"ROWS\n N z\n {row} r\nCOLUMNS\n{marker} x z 1 r 1\n"
        f"RHS\n r 4\nRANGES\n{ranges}\nBOUNDS\n{lines}ENDATA\n"
    )


EFFECTS = {
    "LO x 2": {"lower": 2},
    "LI x -8": {"lower": -8},
    "UP x 7": {"upper": 7},
    "UI x 0": {"upper": 0},
    "UP x -3": {"upper": -3},
    "FX x 4": {"lower": 4, "upper": 4},
    "MI x": {"lower": -INF},
    "PL x": {"upper": INF},
    "FR x": {"lower": -INF, "upper": INF},
    "BV x": {"lower": 0, "upper": 1},
    "BV x 1": {"lower": 0, "upper": 1},
}


@pytest.mark.parametrize("set_name", ["", "bnd ", "x "])
def test_every_pair_of_bounds(mps, set_name):
    for first, second in itertools.product(EFFECTS, repeat=2):
        read = mps(one_variable([bound.replace("x", f"{set_name}x") for bound in (first, second)]))
        given = EFFECTS[first] | EFFECTS[second]
        upper = given.get("upper", INF)
        lower = given.get("lower", -INF if upper < 0 else 0)
        assert (read.lower[0], read.upper[0]) == (lower, upper), (first, second)
        is_changed = any(given[side] != value for side, value in EFFECTS[first].items())
        assert is_changed == ("the later record counts" in str(read.notes))


@pytest.mark.parametrize("bounds, upper", [([], 1), (["LO x 0"], INF), (["UP x 9"], 9)])
def test_an_integer_lies_between_0_and_1_only_without_any_bound(mps, bounds, upper):
    assert mps(one_variable(bounds, integer=True)).upper[0] == upper


@pytest.mark.parametrize(
    "row, width, sides",
    [("L", 3, (1, 4)), ("L", -3, (1, 4)), ("G", -3, (4, 7)), ("G", 0, (4, 4)), ("E", 3, (4, 7)),
     ("E", -3, (1, 4)), ("E", "1e30", (4, INF)), ("E", "-Inf", (-INF, 4)), ("L", "2D0", (2, 4))],
)  # fmt: skip
def test_ranges(mps, row, width, sides):
    read = mps(one_variable(row=row, ranges=f" r {width}"))
    assert (read.row_lower[0], read.row_upper[0]) == sides


def test_every_order_of_sections(mps):
    name, *sections, end = re.split(r"(?m)^(?=[A-Z])", FREE_MPS)[1:]
    for order in itertools.permutations(sections):
        assert numbers(mps("".join([name, *order, end]))) == numbers(DEMO)


@pytest.mark.parametrize(
    "text, old, new",
    [
        (FREE_MPS, "\n", " $ a comment 5\n"),
        (FREE_MPS, "mix -1", "mix -1 $note"),
        (FREE_MPS, "\n", "\n* a comment\n  * another\n$ a third\n"),
        (FREE_MPS, "\n ", "\n"),
        (FREE_MPS, "\n", "\n\t"),
        (FREE_MPS, " rhs ", " RHS "),
        (FREE_MPS, " rhs ", " wood "),
        (FREE_MPS, " rng ", " "),
        (FREE_MPS, "wood", "$wood"),
        (FREE_MPS, "stock", "$stock"),
        (FREE_MPS, "stock", "NAME"),
        (FREE_MPS, "chairs", "RANGES"),
        (FREE_MPS, "wood", "objsense"),
        (FREE_MPS, "NAME demo\nOBJSENSE\n MAX", "OBJSENSE\n MAX\nNAME demo"),
        (FREE_MPS, " G orders\n", "LAZYCONS\n G orders\nUSERCUTS\n"),
        (FREE_MPS, " E mix", "LAZYCONS 2\n E mix"),
        (FREE_MPS, "ROWS\n", "OBJNAME profit\nROWS\n N other\n"),
        (FREE_MPS, "RANGES", " later wood 7 mix 8\nRANGES"),
        (FREE_MPS, " LO bnd", " LO other"),
        (FREE_MPS, "ENDATA", " UP later chairs 1\n UP later tables 9\nENDATA"),
        (FREE_MPS, "ENDATA", "QUADOBJ\nENDATA"),
        (FIXED_MPS, "    tables    orders", "              orders"),
        (FIXED_MPS, "mix                 -1", "mix                 -1   $ a comment"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_spellings_of_one_mps_model(mps, text, old, new):
    assert old in text
    assert numbers(mps(text.replace(old, new))) == numbers(DEMO)


@pytest.mark.parametrize("sense", ["OBJSENSE: MAX", "OBJSENSE MAX please", "Maximize"])
def test_a_misspelt_sense_is_not_passed_over(mps, sense):
    with pytest.raises(InputError, match=r"line 2: .* belongs to no section"):
        mps(FREE_MPS.replace("OBJSENSE\n MAX", sense))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_the_encoding_that_cplex_declares(mps, encoding):
    text = "* ENCODING=ISO-8859-1\n" + FREE_MPS.replace("chairs", "stühle")
    assert mps(text.encode(encoding)).column_names[0] == "stühle"


def test_several_objectives_in_mps(mps):
    assert "dropped: other" in mps(FREE_MPS.replace(" L wood", " N other\n L wood")).notes[0]
    with pytest.raises(InputError, match="line 5: the model has several objectives"):
        mps(FREE_MPS.replace(" N profit", " N profit 2 1 0 0"))


def test_the_line_of_an_error_far_into_a_file(mps):
    columns = "".join(f" x{j} wood 1\n\n" for j in range(30_000))
    with pytest.raises(InputError, match="line 60014: 'one' is not a number"):
        mps(FREE_MPS.replace(" stock mix -1", f"{columns} stock mix one"))


@pytest.mark.parametrize(
    "name",
    ["x[1,2]", "x[-1,a+b]", "f[New York,10:30]", "x[a[1]][2].y", "x(-1,'a')", "x(a-b)", "x_(1,_2)",
     "e1", "inflow", "free", "end", "bin", "st", "max", "bounds", "a/b", "~r_1", "t(10:30)",
     "p(2030-01-0100:00:00,gas)#0", "p((2030,T('00:00+01:00')),a<b*c)#12"],
)  # fmt: skip
def test_names_come_out_as_typed(lp, name):
    rest = f"Bounds\n {name} free\n {name} <= 4\nGenerals\n {name}\n y"
    read = lp(f"{name}: {name} - 2 y >= 1\n {name} + y <= 3", rest, f"3 {name} + y")
    assert (read.column_names, read.row_names) == ((name, "y"), (name, "R2"))
    vectors = [[3, 1], [1, -INF], [INF, 3], [-INF, 0], [4, INF]]
    assert numbers(read) == ([[1, -2], [1, 1]], vectors, False, 0)
    assert len(read.notes) == 1 and "2 of the 2" in read.notes[0]


@pytest.mark.parametrize(
    "row, entries, sides",
    [
        ("-5 <= x + y <= 10", [1, 1], (-5, 10)),
        ("c: 5 >= x - - y => - 1", [1, 1], (-1, 5)),
        ("c : 3 < 2x+.5e1y", [2, 5], (3, INF)),
        ("1: 3 * x\n - 2\n y\n ==\n 1e-1", [3, -2], (0.1, 0.1)),
        ("c: x + y + x =< 1e30", [2, 1], (-INF, INF)),
        ("c: >= -1", [0, 0], (-1, INF)),
        ("c: 0 >= -1", [0, 0], (-1, INF)),
        ("Lazy Constraints\n c: x <= 5", [1, 0], (-INF, 5)),
        ("Lazy Constraints 2\n c: x <= 5", [1, 0], (-INF, 5)),
        ("user cuts\n y >= 5", [0, 1], (5, INF)),
    ],
)
def test_rows_of_an_lp_file(lp, row, entries, sides):
    read = lp(row)
    assert (read.A.toarray().tolist(), (*read.row_lower, *read.row_upper)) == ([entries], sides)


@pytest.mark.parametrize(
    "bounds, limits, is_wide",
    [("x free", (0, 1), True), ("-2 <= x <= 5", (0, 1), True), ("x = 1", (1, 1), False),
     ("0 <= x <= 1", (0, 1), False), ("", (0, 1), False)],
)  # fmt: skip
def test_a_binary_lies_between_0_and_1(lp, bounds, limits, is_wide):
    for rest in f"Bounds\n {bounds}\nBinary\n x", f"Binary\n x\nBounds\n {bounds}":
        read = lp(rest=rest)
        assert (read.lower[0], read.upper[0]) == limits
        assert ("x: binary, but with bounds outside" in read.notes[0]) == is_wide


@pytest.mark.parametrize(
    "parts, cause",
    [
        ({"rows": "c: 2 (x + y) <= 4"}, "line 4: .*brackets"),
        ({"rows": "c: 2(x+y) <= 4"}, "line 4: .*brackets"),
        ({"rows": "c: x - (x-y) <= 4"}, "line 4: .*brackets"),
        ({"rows": "c: 2 * ( x + y ) <= 4"}, "line 4: .*brackets"),
        ({"rows": "c: 2 [x + y] <= 4"}, "line 4: .*brackets"),
        ({"objective": "(3 x + y)"}, "line 2: .*brackets"),
        ({"rows": "c: x * y <= 4"}, "line 4: .*quadratic"),
        ({"rows": "c: x^2 <= 4"}, "line 4: .*quadratic"),
        ({"objective": "x +[x^2]/2"}, "line 2: .*quadratic"),
        ({"rows": "c: x = 1 -> y >= 1"}, "line 4: .*indicator"),
        ({"rest": "SOS\n s: S1:: x:1 y:2"}, "line 6: .*ordered sets"),
        ({"rest": "Semi-Continuous\n x"}, "line 6: .*semi-continuous"),
        ({"rest": "General Constraints\n g: x = ABS ( y )"}, "line 6: .*general constraints"),
        ({"objective": "first: x\n second: y"}, "line 3: .*several objectives"),
        ({"objective": "multi-objectives\n a: Priority=2\n x"}, "line 3: .*several objectives"),
        ({"objective": "x\nMaximize\n y"}, "line 4: .*several objectives"),
        ({"rows": "c: x <= 2 y\n - x >= 1"}, "line 4: expected a new line"),
        ({"rows": "c: x <= 1,5"}, "line 4: expected a new line"),
        ({"rows": "c: x >= y"}, "line 4: expected a number"),
        ({"rows": "c: x\N{MINUS SIGN}y >= 1"}, "line 4: expected"),
        ({"rows": "c: x + y\n d: x >= 1"}, "line 5: expected"),
        ({"rows": "c: 1 <= x >= 2"}, "line 4: two comparisons"),
        ({"rows": "c: x >= 1e30"}, "c is required to be infinite"),
        ({"rows": "c: 1e999 x >= 1"}, "entry of x in c is infinite"),
        ({"rows": "c: bin >= 1", "rest": "Generals\nbin\nx"}, "line 6: bin is a keyword and a"),
    ],
)
def test_what_an_lp_file_cannot_mean_is_named(lp, parts, cause):
    with pytest.raises(InputError, match=cause):
        lp(**parts)


@pytest.mark.parametrize("term", ["2 (x)", "x/2", "y)", "inf"])
def test_a_name_that_looks_like_arithmetic_is_mentioned(lp, term):
    assert "read as the name of a variable" in lp(f"c: x + {term} >= 1").notes[0]


def test_what_only_a_comment_says(tmp_path):
    glpk = PLAN_LP.replace("Subject", "\\* constant term = -2.5e-05 *\\\n\nSubject")
    read = read_general(saved(tmp_path / "a.lp", glpk))
    assert read.constant == -2.5e-5 and "GLPK's comment" in read.notes[0]
    tools = "\\ Generated by MPModelProtoExporter\n" + PLAN_LP.replace("End", " chairs <= 9\nEnd")
    read = read_general(saved(tmp_path / "a.lp", tools))
    assert read.lower.tolist() == [-INF, 5] and "OR-Tools" in read.notes[0]


@pytest.mark.parametrize(
    "first, second, limits, notes",
    [
        ("x <= 40", "x Free", (-INF, 40), ["the upper bound stays"]),
        ("x <= -3", "x Free", (-INF, -3), ["the upper bound stays"]),
        ("2 <= x <= 40", "x free", (-INF, 40), ["the upper bound stays", "set twice"]),
        ("x >= 2", "x free", (-INF, INF), ["set twice"]),
        ("x <= 40", "x <= 50", (0, 50), ["set twice"]),
        ("x <= 40", "-inf <= x <= +inf", (-INF, INF), ["set twice"]),
        ("x = 3", "x >= 1", (1, 3), ["set twice"]),
        ("x free", "2 <= x <= 40", (2, 40), []),
        ("x <= 1e30", "x free", (-INF, INF), []),
        ("x <= 40", "1 <= x <= 40", (1, 40), []),
    ],
)
def test_no_bound_of_an_lp_file_is_dropped_without_a_word(lp, first, second, limits, notes):
    read = lp(rest=f"Bounds\n {first}\n {second}")
    assert (read.lower[0], read.upper[0]) == limits
    assert all(part in note for part, note in zip(notes, read.notes, strict=True))


@pytest.mark.parametrize("name", ["crew_==_6", "lead_<=_3", "x>2", "shift_10:30", "2nd", "a*b"])
def test_a_row_may_have_any_name(lp, name):
    read = lp(f"{name}: x + 2 y >= 1")
    assert (read.row_names, read.A.toarray().tolist()) == ((name,), [[1, 2]])


def as_pulp_writes(folder, term):
    text = f"\\* m *\\\nMaximize\nOBJ: {term} + y\nSubject To\nr: {term} + y <= 6\nEnd\n"
    return saved(folder / "a.lp", text)


@pytest.mark.parametrize("term", ["3 2by4", "3 7", "0.5 1e", "a<b", "2 at_10:30", "a*b", "2 a=1"])
def test_a_name_that_pulp_should_not_have_written_is_named(tmp_path, term):
    with pytest.raises(InputError, match=f"line 3: '{re.escape(term.split()[-1])}' cannot .* MPS"):
        read_general(as_pulp_writes(tmp_path, term))


def test_a_name_by_pulp_that_passes_for_a_term_is_mentioned(tmp_path):
    [note] = read_general(as_pulp_writes(tmp_path, "7up")).notes
    assert note.startswith("7up: read as a number times a variable")
    assert not read_general(as_pulp_writes(tmp_path, "7e-05 up")).notes
