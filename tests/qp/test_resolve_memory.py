"""Resident memory stays flat. Each loop gets a new process, whose heap has no slack to hide in."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.measures_memory

SCRIPT = """
import contextlib, pathlib, pickle, resource, sys
import numpy as np
import scipy.sparse as sp
import lagrangian as lg

def resident_bytes():
    if sys.platform == "linux":  # Its peak counts the parent's memory, so read the present size.
        pages = int(pathlib.Path("/proc/self/statm").read_text().split()[1])
        return pages * resource.getpagesize()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

rng = np.random.default_rng(0)
P, A, costs = np.eye(6) + 0.1, rng.standard_normal((3, 6)), rng.standard_normal((7, 6))
patterns = [A, sp.csc_array(np.triu(A)), sp.csr_array(np.tril(A))]
qp, kkt = lg.QP(P, costs[0], A, -1, 1, lb=-1, ub=1), lg.KKT(P, A)

def vectors(k):
    qp.update(q=costs[k % 7], u=1 + k % 2)
    assert qp.solve().success

def matrices(k):
    qp.update(P=(1 + k % 2) * P, A=patterns[k % 3], q=costs[k % 7])
    method = ("interior", "admm", "alm", "active_set")[k % 4]
    assert qp.solve(method=method, history=True).success

def failures(k):
    with contextlib.suppress(ValueError):
        qp.update(P=-P, q=costs[k % 7])
    qp.update(l=100, u=200)
    assert qp.solve().certificate

def other_objects(k):
    kkt.update(A=patterns[k % 3])
    pickle.loads(pickle.dumps(kkt)).solve(costs.T, None)
    assert pickle.loads(pickle.dumps(qp)).solve().success
    assert lg.solve_qp_batch(P, costs, A, -1, 1, threads=1).success.all()

step, count = globals()[sys.argv[1]], int(sys.argv[2])
sizes = []
for _ in range(4):
    for k in range(count):
        step(k)
    sizes.append(resident_bytes())
print(sizes[-1] - sizes[0])
"""


@pytest.mark.parametrize(
    ("loop", "count"),
    [("vectors", 10_000), ("matrices", 800), ("failures", 800), ("other_objects", 500)],
)
def test_memory_stays_flat(loop, count):
    # A sanitiser's quarantine holds freed memory back, which would look like a leak.
    options = os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=0"
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, loop, str(count)],
        env=os.environ | {"ASAN_OPTIONS": options},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert run.returncode == 0, run.stderr
    assert int(run.stdout) < 300_000
