"""Fits on a Dask cluster of two worker processes, against dask-glm's ADMM, and a round's cost.

The data are generated on the workers before the clock starts. This process holds the scheduler
too. Bytes are those on the loopback interface, so nothing else should be using it.
"""

import contextlib
import sys
from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import Any

import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster, wait

import lagrangian as lg
import memory
from harness import Outcome, Row, WrongAnswerError, command_line, report, verify

WORKERS = 2
FEATURES = 100
CHUNKS = 8
L1_PER_ROW = 0.002  # which leaves the 20 features that matter, and few others
EQUAL = 1e-6  # objectives this close, relatively, count as equal
MOST_MEMORY = 300e6
# The peer's penalty over the rows of a chunk: the quickest of 0.003, 0.01, 0.03, 0.1 and 0.3.
PEER_PENALTY = 0.03
PEER_SECONDS = 150  # after which it starts no further iteration
REPEATS = 3


class Problem:
    """An l1 logistic regression with no intercept, which dask-glm's ADMM does not fit."""

    def __init__(self, client: Client, rows: int) -> None:
        rng = da.random.default_rng(0)
        truth = np.zeros(FEATURES)
        truth[:20] = np.random.default_rng(0).normal(size=20) / 2
        X = rng.standard_normal((rows, FEATURES), chunks=(rows // CHUNKS, FEATURES))
        chance = 1 / (1 + da.exp(-X @ truth))
        y = (rng.random(rows, chunks=rows // CHUNKS) < chance).astype(float)
        self.X, self.y = client.persist([X, y])
        wait([self.X, self.y])
        self.client, self.rows, self.l1 = client, rows, L1_PER_ROW * rows

    def objective(self, x: np.ndarray) -> float:
        scores = self.X @ x
        loss = (da.logaddexp(0, scores) - self.y * scores).sum()
        return float(loss.compute() + self.l1 * abs(x).sum())

    def fit(self) -> Any:
        result = lg.models.logistic(self.X, self.y, self.l1, intercept=False, client=self.client)
        if not result.success:
            raise WrongAnswerError(f"the fit ended {result.status}")
        return result

    def best_time(self) -> tuple[float, float]:
        """The seconds of the quickest fit, and its objective."""
        times = []
        for _ in range(REPEATS):
            start = perf_counter()
            result = self.fit()
            times.append(perf_counter() - start)
        objective = self.objective(result.x)
        verify("the objective", abs(result.objective / objective - 1), EQUAL)
        return min(times), objective


def peer_time(problem: Problem, goal: float, most: float) -> tuple[float, int, float]:
    """dask-glm's seconds, iterations and relative excess when it reaches `goal`, or is given up.

    It is stopped at its first iterate that is good enough, and the looking is not timed.
    """
    from dask_glm.algorithms import admm
    from dask_glm.regularizers import L1

    seconds, excesses, start = 0.0, [], perf_counter()

    class Watched(L1):
        def proximal_operator(self, beta: np.ndarray, t: float) -> np.ndarray:
            nonlocal seconds, start
            x = super().proximal_operator(beta, t)
            seconds += perf_counter() - start
            excesses.append(problem.objective(x) / goal - 1)
            if excesses[-1] <= EQUAL or seconds > most:
                raise StopIteration
            start = perf_counter()
            return x

    penalty = PEER_PENALTY * problem.rows / CHUNKS
    settings = {"rho": penalty, "max_iter": 10_000, "abstol": 0, "reltol": 0, "normalize": False}
    with contextlib.suppress(StopIteration):
        admm(problem.X, problem.y, Watched(), problem.l1, **settings)
    verify("our objective", -excesses[-1], EQUAL)
    return seconds, len(excesses), excesses[-1]


def per_round(client: Client, solve: Callable[[], object]) -> tuple[int, float, float]:
    """The rounds of a solve, and the bytes and seconds of each, on average."""

    def counters() -> np.ndarray:
        prefix = client.cluster.scheduler.task_prefixes.get("lagrangian-round")
        tasks = prefix.state_counts["memory"] if prefix is not None else 0
        sent = psutil.net_io_counters(pernic=True)["lo"].bytes_sent
        return np.array([tasks / WORKERS, sent, perf_counter()])

    solve()
    before = counters()
    solve()
    rounds, sent, seconds = counters() - before
    return round(rounds), sent / rounds, seconds / rounds


def random_least_squares(seed: int, rows: int) -> Any:
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((rows, FEATURES))
    return lg.prox.LeastSquares(X, X[:, :20].sum(axis=1) + rng.standard_normal(rows))


def table(client: Client, size: int, peer_seconds: float) -> list[Row]:
    problem = cache(lambda rows: Problem(client, rows))
    ours = cache(lambda rows: problem(rows).best_time())

    def caller() -> Outcome:
        peak = memory.resident() + memory.peak(lambda: problem(size).fit())
        return Outcome(peak, "the limit", MOST_MEMORY, size=True)

    def growth() -> Outcome:
        return Outcome(ours(size)[0], f"{size // 10:,} rows", ours(size // 10)[0])

    def against_peer() -> Outcome:
        seconds, goal = ours(size)
        theirs, iterations, excess = peer_time(problem(size), goal, peer_seconds)
        ending = "reached our objective" if excess <= EQUAL else f"was given up {excess:.0e} above"
        return Outcome(seconds, "dask-glm", theirs, notes=(f"{iterations} iterations {ending}",))

    def cost(solve: Callable[[], object]) -> Outcome:
        rounds, sent, seconds = per_round(client, solve)
        workers, start = list(client.nthreads()), perf_counter()
        for _ in range(20):
            client.gather([client.submit(int, workers=[w], pure=False) for w in workers])
        notes = f"{rounds} rounds", f"{sent / 1e3:.1f} kB a round"
        return Outcome(seconds, "empty tasks", (perf_counter() - start) / 20, notes=notes)

    def lasso() -> object:
        data = problem(size)
        return lg.models.lasso(data.X, data.y, data.l1, client=client)

    def consensus() -> Outcome:
        functions = client.map(random_least_squares, range(CHUNKS), rows=size // 100)
        return cost(lambda: lg.consensus(functions, lg.prox.L1(size / 1000), client))

    name = f"logistic {size:,} × {FEATURES}"
    return [
        Row(f"{name}, caller's memory", caller, 1),  # first, before the peer is imported
        Row(f"{name}, growth", growth, 12, growth=True),
        Row("a round of logistic", lambda: cost(problem(size).fit)),
        Row("a round of lasso", lambda: cost(lasso)),
        Row("a round of consensus", consensus),
        Row(f"{name}, speed", against_peer, 5),
    ]


def main() -> int:
    parser = command_line(__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to check the script")
    arguments = parser.parse_args()
    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=arguments.threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        Client(cluster) as client,
    ):
        size, peer_seconds = (40_000, 10) if arguments.quick else (2_000_000, PEER_SECONDS)
        return report(table(client, size, peer_seconds), arguments)


if __name__ == "__main__":
    sys.exit(main())
