import pytest

from .problems import METHODS, ROBUST


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture(params=ROBUST)
def robust(request):
    """Each method that is meant for hard problems."""
    return request.param


@pytest.fixture(params=[2, 1, 0], ids=["hessians", "gradients", "values"])
def order(request):
    """The highest derivative that is supplied."""
    return request.param
