"""Small model files, and the LP that they hold."""

import numpy as np
from scipy import sparse

from lpx.problems.general import GeneralLP

INF = np.inf

FREE_MPS = """NAME demo
OBJSENSE
 MAX
ROWS
 N profit
 L wood
 G orders
 E mix
COLUMNS
 chairs profit 3 wood 2
 chairs orders 1 mix 1
 tables profit 5 wood 6
 tables orders 1
 stock mix -1
RHS
 rhs profit -10 wood 120
 rhs orders 30 mix 4
RANGES
 rng wood 100
BOUNDS
 UP bnd chairs 40
 LO bnd tables 5
 FR bnd stock
ENDATA
"""

FIXED_MPS = """NAME          demo
OBJSENSE
    MAX
ROWS
 N  profit
 L  dry wood
 G  orders
 E  mix
COLUMNS
    a chair   profit               3   dry wood             2
    a chair   orders               1   mix                  1
    tables    profit               5   dry wood             6
    tables    orders               1
    stock     mix                 -1
RHS
              profit             -10   dry wood           120
              orders              30   mix                  4
RANGES
    set 1     dry wood           100
BOUNDS
 UP bnd       a chair             40
 LO bnd       tables               5
 FR bnd       stock
ENDATA
"""

# Infeasible: labour allows 27.5 pieces at most.
PLAN_LP = """\\ A workshop's week
Maximize
 profit: 30 chairs + 50 tables
Subject To
 wood: 2 chairs + 6 tables <= 120
 labour: 3 chairs + 4.5 tables <= 90
 orders: chairs + tables >= 40
Bounds
 tables >= 5
End
"""


def general(A, c, rows, bounds, **more):
    """From lists, with a (lower, upper) pair for each row and each variable."""
    rows, bounds = (np.array(pairs, dtype=float).reshape(-1, 2).T for pairs in (rows, bounds))
    A = sparse.csr_array(np.array(A, dtype=float).reshape(-1, len(c)))
    return GeneralLP(A, np.array(c, dtype=float), *rows, *bounds, **more)


DEMO = general(
    [[2, 6, 0], [1, 1, 0], [1, 0, -1]],
    [3, 5, 0],
    [(20, 120), (30, INF), (4, 4)],
    [(0, 40), (5, INF), (-INF, INF)],
    maximise=True,
    constant=10.0,
    row_names=("wood", "orders", "mix"),
    column_names=("chairs", "tables", "stock"),
)


def numbers(lp):
    """All of an LP but its names, in a form that == compares."""
    vectors = lp.c, lp.row_lower, lp.row_upper, lp.lower, lp.upper
    return lp.A.toarray().tolist(), [v.tolist() for v in vectors], lp.maximise, lp.constant


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
