import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core.status import OK, SEASON_MISSING, TOO_SHORT

from ..synthetic import rivers


@pytest.fixture(scope="module")
def q():
    q = rivers(3, 14)
    q[1, :400], q[1, 2000:2100], q[1, 3000:3050] = np.nan, np.nan, 0
    q[2, 6 * 365 :] = np.nan
    return q


def test_the_plain_facts_agree_with_pandas(q):
    found, series = xn.signatures(q)[["first_date", "last_date"]], q[1].to_series().dropna()
    assert (found.first_date[1], found.last_date[1]) == (series.index[0], series.index[-1])
    found = xn.signatures(q).isel(station=1)
    assert found.missing_share == pytest.approx(100 / (len(series) + 100))
    assert found.dry_share == pytest.approx((series == 0).mean())
    assert found.mean_flow == pytest.approx(series.mean())
    assert found.q95 == pytest.approx(np.quantile(series, 0.05, method="weibull"))


def test_each_value_is_that_of_its_function(q):
    found = xn.signatures(q)
    index = q.pnqt.drought_index()[0].to_series()
    expected = {
        "flood_100": q.fdc.high_flow(100).flow,
        "flood_10_high": q.fdc.high_flow(10).high,
        "low_flow_7q10_low": q.fdc.low_flow(10).low,
        "flood_day": q.seasonality.timing().mean_day,
        "trend_pvalue": q.seasonality.trend().pvalue,
        "hurst": q.seasonality.hurst().hurst,
        "baseflow_index": q.shotnoise.flow_indices().baseflow_index,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)
    assert found.persistence[0] == pytest.approx(index.autocorr(), abs=0.02)
    assert all(variable.dims == ("station",) for variable in found.values())


def test_a_short_record_keeps_what_it_can_give(q):
    short = xn.signatures(q).isel(station=2)
    assert (short.record_status, short.flood_status, short.status) == (OK, TOO_SHORT, TOO_SHORT)
    assert np.isfinite(short.q50)
    assert np.isnan(short.flood_100)


def test_months_give_no_floods_and_weigh_by_their_length(q):
    found = xn.signatures(q.resample(time="MS").mean())
    assert "flood_100" not in found
    xr.testing.assert_allclose(found.mean_flow[0], q[0].mean())


@pytest.mark.parametrize("units", ["hm3", "mm/month"])
def test_monthly_totals_weigh_alike(q, units):
    totals = q[0].resample(time="MS").sum().assign_attrs(units=units)
    assert xn.signatures(totals).mean_flow == pytest.approx(totals.mean().item())


def test_summers_alone_are_no_record_of_the_river(q):
    found = xn.signatures(q[0].where(q.time.dt.month.isin([6, 7, 8])))
    assert found.record_status == SEASON_MISSING
    assert found.mean_flow.isnull() & found.q50.isnull()


@pytest.mark.parametrize("chunks", [None, {"station": 1}])
def test_a_few_years_give_a_status_and_no_warning(q, chunks):
    few = q[[0, 2], : 5 * 365]
    found = xn.signatures(few.chunk(chunks) if chunks else few)
    assert bool(found.persistence.chunks) == bool(chunks)
    assert found.persistence.isnull().all()
    assert (found.persistence_status == TOO_SHORT).all()
