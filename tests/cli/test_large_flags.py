"""The flags `--linear-solver`, `--vertex` and `--no-presolve`."""

import json

import numpy as np
import pytest
import scipy.sparse as sp

import lagrangian as lg
from lagrangian.__main__ import main
from support.problems import planted_optimum


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problems = {
        "face.mps": lg.Problem(None, np.ones(3), np.ones((1, 3)), 1, lb=0),
        "singletons.mps": lg.Problem(None, -np.ones(60), sp.eye_array(60), u=2, lb=0),
        "planted.mps": lg.Problem(**planted_optimum(0, 60, 30, sparse=True).data),
    }
    for name, problem in problems.items():
        lg.write_mps(name, problem)


@pytest.fixture
def run(capsys):
    """Runs `solve`, and returns its exit status, its output and its errors."""

    def run(arguments):
        try:
            status = main(["solve", *arguments.split()])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return run


def test_no_presolve(run):
    reduced, whole = (
        json.loads(run(f"singletons.mps --json {f}")[1]) for f in ("", "--no-presolve")
    )
    assert (reduced["method"], reduced["iterations"], reduced["objective"]) == ("presolve", 0, -120)
    assert whole["method"] != "presolve" and whole["objective"] == pytest.approx(-120)


def test_vertex(run, tmp_path):
    assert run("face.mps --vertex -o x.json")[0] == 0
    assert sorted(json.loads((tmp_path / "x.json").read_text())["x"].values()) == [0, 0, 1]


@pytest.mark.parametrize("name", ["auto", "direct", "iterative"])
def test_linear_solver(run, name):
    status, output, _ = run(f"planted.mps --json --linear-solver {name}")
    report, expected = json.loads(output), lg.read_mps("planted.mps").solve(linear_solver=name)
    assert status == 0
    for field in ("method", "iterations", "objective"):
        assert report[field] == getattr(expected, field)


@pytest.mark.parametrize(
    ("flags", "hint"),
    [
        ("--vertex", "linear programs"),
        ("--linear-solver cg", "iterative"),
        ("--linear-solver iterative --method active_set", "needs factors"),
    ],
)
def test_mistakes(run, flags, hint):
    status, _, errors = run(f"planted.mps {flags}")
    assert status == 2 and hint in errors and "Traceback" not in errors


def test_the_help_names_them(run):
    status, output, _ = run("--help")
    assert status == 0
    assert all(flag in output for flag in ("--linear-solver", "--vertex", "--no-presolve"))
