import numpy as np
import pytest
from scipy.special import ndtri

from ...synthetic import rivers
from .reference import Reference
from .test_inverse import every_day


def test_lines_are_fitted_to_the_outer_values():
    q = rivers(1, 10)[0].round(1) + 100
    levels = np.array([-5.0, 4.0, 8.0, 9.5])
    flows = every_day(levels).pnqt.inverse(q.pnqt.fit(tails="linear"))
    reference = Reference(q)
    for period in range(0, 365, 13):
        knots, x = reference.knots(period)[0], np.sort(reference.sample(period)[0])
        low, high = (
            np.polyfit(ndtri(reference.positions(period, part)), part, 1)[0]
            for part in (x[:50], x[-50:])
        )
        expected = [x[0] + low * (-5 - knots[0]), *(x[-1] + high * ([4, 8] - knots[-1]))]
        expected.append(expected[-1] + 1.5 * np.ptp(reference.x[reference.sampled]))
        np.testing.assert_allclose(flows[:, period], expected, rtol=1e-8)


def test_later_years_get_sane_scores_and_flows(delaware):
    model = delaware.sel(time=slice(None, "1984")).pnqt.fit(tails="linear")
    z = delaware.sel(time=slice("1985", None)).pnqt.transform(model)
    assert abs(z).max() < 9
    neighbours = z.roll(station=1).pnqt.inverse(model)
    assert (neighbours.max("time") < 1.5 * delaware.max("time")).all()


def test_a_flood_in_a_dry_season_gets_a_sane_score():
    q = rivers(1, 10)[0]
    model = q.where(q.time.dt.month < 7, 0).pnqt.fit(tails="linear")
    z = q.pnqt.transform(model)
    assert z.max() < 9
    np.testing.assert_allclose(z.pnqt.inverse(model), q, rtol=1e-9)


@pytest.mark.parametrize("package", ["pnqt", "seasonality"])
def test_generators_take_lines(package):
    model = getattr(rivers(2, 12), package).fit_generator(tails="linear")
    assert getattr(model, package).simulate(2, seed=1).notnull().all()
