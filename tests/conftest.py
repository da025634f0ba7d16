import pytest

pytest.register_assert_rewrite("support")

from support import METHODS, QP_METHODS  # noqa: E402


@pytest.fixture(params=QP_METHODS)
def method(request):
    """Each method that solves quadratic programs."""
    return request.param


@pytest.fixture(params=METHODS)
def lp_method(request):
    """Each method that solves linear programs."""
    return request.param


@pytest.fixture(params=[False, True], ids=["dense", "sparse"])
def sparse(request):
    return request.param
