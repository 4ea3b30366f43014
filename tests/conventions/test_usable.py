"""The status `ok` means usable: on awkward records it comes with no NaN and nothing impossible."""

import numpy as np
import pytest

from xhydro_nqt.core.status import OK

from ..residue import dry_summers, rolling_means
from ..synthetic import rivers
from .table import GENERATORS, as_dataset, assert_same, values

SHARE, NOT_NEGATIVE, CORRELATION, SKILL = (0, 1), (0, np.inf), (-1, 1), (-np.inf, 1)
POSSIBLE = {
    name: bounds
    for bounds, names in {
        SHARE: "pvalue probability hurst strength regularity coverage skillful p_flow lcv c c_mean "
        "deep_flow_index spring_flow_index",
        NOT_NEGATIVE: "flow value flood_quantile antecedent annual_flow observed modelled scale "
        "statistic variance seasonal_mean seasonal_std flow_mean flow_variance response window "
        "effective_rainfall objective transitions rmse l2 k k_mean c_std k_std",
        CORRELATION: "rho autocorrelation lskew",
        SKILL: "nse log_nse crpss",
        (0, 366): "mean_day start_day end_day",
    }.items()
    for name in names.split()
}
ROUNDING = 1e-9
# Results that are given part by part, of which a record may lack some.
PARTS = {"year", "period", "window", "exceedance", "component", "record_sample", "trial_order"}


@pytest.fixture(scope="module")
def awkward():
    kinds = ["closed each winter", "one flood", "intermittent", "trend", "residue"]
    q = rivers(len(kinds), 12).assign_coords(kind=("station", np.array(kinds, object)))
    flows, size = q.values, q.sizes["time"]
    flows[0, q.time.dt.month.isin([12, 1, 2])] = np.nan
    flows[1] = 0
    flows[1, 1170:1175] = 30, 120, 40, 9, 1
    flows[2] = np.maximum(flows[2] - np.quantile(flows[2], 0.95), 0)
    flows[3] += np.linspace(0, 100, size)
    flows[4] = rolling_means(dry_summers()).running[0]
    assert -1e-12 < flows[4].min() < 0
    return q


def kinds_where(wrong):
    at_station = wrong.any([dim for dim in wrong.dims if dim != "station"])
    return list(wrong.kind.values[at_station.values])


def test_ok_comes_with_no_nan_and_nothing_impossible(case, awkward):
    result = as_dataset(case.call(awkward))
    ok = result.get("status", OK) == OK
    for name, variable in values(result).items():
        low, high = POSSIBLE.get(name, (-np.inf, np.inf))
        impossible = (variable < low - ROUNDING) | (variable > high + ROUNDING) | np.isinf(variable)
        assert not kinds_where(impossible & ok), name
        if "status" in result:
            absent = variable.isnull().all(PARTS & set(variable.dims))
            absent = absent & awkward.notnull() if case.series else absent
            assert not kinds_where(absent & ok), name


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generator_that_is_ok_gives_whole_records_of_flows(name, awkward):
    model = GENERATORS[name](awkward)
    flows = getattr(model, name.split()[0]).simulate(20, seed=1)
    ok = model.status == OK
    assert not kinds_where(~np.isfinite(flows) & ok)
    assert not kinds_where((flows < 0) & ok)


def test_rounding_errors_in_place_of_zeros_change_nothing(case):
    exact, running = rolling_means(dry_summers())
    assert_same(case.call(running), case.call(exact), rtol=1e-4)
