"""Writing MPS and CPLEX LP files. HiGHS does it; this says what gets lost."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from lpx.files.draft import distinct
from lpx.files.formats import format_of
from lpx.problems.general import GeneralLP, some_names
from lpx.problems.highs import LEAST_ENTRY, HighsModel


def model_as_text(path: Path, lp: GeneralLP) -> tuple[str, list[str]]:
    """The text of a file of that name, and notes on what the format could not keep."""
    suffix = format_of(path)
    rows, columns = _fit_for(suffix, lp.row_names), _fit_for(suffix, lp.column_names)
    pairs = zip(lp.row_names + lp.column_names, rows + columns, strict=True)
    notes = []
    if renamed := [f"{old} as {new}" for old, new in pairs if old != new]:
        notes.append(f"the format cannot hold every name: wrote {some_names(renamed)}")
    if lp.row_weights is not None or lp.column_weights is not None:
        notes.append("the format holds no weights")
    ranged = np.isfinite(lp.row_upper - lp.row_lower) & (lp.row_lower < lp.row_upper)
    if suffix == ".lp" and ranged.any():
        notes.append("the format has no ranges: each is two rows, NAMElo and NAMEup")
    if tiny := np.count_nonzero((np.abs(lp.A.data) <= LEAST_ENTRY) & (lp.A.data != 0)):
        notes.append(f"entries of at most {LEAST_ENTRY} in size are left out: {tiny} of them")
    title = re.sub(r"[^\w.-]", "_", path.name.partition(".")[0], flags=re.ASCII)
    text = _written(replace(lp, row_names=rows, column_names=columns), suffix, title)
    return text, notes


def _written(lp: GeneralLP, suffix: str, title: str) -> str:
    """The text of the model, with 17 digits."""
    try:
        highs = HighsModel.of(lp)
    except ArithmeticError as refusal:
        raise OSError(str(refusal)) from None
    named = highs.getLp()
    named.model_name_ = title
    named.row_names_, named.col_names_ = list(lp.row_names), list(lp.column_names)
    with tempfile.TemporaryDirectory(prefix="lpx-") as folder:
        file = Path(folder, f"model{suffix}")
        statuses = highs.passModel(named), highs.writeModel(str(file))
        if highspy.HighsStatus.kError in statuses:
            raise OSError(f"HiGHS cannot write the model as a {suffix} file")
        return file.read_text(encoding="utf-8")


# What each format cannot have in a name: characters, and keywords or leading characters.
_UNFIT = {
    ".mps": (r"\s", r"(name|objsense|qsection|qcmatrix|csection|rhs_v|range|bound)$|[*$]"),
    ".lp": (
        r"[^A-Za-z0-9!#$%&(),.;?@_{}~]",
        r"(max|min)(imi[sz]e|imum)?$|(s\.?t\.?|subject|such|bounds?|free|inf(inity)?|nan|end|sos"
        r"|bin(ary|aries)?|gen(erals?)?|int(egers?)?|semis?)$|[\d.;,]|\([^)]*$",
    ),
}
_BRACKETS = {".mps": {}, ".lp": str.maketrans("[]", "()")}


def _fit_for(suffix: str, names: Sequence[str]) -> tuple[str, ...]:
    """Left to itself, HiGHS replaces every name when one is unfit."""
    characters, starts = (re.compile(pattern, re.IGNORECASE) for pattern in _UNFIT[suffix])
    cleaned = (characters.sub("_", name.translate(_BRACKETS[suffix])) for name in names)
    return distinct(f"_{name}" if starts.match(name) else name for name in cleaned)
