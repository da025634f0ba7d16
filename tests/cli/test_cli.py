"""The command line: what it prints and writes, and how it exits."""

import csv
import io
import json
import re
import signal
import sys

import pytest

import lagrangian as lg
from lagrangian.__main__ import main
from support.processes import TIMEOUT, start_python

# Maximise 3 chairs + 2 tables + 1/3. At (3, 1) only `wood` and the limit on chairs bind.
SHOP = """\
NAME shop
OBJSENSE MAX
ROWS
 N profit
 L wood
 L hours
COLUMNS
 chairs profit 3 wood 1
 chairs hours 1
 tables,é profit 2 wood 1
 tables,é hours 2
RHS
 b wood 4 hours 9
 b profit -0.333333333333
BOUNDS
 UP b chairs 3
ENDATA
"""
FILES = {
    "shop.mps": SHOP,
    "infeasible.mps": SHOP.replace("wood 4", "wood -4"),
    "unbounded.mps": SHOP.replace(" L ", " G "),
    "integer.mps": SHOP.replace(" UP ", " UI "),
    "broken.mps": SHOP.replace("hours 9", "hours nine"),
    "crossed.mps": SHOP.replace("ENDATA", " LO b chairs 5\nENDATA"),
    "convex.mps": SHOP.replace("ENDATA", "QUADOBJ\n chairs chairs 1\nENDATA"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(capsys):
    """Runs a command, and returns its exit status, its output and its errors."""

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_report(run):
    status, output, errors = run("solve shop.mps")
    heading, *lines = output.splitlines()
    report = dict(re.split("  +", line) for line in lines)
    assert (status, errors) == (0, "")
    assert heading == "shop: LP, maximise, 2 variables, 2 rows, 4 nonzeros"
    assert (report["status"], report["objective"]) == ("solved", "11.33333333")
    assert all(float(report[name]) < 1e-7 for name in ("primal residual", "dual residual", "gap"))
    assert float(report["time"].removesuffix(" s")) >= 0


def test_json_stays_clean_beside_the_log(run):
    status, output, errors = run("solve shop.mps --json --verbose --method interior")
    report = strict_json(output)
    assert (status, report["status"], report["problem"]["variables"]) == (0, "solved", 2)
    assert report["objective"] == pytest.approx(34 / 3)
    assert "objective" in errors and "interior" in errors


@pytest.mark.parametrize(
    ("arguments", "code", "status", "hint"),
    [
        ("infeasible.mps", 3, "primal_infeasible", "wood"),
        ("unbounded.mps", 4, "dual_infeasible", "tables,é"),
        ("shop.mps --method admm --max-iter 1 --no-polish", 1, "iteration_limit", "--max-iter"),
        ("shop.mps --time-limit 0", 1, "time_limit", "--time-limit"),
        ("shop.mps --explain", 0, "solved", "wood"),
    ],
)
def test_endings_are_explained(run, arguments, code, status, hint):
    found, output, _ = run(f"solve {arguments}")
    assert found == code and status in output and hint in output
    assert output.lower().count("primal residual") <= 1
    found, output, _ = run(f"solve {arguments} --json")
    report = strict_json(output)
    assert (found, report["status"]) == (code, status) and hint in report["explanation"]


def test_the_flags_are_the_settings(run):
    flags = "--method admm --plain --penalty 2 --relaxation 1.5 --eps-abs 1e-3 --eps-rel 0"
    report = strict_json(run(f"solve shop.mps --json --threads 1 --no-polish {flags}")[1])
    expected = lg.read_mps("shop.mps").solve(
        method="admm", plain=True, penalty=2, relaxation=1.5, eps_abs=1e-3, eps_rel=0, polish=False
    )
    assert (report["iterations"], report["objective"]) == (expected.iterations, expected.objective)


def test_the_relaxation(run):
    status, output, _ = run("solve integer.mps --relax")
    assert status == 0 and "(1 integer, relaxed)" in output and "11.33333333" in output


def test_the_solution_as_csv(run, folder):
    assert run("solve shop.mps --solution x.csv")[0] == 0
    rows = csv.DictReader((folder / "x.csv").read_text(encoding="utf-8").splitlines())
    values = {row["name"]: float(row["value"]) for row in rows}
    assert values == pytest.approx({"chairs": 3, "tables,é": 1})


def test_the_solution_as_json(run, folder):
    assert run("solve shop.mps -o x.json")[0] == 0
    solution = strict_json((folder / "x.json").read_text(encoding="utf-8"))
    assert solution["status"] == "solved"
    assert solution["x"] == pytest.approx({"chairs": 3, "tables,é": 1})
    assert solution["y"] == pytest.approx({"wood": 2, "hours": 0}, abs=1e-7)
    assert solution["z"] == pytest.approx({"chairs": 1, "tables,é": 0}, abs=1e-7)


def test_no_solution_writes_no_file(run, folder):
    status, _, errors = run("solve infeasible.mps -o x.csv")
    assert status == 3 and "x.csv is not written" in errors and not (folder / "x.csv").exists()


def test_the_report_survives_a_failed_write(run, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left")

    monkeypatch.setattr("os.fsync", fail)
    status, output, errors = run("solve shop.mps -o x.csv")
    assert status == 2 and "11.33333333" in output and "x.csv: No space left" in errors


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: command"),
        ("solve", "required: FILE"),
        ("solve missing.mps", "missing.mps: No such file"),
        ("solve .", "error: .: "),
        ("solve broken.mps", "broken.mps: line 13: "),
        ("info broken.mps", "broken.mps: line 13: "),
        ("solve integer.mps", "--relax"),
        ("solve crossed.mps", "'chairs' cross"),
        ("solve convex.mps", "must be concave"),
        ("solve shop.mps --method simplex", "invalid choice"),
        ("solve shop.mps --max-iter many", "--max-iter"),
        ("solve missing.mps --eps-abs nan", "--eps-abs = nan must be finite"),
        ("solve shop.mps --threads 0", "threads = 0 must be at least 1"),
        ("solve shop.mps --penalty 2", "penalty is a setting of the methods"),
        ("solve shop.mps -o nowhere/x.csv", "there is no folder nowhere"),
        ("solve shop.mps -o .", "needs the name of a file"),
        ("solve shop.mps -o ./shop.mps", "would overwrite the model"),
    ],
)
def test_mistakes(run, command, message):
    status, output, errors = run(command)
    assert status == 2 and message in errors and "status" not in output


def test_a_terminal_gets_a_line_of_progress_that_is_wiped(run, monkeypatch):
    terminal = io.StringIO()
    monkeypatch.setattr(sys, "stderr", terminal)
    terminal.isatty = lambda: True
    assert run("solve shop.mps --method interior")[0] == 0
    lines = [line for line in terminal.getvalue().split("\r") if "preparing" not in line]
    _, first, *_, wipe, end = lines
    assert "interior 1  objective" in first
    assert wipe.isspace() and len(wipe) >= len(first) and end == ""


def test_info(run):
    assert strict_json(run("info --json")[1]).items() >= lg.build_info().items()
    assert re.search(f"(?m)^version +{lg.__version__}$", run("info")[1])
    assert run("--version")[:2] == (0, f"lagrangian {lg.__version__}\n")
    assert strict_json(run("info integer.mps --json")[1]) == {
        "name": "shop",
        "sense": "maximize",
        "variables": 2,
        "integers": 1,
        "rows": 2,
        "nonzeros": 4,
        "quadratic_nonzeros": 0,
    }


def test_a_process_exits_with_the_status_whatever_its_output_can_encode():
    command = "-m", "lagrangian", "solve", "unbounded.mps"
    with start_python(*command, PYTHONIOENCODING="ascii") as process:
        output, errors = process.communicate(timeout=TIMEOUT)
    assert (process.returncode, errors) == (4, "") and r"tables,\xe9" in output


def test_a_closed_pipe_shows_no_traceback():
    with start_python("-m", "lagrangian", "solve", "shop.mps") as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(TIMEOUT)) == ("", 141)


def test_ctrl_c_shows_no_traceback():
    script = (
        "import signal, sys; from lagrangian.__main__ import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main())"
    )
    endless = "--method admm --plain --penalty 1e-20 --max-iter 1000000000000 --no-polish"
    with start_python("-c", script, "solve", "shop.mps", *endless.split()) as process:
        assert process.stdout.readline().startswith("shop: LP")
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=TIMEOUT) == ("", "lagrangian: interrupted\n")
    assert process.returncode == 130
