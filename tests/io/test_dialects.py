"""What each section means, and the choices made where other readers disagree."""

import numpy as np
import pytest

from .samples import INF, PLANT, assert_same, assert_same_numbers, model, plant, read_by_highs

MARKED = " m 'MARKER' 'INTORG'\n i c 1\n j c 1\n m 'MARKER' 'INTEND'\n w c 1"


def test_every_section(read, path):
    problem = read(PLANT)
    assert_same(problem, plant())
    assert_same_numbers(problem, read_by_highs(path))
    assert problem.P.format == problem.A.format == "csc"


@pytest.mark.parametrize("iron", ["pig iron", "fer doré", "i 1 r 2"])
def test_fixed_form_has_spaces_in_names(read, iron):
    text = PLANT.replace("iron    ", f"{iron:8}").replace("labour", "a  b 1").replace("rhs", "r h")
    expected = plant()
    expected.column_names[0], expected.row_names[0] = iron, "a  b 1"
    assert_same(read(text), expected)


def test_set_names_may_be_missing(read):
    text = PLANT.replace("rhs", "   ").replace("span", "    ").replace("limit", "     ")
    assert_same(read(text), plant())


def test_names_may_be_numbers_keywords_or_long(read):
    long = "n" * 1000
    problem = read(
        f"ROWS\n N *OBJ*\n E 1\n L $r\nCOLUMNS\n RHS 1 2 *OBJ* 3\n ENDATA 1 4 $r 7\n {long} 1 5\n"
        "RHS\n 1 1 6\nBOUNDS\n UP RHS RHS 8\nENDATA"
    )
    assert (problem.name, problem.objective_name) == ("", "*OBJ*")
    assert (problem.row_names, problem.column_names) == (["1", "$r"], ["RHS", "ENDATA", long])
    assert problem.A.toarray().tolist() == [[2, 4, 5], [0, 7, 0]]
    assert (problem.q[0], problem.l[0], problem.ub[0]) == (3, 6, 8)


@pytest.mark.parametrize("comment", ["$ a note", "*note"])
def test_a_comment_may_follow_the_data(read, comment):
    lines = [
        f"{line} {comment}" if line[0] == " " and len(line.split()) > 1 else line
        for line in PLANT.splitlines()
    ]
    assert_same(read("\n".join(lines)), plant())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("+2", 2),
        ("-.5", -0.5),
        ("5.", 5),
        ("1E+2", 100),
        ("1.5D3", 1500),
        ("-25d-2", -0.25),
        ("1e-999", 0),
        ("5e-324", 5e-324),
        ("1e25", 1e25),
        ("0.1000000000000000055511151231257827", 0.1),
    ],
)
def test_numbers(read, text, value):
    assert read(model(columns=f" z c {text}")).q[2] == value


@pytest.mark.parametrize(
    ("head", "maximize"),
    [
        ("", False),
        ("OBJSENSE MAX", True),
        ("OBJSENSE\n MAXIMIZE", True),
        ("OBJSENSE\nMAX", True),
        ("objsense\n max", True),
        ("OBJSENSE\n MIN", False),
        ("*SENSE:Maximize", False),
    ],
)
def test_the_sense_changes_no_number(read, head, maximize):
    problem = read(model(head, tail="RHS\n b c 5"))
    assert (problem.maximize, problem.q.tolist(), problem.constant) == (maximize, [1, 3], -5)


@pytest.mark.parametrize(
    ("head", "name", "q", "constant"),
    [
        ("", "c", [1, 3, 0], 0),
        ("OBJNAME d", "d", [0, 0, 8], -6),
        ("OBJNAME\n d", "d", [0, 0, 8], -6),
    ],
)
def test_one_of_several_n_rows_is_the_objective(read, head, name, q, constant):
    problem = read(model(head, " N d", " z d 8", "RHS\n b d 6\nRANGES\n s d 1"))
    assert (problem.objective_name, problem.q.tolist(), problem.constant) == (name, q, constant)
    assert problem.row_names == ["r"]


def test_the_objective_or_the_rows_may_be_missing(read):
    assert read("ROWS\n E r\nCOLUMNS\n x r 1\nENDATA").q.tolist() == [0]
    assert read("ROWS\n N c\nCOLUMNS\n x c 1\nENDATA").A.shape == (0, 1)


def test_entries_may_be_scattered_repeated_or_zero(read):
    problem = read(model(rows=" G s", columns=" z s 0\n x s 5 r 0.5\n y r -4 c 1"))
    assert problem.column_names == ["x", "y", "z"]
    assert (problem.A.toarray().tolist(), problem.A.nnz) == ([[2.5, 0, 0], [5, 0, 0]], 2)
    assert problem.q.tolist() == [1, 4, 0]


@pytest.mark.parametrize(
    ("kind", "span", "expected"),
    [
        ("G", 3, (5, 8)),
        ("G", -3, (5, 8)),
        ("L", 3, (2, 5)),
        ("L", -3, (2, 5)),
        ("E", 3, (5, 8)),
        ("E", -3, (2, 5)),
        ("L", 0, (5, 5)),
        ("G", 1e30, (5, INF)),
        ("E", "-inf", (-INF, 5)),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_ranges(read, kind, span, expected, order):
    sections = ["RHS\n b s 5", f"RANGES\n w s {span}"][::order]
    problem = read(model(rows=f" {kind} s", tail="\n".join(sections)))
    assert (problem.l[1], problem.u[1]) == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("UP b x 4", (0, 4)),
        ("UP b x 0", (0, 0)),
        ("UP b x -4", (-INF, -4)),
        ("UP b x -4; LO b x -9", (-9, -4)),
        ("LO b x 0; UP b x -4", (0, -4)),
        ("LO b x -2", (-2, INF)),
        ("FX b x -2", (-2, -2)),
        ("FR b x", (-INF, INF)),
        ("FR b x 0", (-INF, INF)),
        ("FR x", (-INF, INF)),
        ("MI b x", (-INF, INF)),
        ("UP b x 4; MI b x", (-INF, 4)),
        ("UP b x 4; PL b x", (0, INF)),
        ("FR b x; UP b x 4", (-INF, 4)),
        ("LO b x -1e20; UP b x 1e30", (-INF, INF)),
        ("LO b x -Inf; UP b x +infinity", (-INF, INF)),
        ("UP b x 4; UP other x 2; LO other x 1", (1, 4)),
    ],
)
def test_bounds(read, lines, expected):
    problem = read(model(tail="BOUNDS\n " + lines.replace(";", "\n")))
    assert (problem.lb[0], problem.ub[0]) == expected
    assert (problem.lb[1], problem.ub[1]) == (0, INF)


def test_a_later_set_only_fills_gaps(read):
    tail = "RHS\n a r 5\n b r 6 s 7\nRANGES\n a r 1\n b r 2"
    problem = read(model(rows=" G s", tail=tail))
    assert (problem.l.tolist(), problem.u.tolist()) == ([4, 7], [5, INF])


@pytest.mark.parametrize(
    "section",
    [
        "QUADOBJ\n x x 4\n x y 1\n y y 6",
        "QUADOBJ\n y y 6\n y x 0.25\n x x 4\n y x 0.75",
        "QUADOBJ\n x x 4 y 1\n y y 6",
        "QSECTION c\n x x 4\n y x 1\n y y 6",
        "QMATRIX\n x x 4\n x y 1\n y x 1\n y y 6",
    ],
)
def test_quadratic_sections(read, section):
    assert read(model(tail=section)).P.toarray().tolist() == [[4, 1], [1, 6]]


def test_the_relaxation_keeps_the_bounds_of_integers(read):
    tail = "BOUNDS\n LO b j 2\n BV b x\n LI b y -3\n UI b y 7"
    problem = read(model(columns=MARKED, tail=tail), relax=True)
    assert problem.column_names == ["x", "y", "i", "j", "w"]
    np.testing.assert_array_equal(problem.lb, [0, -3, 0, 2, 0])
    np.testing.assert_array_equal(problem.ub, [1, 7, 1, INF, INF])


def test_text_after_the_end_is_ignored(read):
    assert_same(read(PLANT + "\nSent from the plant.\n\x1a"), plant())


def test_half_of_a_later_sets_bound_is_not_taken(read):
    problem = read(model(tail="BOUNDS\n LO one x 0\n FX two x -2"))
    assert (problem.lb[0], problem.ub[0]) == (0, np.inf)
