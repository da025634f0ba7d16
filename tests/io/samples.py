"""Small model files with known contents, and comparisons of problems."""

import highspy
import numpy as np
import scipy.sparse as sp

import lagrangian as lg

INF = np.inf
VECTORS = ("q", "l", "u", "lb", "ub")
LABELS = ("name", "objective_name", "row_names", "column_names")

# Every section, in a layout that is both fixed and free.
PLANT = """\
* A plant that makes four products.
NAME          PLANT
OBJSENSE
    MAX
ROWS
 N  profit
 L  labour
 G  orders
 E  blend
 N  unused
 E  stock
COLUMNS
    iron      profit             3.0   labour             2.0
    iron      orders             1.0   unused             9.0
    tin       profit             2.5   labour             1.0
    tin       blend              1.0   stock           1.5e-1
    zinc      profit            -1.0   blend             -1.0
    zinc      orders             1.0
    lead      stock              1.0
RHS
    rhs       profit            -7.0   labour            10.0
    rhs       orders             1.0   stock              2.0
RANGES
    span      labour             6.0   stock             -3.0
BOUNDS
 UP limit     iron               4.0
 LO limit     tin               -1.0
 UP limit     tin                5.0
 FR limit     zinc
 FX limit     lead              0.25
QUADOBJ
    iron      iron              -2.0
    iron      tin                0.5
    tin       tin               -1.0
ENDATA
"""


def plant():
    """What `PLANT` holds."""
    return lg.Problem(
        [[-2, 0.5, 0, 0], [0.5, -1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]],
        [3, 2.5, -1, 0],
        [[2, 1, 0, 0], [1, 0, 1, 0], [0, 1, -1, 0], [0, 0.15, 0, 1]],
        [4, 1, 0, -1],
        [10, INF, 0, 2],
        lb=[0, -1, -INF, 0.25],
        ub=[4, 5, INF, 0.25],
        constant=7,
        maximize=True,
        name="PLANT",
        objective_name="profit",
        row_names=["labour", "orders", "blend", "stock"],
        column_names=["iron", "tin", "zinc", "lead"],
    )


def model(head="", rows="", columns="", tail=""):
    """A free-form file with rows c (N) and r (L) and columns x and y, and the given additions.

    With no additions, `head` would be line 2, `rows` line 5, `columns` line 8 and `tail` line 8.
    """
    parts = ["NAME m", head, "ROWS\n N c\n L r", rows, "COLUMNS\n x c 1 r 2\n y c 3 r 4", columns]
    return "".join(f"{part}\n" for part in [*parts, tail, "ENDATA"] if part)


def assert_same_numbers(found, expected):
    for name in (*VECTORS, "constant", "maximize"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), err_msg=name)
    np.testing.assert_array_equal(found.P.toarray(), expected.P.toarray())
    np.testing.assert_array_equal(found.A.toarray(), expected.A.toarray())


def assert_same(found, expected):
    assert_same_numbers(found, expected)
    for name in LABELS:
        assert getattr(found, name) == getattr(expected, name), name


def read_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    whole = highs.getModel()
    lp, n = whole.lp_, whole.lp_.num_col_

    def matrix(given, rows):
        return sp.csc_array((given.value_, given.index_, given.start_), shape=(rows, n))

    lower = matrix(whole.hessian_, n) if whole.hessian_.dim_ else sp.csc_array((n, n))
    return lg.Problem(
        lower + sp.tril(lower, -1).T,
        lp.col_cost_,
        matrix(lp.a_matrix_, lp.num_row_),
        lp.row_lower_,
        lp.row_upper_,
        lb=lp.col_lower_,
        ub=lp.col_upper_,
        constant=lp.offset_,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        row_names=lp.row_names_,
        column_names=lp.col_names_,
    )
