"""Records that hardly support a flood model."""

import numpy as np
import pytest

from xhydro_nqt.core.status import FEW_EVENTS, OK

from ...synthetic import rivers


def floods_in(years):
    """Thirty years with a varying January, and a flood in March of some."""
    q = rivers(1, 30)[0]
    flooded = (q.time.dt.month == 3) & (q.time.dt.year < 1980 + years)
    # Storms end slowly, or they would look like spikes among so few flows.
    return q.rolling(time=2, min_periods=1).mean().where((q.time.dt.month == 1) | flooded, 0)


@pytest.mark.parametrize("marginal", ["gumbel", "gev", "empirical"])
@pytest.mark.parametrize("years", [1, 10, 25])
def test_a_flood_model_needs_floods(marginal, years):
    model = floods_in(years).seasonality.fit_flood((3, 4), lead=2, marginal=marginal)
    enough = years == 25 or (years, marginal) == (10, "empirical")
    assert model.status == model.seasonality.flood_skill().status == (OK if enough else FEW_EVENTS)
    assert model.seasonality.flood_quantile(100).notnull() == enough


def test_a_rounding_error_is_a_dry_antecedent_month():
    q = rivers(1, 30)[0]
    q[(q.time.dt.month == 2) & (q.time.dt.year % 3 == 0)] = 0
    model = q.seasonality.fit_flood((3, 4))
    floods = model.seasonality.flood_quantile(100, antecedent=[0, -1e-15, 1e-15])
    np.testing.assert_array_equal(floods, floods.values[0])
