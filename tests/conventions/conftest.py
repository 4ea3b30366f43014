import pytest

from ..synthetic import rivers
from .table import CASES, MODELS


@pytest.fixture(params=CASES, ids=lambda case: case.name)
def case(request):
    return request.param


@pytest.fixture(params=MODELS, ids=lambda kind: kind.name)
def kind(request):
    return request.param


@pytest.fixture
def q():
    return rivers(4, 12)
