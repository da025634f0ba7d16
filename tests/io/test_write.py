"""What is written reads back exactly, here and in HiGHS, and a failure leaves the old file."""

import gzip
import os
import stat

import numpy as np
import pytest

import lagrangian as lg
from support.problems import planted_optimum

from .samples import INF, assert_same, assert_same_numbers, plant, read_by_highs


def test_a_round_trip(path):
    lg.write_mps(path, plant())
    assert_same(lg.read_mps(path), plant())
    assert_same_numbers(read_by_highs(path), plant())


@pytest.mark.parametrize("seed", range(4))
def test_planted_problems_in_both_readers(path, seed, sparse):
    data = planted_optimum(seed, 30, 20, sparse=sparse, rank=seed * 5).data
    data["P"] = (data["P"] + data["P"].T) / 2
    problem = lg.Problem(**data, constant=seed / 3)
    lg.write_mps(path, problem)
    assert_same_numbers(lg.read_mps(path), problem)
    theirs = read_by_highs(path)
    for side in "lu":  # HiGHS adds a range in double precision.
        np.testing.assert_allclose(getattr(theirs, side), getattr(problem, side), rtol=1e-15)
    theirs.l, theirs.u = problem.l, problem.u
    assert_same_numbers(theirs, problem)


def test_numbers_of_every_size_come_back_exactly(path):
    rng = np.random.default_rng(0)

    def numbers(least, most, *shape):
        return rng.choice([-1, 1], shape) * 10.0 ** rng.uniform(least, most, shape)

    wide, near = numbers(-320, 19.9, 2, 2000), numbers(-1, 1, 2, 4000)
    edges = [[-9e19, 0.1, 0, -5e-324], [9e19, np.nextafter(0.1, 1), 5e-324, 1]]
    l, u = np.sort(np.hstack([wide, near, edges]), axis=0)
    lb, ub = np.sort(numbers(-320, 19.9, 2, 3), axis=0)
    problem = lg.Problem(
        np.diag([5e-324, 1.7e308, -1 / 3]),
        numbers(-320, 308, 3),
        numbers(-320, 308, l.size, 3),
        l,
        u,
        lb=lb,
        ub=ub,
        constant=1e300,
    )
    lg.write_mps(path, problem)
    assert_same_numbers(lg.read_mps(path), problem)


def test_every_kind_of_bound_and_empty_rows_and_columns(path):
    sides = [-INF, -2, 0, 3, INF]
    lower, upper = np.transpose([(a, b) for a in sides[:-1] for b in sides[1:] if a <= b])
    n = lower.size
    problem = lg.Problem(None, np.zeros(n), np.zeros((n, n)), lower, upper, lb=lower, ub=upper)
    lg.write_mps(path, problem)
    assert_same_numbers(lg.read_mps(path), problem)
    assert_same_numbers(read_by_highs(path), problem)


def test_no_rows(path):
    problem = lg.Problem([[2]], [1])
    lg.write_mps(path, problem)
    assert_same_numbers(lg.read_mps(path), problem)
    assert_same_numbers(read_by_highs(path), problem)


def named(names, **more):
    n = len(names)
    data = np.eye(n), np.arange(n), np.eye(n), -1, np.arange(n)
    return lg.Problem(*data, ub=np.arange(n), row_names=names, column_names=names, **more)


def test_odd_names_are_kept(path):
    keywords = ["RHS", "RANGES", "RNG", "RANGE", "BND", "BOUND", "BOUNDS", "ENDATA", "MAX"]
    names = [*keywords, "objective", "1", "*a", "$b", "é", "x[1,2]"]
    problem = named(names)
    lg.write_mps(path, problem)
    for found in (lg.read_mps(path), read_by_highs(path)):
        assert_same_numbers(found, problem)
        assert found.row_names == found.column_names == names


def test_names_that_free_form_cannot_hold_are_changed(path):
    names = ["a b", "a_b", "a\tb", "c\nd", "name", "OBJSENSE", "QSECTION", "'MARKER'"]
    problem = named(names, name="two\nlines", objective_name="a_b")
    lg.write_mps(path, problem)
    found = lg.read_mps(path)
    common = ["a_b_2", "a_b", "a_b_3", "c_d"]
    assert found.row_names == [*common, "name", "OBJSENSE", "QSECTION", "'MARKER'_2"]
    assert found.column_names == [*common, "name_2", "OBJSENSE_2", "QSECTION_2", "'MARKER'"]
    assert (found.name, found.objective_name) == ("two lines", "a_b_4")
    assert_same_numbers(found, problem)
    assert_same_numbers(read_by_highs(path), problem)
    assert problem.row_names == names


def test_the_longest_names(path):
    problem = named(["\U0001d465" * 4096], name="n", objective_name="c")
    lg.write_mps(path, problem)
    assert_same(lg.read_mps(path), problem)


def test_gzip_by_the_suffix(path):
    packed = path.with_suffix(".mps.gz")
    lg.write_mps(path, plant())
    lg.write_mps(packed, plant())
    assert gzip.decompress(packed.read_bytes()) == path.read_bytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": [1, np.nan, 0, 0]}, r"q\[1\]"),
        ({"P": np.triu(np.ones((4, 4)))}, "triang"),
        ({"A": np.full((4, 4), np.inf)}, r"A\[0, 0\]"),
        ({"lb": np.nan}, r"lb\[0\]"),
        ({"lb": np.inf, "ub": None}, r"lb\[0\]"),
        ({"ub": -2}, "'iron' cross"),
        ({"row_names": list("abca")}, r"row_names\[3\] = 'a' repeats"),
        ({"column_names": ["a", "b" * 4097, "c", "d"]}, r"column_names\[1\] has 4,097 characters"),
    ],
)
def test_a_bad_problem_leaves_the_old_file(path, change, message):
    path.write_text("old")
    problem = plant()
    for name, value in change.items():
        setattr(problem, name, value)
    with pytest.raises(ValueError, match=message):
        lg.write_mps(path, problem)
    assert path.read_text() == "old"


def test_rounding_size_asymmetry_is_averaged(path):
    lg.write_mps(path, lg.Problem([[2, 1], [1 + 2**-40, 2]], [0, 0]))
    assert lg.read_mps(path).P.toarray().tolist() == [[2, 1 + 2**-41], [1 + 2**-41, 2]]


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(path, monkeypatch, step, error):
    def fail(*_):
        raise error

    path.write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(error)):
        lg.write_mps(path, plant())
    assert (path.read_text(), list(path.parent.iterdir())) == ("old", [path])


def test_a_link_and_the_permissions_survive(path):
    path.write_text("old")
    path.chmod(0o640)
    link = path.with_name("link.mps")
    link.symlink_to(path)
    lg.write_mps(link, plant())
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o640
    assert_same(lg.read_mps(path), plant())


def test_bad_arguments(path):
    with pytest.raises(FileNotFoundError, match=r"model\.mps.inner\.mps"):
        lg.write_mps(path / "inner.mps", plant())
    with pytest.raises(IsADirectoryError):
        lg.write_mps(path.parent, plant())
    with pytest.raises(TypeError, match="path must be a string or a path, not Problem"):
        lg.write_mps(plant(), path)
    with pytest.raises(TypeError, match="problem must be a Problem, not dict"):
        lg.write_mps(path, {})
    with pytest.raises(ValueError, match="needs a variable"):
        lg.write_mps(path, lg.Problem(None, []))
    assert not list(path.parent.iterdir())
