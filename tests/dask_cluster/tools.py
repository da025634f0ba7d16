"""A local cluster, ways to watch and to disturb it, and blocks that its workers can import."""

import os
import signal
import time
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster, futures_of

IMPATIENT = {"distributed.comm.timeouts.connect": "1s"}


@contextmanager
def start_cluster(workers=2):
    """A client of worker processes, each of which is replaced if it dies."""
    with (
        # Dask would close for good a worker that is down again 15 s after an earlier death.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=2,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # Dask serves its health checks there regardless.
            scheduler_kwargs={"dashboard": False},
            silence_logs=100,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def eventually(holds, seconds=20):
    end = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > end:
            return False
        time.sleep(0.01)
    return True


@contextmanager
def leaving_nothing(client):
    """The block must leave no task on the scheduler, and no result on a worker."""
    tasks = client.cluster.scheduler.tasks
    before = set(tasks)
    yield
    client.nthreads()
    assert eventually(lambda: tasks.keys() <= before), tasks.keys() - before

    def held():
        return set().union(*client.run(lambda dask_worker: set(dask_worker.data)).values())

    assert eventually(lambda: held() <= before)


def fetched(client):
    """The keys that workers have fetched from each other since this was last asked."""

    def drain(dask_worker):
        keys = {key for entry in dask_worker.transfer_incoming_log for key in entry["keys"]}
        dask_worker.transfer_incoming_log.clear()
        return keys

    return set().union(*client.run(drain).values())


def rounds_run(client):
    """How many tasks of rounds the cluster has finished."""
    prefix = client.cluster.scheduler.task_prefixes.get("lagrangian-round")
    return prefix.state_counts["memory"] if prefix is not None else 0


def finish(data):
    """Wait for futures or persisted collections. Dask's `wait` needs a default client."""
    futures = futures_of(data)
    assert eventually(lambda: all(future.done() for future in futures))


def workers(client):
    return sorted(client.nthreads())


def kill(client, worker):
    """Kill one of this cluster's workers, by its process id."""
    os.kill(client.run(os.getpid, workers=[worker])[worker], signal.SIGKILL)


def at_iteration(iteration, action):
    """A callback that acts once, and whose `done` says so."""

    def callback(progress):
        if progress.iteration >= iteration and not callback.done:
            callback.done = True
            action()

    callback.done = False
    return callback


class Pull:
    """½‖x − center‖², as a user would write it."""

    def __init__(self, center):
        self.center = np.asarray(center, float)
        self.size = self.center.size
        self.calls = 0

    def called(self):
        self.calls += 1

    def value(self, x):
        return np.sum((x - self.center) ** 2) / 2

    def prox(self, v, step):
        self.called()
        return (v + step * self.center) / (1 + step)

    def conjugate_argmin(self, v):
        self.called()
        return self.center + v


class Troubled(Pull):
    """Calls `trouble` in its second step."""

    def __init__(self, center, trouble):
        super().__init__(center)
        self.trouble = trouble

    def called(self):
        super().called()
        if self.calls == 2:
            self.trouble()


class Gated(Pull):
    """Each step leaves a file in `folder`, and then lasts until there is one named "open"."""

    def __init__(self, center, folder):
        super().__init__(center)
        self.folder = Path(folder)

    def called(self):
        (self.folder / f"began-{self.center[0]:g}").touch()
        eventually((self.folder / "open").exists)


class Fatal(Pull):
    """Kills the worker that steps it."""

    def called(self):
        os.kill(os.getpid(), signal.SIGKILL)


def regression(rows=300, n=6, seed=0):
    """Features, a noisy response, and labels of 0 and 1 that no plane separates."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, n)) * (rng.random((rows, n)) < 0.6)
    y = X[:, :3] @ [2.0, -1.0, 0.5] + 0.3 + rng.normal(size=rows)
    return X, y, (y > 0).astype(int)
