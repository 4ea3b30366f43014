import pytest

from ..synthetic import rivers
from .table import CASES, MODELS, slow_except

QUICK_CASES = [
    "reservoir.firm_yield",
    "pnqt.transform",
    "seasonality.fit_flood",
    "shotnoise.separate",
    "fdc.low_flow",
]


@pytest.fixture(params=slow_except(QUICK_CASES, CASES))
def case(request):
    return request.param


@pytest.fixture(params=slow_except(["pnqt", "fdc", "pnqt_generator"], MODELS))
def kind(request):
    return request.param


@pytest.fixture
def q():
    return rivers(4, 12)
