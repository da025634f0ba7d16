"""Reading model files: each reading is compared with that of HiGHS, and both are timed.

Both read the same unpacked copy, since not every build of HiGHS reads gzip. Where the readings
differ, the row says in what.
"""

import gzip
import sys
import tempfile
from functools import partial
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

import harness
import lagrangian as lg
from harness import Contender, Outcome, Row

SUFFIXES = (".mps", ".qps", ".mps.gz", ".qps.gz")
SMALLEST_ENTRY = 1e-9  # HiGHS drops what is smaller


def generated(folder: Path, n: int) -> Path:
    """A file with n variables, half as many rows, and five entries in each column."""
    rng, m = np.random.default_rng(0), n // 2
    places = rng.integers(m, size=5 * n), np.repeat(np.arange(n), 5)
    A = sp.coo_array((rng.uniform(1, 9, 5 * n).round(4), places), shape=(m, n))
    path = folder / f"generated-{n}.qps"
    lg.write_mps(path, lg.Problem(sp.eye(n), rng.normal(size=n), A, u=rng.random(m), lb=0, ub=1))
    return path


def differences(ours: lg.Problem, model: highspy.HighsModel) -> list[str]:
    """The parts in which two readings differ."""
    lp, hessian, n = model.lp_, model.hessian_, ours.q.size
    if (lp.num_row_, lp.num_col_) != ours.A.shape:
        return ["size"]
    A = sp.csc_array((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), ours.A.shape)
    lower = sp.csc_array((n, n))
    if hessian.dim_:
        lower = sp.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n))
    matrices = {"A": ours.A - A, "P": sp.csc_array(sp.tril(ours.P) - lower)}
    theirs = {
        "q": lp.col_cost_,
        "l": lp.row_lower_,
        "u": lp.row_upper_,
        "lb": lp.col_lower_,
        "ub": lp.col_upper_,
        "constant": lp.offset_,
        "maximize": lp.sense_ == highspy.ObjSense.kMaximize,
    }
    return [
        *(name for name, change in matrices.items() if np.any(abs(change.data) > SMALLEST_ENTRY)),
        *(name for name, value in theirs.items() if not np.array_equal(getattr(ours, name), value)),
    ]


def reading(path: Path, scratch: Path) -> Outcome:
    data, plain = path.read_bytes(), scratch / "model.mps"
    plain.write_bytes(gzip.decompress(data) if path.suffix == ".gz" else data)
    highs = highspy.Highs()
    highs.silent()
    ours, theirs = partial(lg.read_mps, plain, relax=True), partial(highs.readModel, str(plain))
    if theirs() == highspy.HighsStatus.kError:
        raise harness.WrongAnswerError("HiGHS cannot read it")
    parts = differences(ours(), highs.getModel())
    times = harness.best_times(
        Contender("lagrangian", ours, lambda _: 0.0),
        Contender("HiGHS", theirs, lambda _: 0.0, prepare=highs.clearModel),
    )
    notes = (f"the readings differ in {', '.join(parts)}",) if parts else ()
    return Outcome(times[0], "HiGHS", times[1], notes=notes)


def model_files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(file for file in path.iterdir() if file.name.lower().endswith(SUFFIXES))


def main() -> int:
    parser = harness.command_line(__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="folders or files (default: generated)")
    parser.add_argument("--quick", action="store_true", help="three files, and one round of each")
    arguments = parser.parse_args()
    if arguments.quick:
        harness.MOST_ROUNDS = 1
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        files = [file for path in arguments.paths for file in model_files(path)]
        if not arguments.paths:
            sizes = (20, 200, 2000) if arguments.quick else (20, 2000, 200_000)
            files = [generated(scratch, n) for n in sizes]
        rows = [
            Row(
                f"{file.parent.name}/{file.name}" if arguments.paths else file.name,
                partial(reading, file, scratch),
                target=1,
            )
            for file in files[: 3 if arguments.quick else None]
        ]
        return harness.report(rows, arguments)


if __name__ == "__main__":
    sys.exit(main())
