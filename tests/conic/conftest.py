import pytest


@pytest.fixture(params=["interior", "admm"])
def method(request):
    """Each method that solves conic programs."""
    return request.param
