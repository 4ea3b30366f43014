import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import xhydro_nqt as xn

from ..conventions.table import shot
from ..synthetic import no_compute, rivers


def flood(q):
    return q.seasonality.fit_flood((2, 4))


def acf(q):
    return q.seasonality.autocorrelation(40)


def compared(q):
    return xn.compare(q, q.copy(data=q.data * 2))


# The arguments of each figure with a panel for each station, from a record.
PANELS = {
    "mapping": lambda q: [q.pnqt.fit()],
    "normality": lambda q: [q.pnqt.transform().pnqt.validate()],
    "score_density": lambda q: [q.pnqt.transform(), q.seasonality.remove()],
    "autocorrelation": lambda q: [acf(q), acf(q.pnqt.transform())],
    "climacogram": lambda q: [q.seasonality.climacogram(), q.seasonality.hurst()],
    "regime": lambda q: [q.seasonality.regime(), q.seasonality.regime(periods="month")],
    "vector": lambda q: [q.seasonality.vector()],
    "transitions": lambda q: [q.seasonality.transitions(bins=4)],
    "timing": lambda q: [q.seasonality.timing(), q],
    "flood_frequency": lambda q: [flood(q)],
    "flood_density": lambda q: [flood(q)],
    "flood_residuals": lambda q: [flood(q)],
    "hydrograph": lambda q: [q.shotnoise.separate(shot(q)).isel(time=slice(90)), q],
    "objective": lambda q: [
        q.shotnoise.objective(shot(q), {"k1": [1, 4], "c2": [0.2, 0.4]}),
        shot(q),
    ],
    "duration_curve": lambda q: [q.fdc.annual(), q.fdc.empirical([0.1, 0.9])],
    "return_levels": lambda q: [q.fdc.low_flow([2, 10, 50])],
    "storage_yield": lambda q: [xn.reservoir.firm_yield(q, [0, 10, 30])],
    "fan": lambda q: [q[..., -30:].expand_dims(realization=3), q],
    "traces": lambda q: [q.expand_dims(realization=2), q],
    "comparison": lambda q: [compared(q)],
}
POLAR = ("vector", "timing")


@pytest.fixture(scope="module")
def q():
    return rivers(3, 12)


def line(ax, label):
    return next(item for item in ax.lines if item.get_label().startswith(label)).get_xydata().T


def test_every_figure_is_listed():
    assert {*PANELS, "map", "ratio_diagram", "regional_errors", "stress_test"} == set(
        xn.plot.__all__
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", PANELS)
def test_stations_get_panels_and_an_empty_one_a_note(name):
    q = rivers(2, 12, calendar="360_day").assign_coords(station=["$\\odd$", "empty"])
    q[1] = np.nan
    drawn, empty = getattr(xn.plot, name)(*PANELS[name](q.chunk(station=1)))
    drawn.figure.canvas.draw()
    assert [drawn.get_title(), empty.get_title()] == ["$\\odd$", "empty"]
    assert drawn.has_data()
    assert name in POLAR or drawn.get_xlabel()
    assert empty.texts[0].get_text().startswith("no result")


@pytest.mark.parametrize("name", PANELS)
def test_given_axes_are_used_and_wrong_input_is_named(name, q):
    figure, arguments = getattr(xn.plot, name), PANELS[name](q[0])
    ax = plt.subplot(polar=name in POLAR)
    assert figure(*arguments, ax=ax) is ax
    assert (ax.get_title(), len(plt.get_fignums())) == ("0001", 1)
    with pytest.raises(ValueError, match="1 panels, but ax holds 2"):
        figure(*arguments, ax=[ax, ax])
    for wrong in (q.values if name == "traces" else q, q.to_dataset()):
        with pytest.raises((TypeError, ValueError), match="expected|need two grids"):
            figure(wrong)


def test_too_many_stations_are_refused_before_computing():
    curves = rivers(13, 2).chunk().fdc.empirical()
    with no_compute(), pytest.raises(ValueError, match=r"13 panels.*isel\(station="):
        xn.plot.duration_curve(curves)


def test_without_matplotlib_the_extra_is_named(q, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        xn.plot.duration_curve(q.fdc.empirical())


def test_a_second_array_is_matched_by_label_and_units(q):
    observed = q[::-1].fdc.empirical([0.5])
    ax = xn.plot.duration_curve(q.fdc.fit().fdc.curve(), observed)[0]
    np.testing.assert_allclose(line(ax, "observed")[1], np.median(q[0]))
    assert ax.get_ylabel() == "flow (m³ s⁻¹)"
    with pytest.raises(ValueError, match="cfs"):
        xn.plot.duration_curve(q.fdc.empirical(), observed.assign_attrs(units="cfs"))


def test_mappings_are_the_quantiles_and_differ_without_colour(q):
    ax = xn.plot.mapping(q[0].pnqt.fit(periods="month"))
    scores, flows = line(ax, "1 Apr")
    median = q[0][q.time.dt.month == 4].median().item()
    assert np.interp(0, scores, flows) == pytest.approx(median, 1e-3)
    assert len({item.get_linestyle() for item in ax.lines}) == 4


def test_floods_stand_at_weibulls_positions_beside_each_stations_update(q):
    model = q.seasonality.fit_flood((2, 4), lead=[1, 2])
    latest = q.seasonality.antecedent(model)
    ax = xn.plot.flood_frequency(model, antecedent=latest)[2]
    periods, floods = line(ax, "observed")
    np.testing.assert_allclose(periods, 13 / np.arange(1, 13))
    assert floods[0] == q[2][q.time.dt.month.isin([2, 3, 4])].max()
    periods, floods = line(ax, "updated")
    np.testing.assert_allclose(
        floods, model.seasonality.flood_quantile(periods, antecedent=latest)[2]
    )


def test_annual_maxima_stand_on_their_days(q):
    ax = xn.plot.timing(q[0].seasonality.timing(year_start=1), q[0], year_start=1)
    angles = ax.collections[-1].get_offsets()[:, 0]
    days = q[0].to_series().groupby(lambda t: t.year).idxmax().dt.day_of_year
    np.testing.assert_allclose(angles * 365 / (2 * np.pi), days, atol=1.01)


def test_the_band_holds_its_share(q):
    years = q[0].fdc.annual([0.2, 0.8])
    ax = xn.plot.duration_curve(years, band=0.5)
    corners = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    np.testing.assert_allclose(corners, np.sort(np.nanquantile(years, [0.25, 0.75], 1), None))


def test_dry_rivers_and_several_probabilities(q):
    dry = (q[0] - q[0].median()).clip(0)
    ax = xn.plot.duration_curve(dry.fdc.fit().fdc.annual_curve(probability=[0.1, 0.9]))
    assert (len(ax.lines), ax.get_yscale()) == (2, "log")
    assert xn.plot.duration_curve((0 * dry).fdc.empirical()).get_yscale() == "linear"


def test_every_statistic_of_a_comparison_can_be_drawn(q):
    result = compared(q).isel(station=0)
    assert line(xn.plot.comparison(result), "simulated")[0][0] == pytest.approx(2)
    for name in set(result) - {"n_records", "status"}:
        ax = xn.plot.comparison(result, name)
        if result[name].ndim == 2:
            hm3_a_day = 0.0864 if name == "storage" else 1
            np.testing.assert_allclose(line(ax, "observed")[1], hm3_a_day * result[name][0], 1e-14)
        plt.close(ax.figure)


@pytest.mark.parametrize(
    ("units", "shown", "factor"),
    [("m3 s-1", "hm3", 0.0864), ("cfs", "hm3", 0.0864 * 0.3048**3), ("mm/day", "mm", 1)],
)
def test_storage_is_shown_as_a_volume(q, units, shown, factor):
    flows = q[:1].assign_attrs(units=units)
    result = xn.compare(flows, flows, statistics=["storage", "drought_deficit"], draft=0.7)
    kept = result.copy(deep=True)
    assert (
        xn.plot.comparison(result, "storage").get_ylabel().endswith(f"({shown.replace('3', '³')})")
    )
    observed = result.drought_deficit.sel(source="observed", drop=True)
    found = xn.table(observed)[f"drought_deficit ({shown})"]
    np.testing.assert_allclose(found, factor * observed)
    xr.testing.assert_identical(result, kept)


def test_regional_figures_hold_all_stations():
    x = np.random.default_rng(0).gumbel(size=(50, 30))
    ax = xn.plot.ratio_diagram(xr.DataArray(x, dims=("station", "year")).fdc.lmoments())
    np.testing.assert_allclose(line(ax, "stations"), stats.lmoment(x, [3, 4], axis=1))
    np.testing.assert_allclose(line(ax, "Gumbel").ravel(), [0.1699, 0.1504], atol=1e-4)
    errors = xr.DataArray([[0.1, -0.5], [0.3, -1]], {"exceedance": [0.1, 0.9]}, ("x", "exceedance"))
    ax = xn.plot.regional_errors(errors.to_dataset(name="relative_error"))
    np.testing.assert_allclose(line(ax, "their median")[1], [1.2, 0.25])


def test_curves_on_shared_axes_all_stay_in_view(delaware):
    curves = delaware.where(delaware.station != delaware.station[1]).fdc.empirical()
    axes = xn.plot.duration_curve(curves, ax=plt.subplots(2, 2, sharex=True, sharey=True)[1])
    low, high = axes[0].get_ylim()
    assert low < curves.min() < curves.max() < high
    assert len(axes[0].get_xticks()) > 2


def test_a_station_that_was_not_simulated_gets_a_note(delaware):
    q = delaware[:2, :2000]
    axes = xn.plot.comparison(xn.compare(q, q.where(q.station != q.station[1])))
    assert [len(ax.texts) for ax in axes] == [0, 1]


@pytest.mark.parametrize(
    ("records", "label"), [(5, "range of 5 records (67 % band)"), (20, "90 % of the records")]
)
def test_a_band_is_named_for_what_it_covers(records, label):
    flows = rivers(records + 1, 3).drop_vars(["station", "lat"]).rename(station="realization")
    ax = xn.plot.comparison(xn.compare(flows[0], flows[1:]), "monthly_mean")
    assert label in ax.get_legend_handles_labels()[1]
