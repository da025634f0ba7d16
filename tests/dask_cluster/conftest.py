import pytest
from distributed import Future

from dask_cluster.tools import eventually, start_cluster


@pytest.fixture(scope="module")
def module_client():
    with start_cluster() as client:
        yield client


@pytest.fixture
def client(module_client):
    """A client of two workers with two threads each, and no tasks."""
    scheduler = module_client.cluster.scheduler
    # A failed test's traceback keeps its futures.
    module_client.cancel([Future(key, module_client) for key in list(module_client.futures)])
    # The scheduler confirms by key, which would cancel the next test's equal chunks. This task's
    # answer comes after that.
    module_client.submit(int, pure=False).result()
    assert eventually(lambda: len(scheduler.running) == 2 and not scheduler.tasks), scheduler.tasks
    return module_client
