"""MPS and CPLEX LP files, read and written by HiGHS."""

from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from lpx.errors import InputError
from lpx.problems.general import GeneralLP
from lpx.text import read_bytes

SUFFIXES = (".mps", ".mps.gz", ".lp", ".lp.gz")


def read_model(path: Path) -> GeneralLP:
    read_bytes(path)
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise InputError(f"{path} is damaged")
    lp = highs.getLp()
    entries = lp.a_matrix_
    A = sparse.csc_array(
        (entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)
    )
    vectors = lp.col_cost_, lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
    c, row_lower, row_upper, lower, upper = (np.array(v, dtype=np.float64) for v in vectors)
    return GeneralLP(
        A.tocsr(),
        c,
        row_lower,
        row_upper,
        lower,
        upper,
        maximise=lp.sense_ == highspy.ObjSense.kMaximize,
        constant=lp.offset_,
        row_names=tuple(lp.row_names_),
        column_names=tuple(lp.col_names_),
    )
