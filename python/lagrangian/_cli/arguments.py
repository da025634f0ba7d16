"""The commands and their flags."""

import argparse
from typing import Any

from lagrangian import __version__
from lagrangian._cli import info, solve
from lagrangian._qp.settings import LINEAR_SOLVERS, METHOD_CHOICES

_EXIT_STATUSES = (
    "exit status: 0 solved, 1 unfinished, 2 a mistake in the command or the file, "
    "3 infeasible, 4 unbounded, 130 interrupted"
)
_FILE = "an MPS or QPS file, plain or gzipped"


def make_parser() -> argparse.ArgumentParser:
    """A parser whose result has `run`, a function of that result that gives the exit status."""
    parser = argparse.ArgumentParser(
        prog="lagrangian", description="Constrained optimisation by Lagrangian methods."
    )
    parser.add_argument("--version", action="version", version=f"lagrangian {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)

    def command(name: str, run: Any, summary: str, **more: Any) -> argparse.ArgumentParser:
        description = f"{summary.capitalize()}."
        added = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False, **more
        )
        added.set_defaults(run=run)
        return added

    summary = "solve the linear or quadratic program in a file"
    usage = "%(prog)s FILE [options]"
    _add_solve_flags(command("solve", solve.run, summary, usage=usage, epilog=_EXIT_STATUSES))
    command("demo", _demo, "generate a sparse portfolio problem and solve it")
    about = command("info", info.run, "describe this installation, or a model file")
    about.add_argument("file", metavar="FILE", nargs="?", help=_FILE)
    about.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _demo(_: argparse.Namespace) -> int:
    from lagrangian._cli.demo import run

    return run()


def _add_solve_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help=_FILE)
    add("--relax", action="store_true", help="treat integer variables as continuous")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--solution", metavar="PATH", help="write x by name: as CSV, or for .json, as JSON")
    add("--json", action="store_true", help="print one JSON object")
    add("--explain", action="store_true", help="of a solution, print what binds and at what price")
    add("-v", "--verbose", action="store_true", help="log each iteration on standard error")

    rule = "With no tolerance, x is refined to rounding. With one, the other is 1e-8."
    add = parser.add_argument_group("settings", rule).add_argument
    methods = ", ".join(METHOD_CHOICES)
    add("--method", choices=METHOD_CHOICES, metavar="NAME", help=f"{methods} (default auto)")
    add("--eps-abs", type=float, metavar="X", help="the absolute tolerance of the residuals")
    add("--eps-rel", type=float, metavar="X", help="the relative tolerance of the residuals")
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    add("--time-limit", type=float, metavar="SECONDS", help="the longest that the solve may take")
    add("--threads", type=int, metavar="N", help="the most threads (default all usable cores)")
    solvers = f"{', '.join(LINEAR_SOLVERS)} (default auto)"
    add("--linear-solver", choices=LINEAR_SOLVERS, metavar="NAME", help=solvers)
    add("--vertex", action="store_true", help="give a basic solution of a linear program")
    add("--no-presolve", dest="presolve", action="store_false", help="solve the model as written")
    add("--no-polish", dest="polish", action="store_false", help="do not try to finish early")
    add(
        "--no-check-convexity",
        dest="check_convexity",
        action="store_false",
        help="skip the test of convexity",
    )
    add("--penalty", type=float, metavar="X", help="a fixed penalty for admm, alm or dual_admm")
    add("--relaxation", type=float, metavar="X", help="the over-relaxation of admm or dual_admm")
    add("--plain", action="store_true", help="the textbook form of admm, alm or dual_admm")
