import numpy as np
import pytest

from .systems import FORMS, METHODS


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


@pytest.fixture(params=FORMS)
def form(request):
    """The function that puts a matrix in a dense or a sparse container."""
    return FORMS[request.param]
