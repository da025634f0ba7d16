"""A file that is broken, or holds more than a QP, gets its line and the cause."""

import re

import pytest

import lagrangian as lg

from .samples import PLANT, model


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "ENDATA"),
        ("min: 3 x + 2 y;\n", 1, "NAME or ROWS"),
        (model(head="OBJSENSE UP"), 2, "UP"),
        (model(rows=" Q s"), 5, "Q"),
        (model(rows=" G r"), 5, "'r'"),
        (model(columns=" z nowhere 1"), 8, "nowhere"),
        (model(columns=" z R 1"), 8, "'R'"),
        (model(columns=" z r 1,5"), 8, "1,5"),
        (model(columns=" z r 1e"), 8, "1e"),
        (model(columns=" z r +-1"), 8, "+-1"),
        (model(columns=" z r 0x10"), 8, "0x10"),
        (model(columns=" z r nan"), 8, "nan"),
        (model(columns=" z r inf"), 8, "finite"),
        (model(columns=" z c 1e999"), 8, "finite"),
        (model(columns=" z r 1\x00"), 8, "control character"),
        (model(columns=" z " + "é" * 99 + " 1"), 8, "éé"),
        (model(tail="RHS\n b nowhere 1"), 9, "nowhere"),
        (model(tail="RHS\n b c inf"), 9, "finite"),
        (model(tail="RANGES\n b nowhere 1"), 9, "nowhere"),
        (model(tail="BOUNDS\n UP b nothing 1"), 9, "nothing"),
        (model(tail="BOUNDS\n XX b x 1"), 9, "XX"),
        (model(tail="BONDS\n UP b x 1"), 8, "BONDS"),
        (model(tail="ROWS\n L s"), 8, "ROWS"),
        (model(tail="QUADOBJ\n x nothing 1"), 9, "nothing"),
        (model(tail="QMATRIX\n x y 1"), 9, "symmetric"),
        (model() + "QMATRIX\n x x 1\nENDATA", 9, "ENDATA"),
        (model(tail="BOUNDS\n SC b x 1"), 9, "semi-continuous"),
        (model(tail="QCMATRIX r\n x x 1"), 8, "quadratic constraint"),
        (model(tail="QSECTION r\n x x 1"), 8, "quadratic constraint"),
        (model(tail="CSECTION k 0.0 QUAD\n x\n y"), 8, "conic constraint"),
        (model(tail="SOS\n S1 s\n x 1"), 8, "SOS"),
        (model(tail="INDICATORS\n IF r x 1"), 8, "INDICATORS"),
        (model(rows="LAZYCONS\n L s"), 5, "LAZYCONS"),
    ],
    ids=lambda value: None if len(str(value)) < 25 else "",
)
@pytest.mark.parametrize("relax", [False, True])
def test_the_line_and_the_cause(read, text, line, cause, relax):
    with pytest.raises(ValueError, match=rf"model\.mps: line {line}: .*{re.escape(cause)}"):
        read(text, relax=relax)


@pytest.mark.parametrize(
    "tail",
    [
        "RHS\n b",
        "RHS\n b r",
        "RHS\n b r 1 c 2 r 3",
        "RHS\n b r -inf",
        "BOUNDS\n UP b x",
        "BOUNDS\n UP b x 1 2",
        "BOUNDS\n LO b x 1e30",
        "QUADOBJ\n x x",
        " z r 1\n z r",
        " z r 1\n z r 1 c",
    ],
)
def test_a_line_that_gives_no_value(read, tail):
    with pytest.raises(ValueError, match="line 9: "):
        read(model(tail=tail))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (model(head="OBJNAME r"), "'r'"),
        (model(head="OBJNAME nowhere"), "nowhere"),
        (model(columns=" z r 1e308\n z r 1e308"), "finite"),
        (model(tail="QUADOBJ\n x y 1\n y x 1"), "both triangles"),
        (model(tail="QMATRIX\n x y 1\n y x 2"), "symmetric"),
        ("ROWS\n N c\nCOLUMNS\nENDATA", "column"),
    ],
    ids=range(6),
)
def test_lines_that_disagree(read, text, cause):
    with pytest.raises(ValueError, match=rf"line \d+: .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        model(columns=" m 'MARKER' 'INTORG'\n z c 1\n m 'MARKER' 'INTEND'"),
        *(model(tail=f"BOUNDS\n {kind} b x 1") for kind in ("BV", "LI", "UI")),
    ],
    ids=range(4),
)
def test_integers_need_the_relaxation(read, text):
    with pytest.raises(ValueError, match=r"line 9: .*integer.*relax=True"):
        read(text)


def test_an_error_in_a_fixed_form_file_is_not_blamed_on_its_spaces(read):
    text = PLANT.replace("labour", "la our").replace("0.25", "0.2x")
    with pytest.raises(ValueError, match=r"line 30: .*0\.2x"):
        read(text)


def test_every_truncation_is_refused(read):
    for length in range(len(PLANT.rstrip())):
        with pytest.raises(ValueError, match=r"line \d+: "):
            read(PLANT[:length])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_lines_are_counted_with_any_ending(read, ending):
    with pytest.raises(ValueError, match="line 10: "):
        read(model(columns="\n* note\n z nowhere 1").replace("\n", ending))


def test_bad_arguments(path):
    with pytest.raises(FileNotFoundError, match=r"model\.mps"):
        lg.read_mps(path)
    with pytest.raises(TypeError, match="path must be a string or a path, not int"):
        lg.read_mps(0)
    with pytest.raises(TypeError, match="relax must be True or False"):
        lg.read_mps(path, relax="no")
