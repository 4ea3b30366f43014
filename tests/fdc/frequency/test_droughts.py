import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from xhydro_nqt.core.status import NEGATIVE

from ...synthetic import dates, rivers


def record(*spans, calendar="standard", start=1980, units="m3 s-1"):
    """Two years of a flow of 10, but for spans of (first day, days, flow)."""
    time = dates(2, calendar, start=start)
    flows = np.full(len(time), 10.0)
    for first, days, flow in spans:
        flows[first : first + days] = flow
    return xr.DataArray(flows, {"time": time}, attrs={"units": units})


def test_unpooled_spells_agree_with_scipy():
    q = rivers(1, 12)[0]
    found = q.fdc.droughts(0.7, max_break=0)
    threshold = q.fdc.empirical([0.7]).item()
    assert found.threshold == pytest.approx(threshold)
    runs = [run for (run,) in ndimage.find_objects(ndimage.label(q.values < threshold)[0])]
    runs = sorted(runs, key=lambda run: (q.values[run] - threshold).sum())[:10]
    deficits = [0.0864 * (threshold - q.values[run]).sum() for run in runs]
    np.testing.assert_allclose(found.deficit, deficits)
    np.testing.assert_array_equal(found.start, [q.time.values[run.start] for run in runs])
    np.testing.assert_array_equal(found.duration, [run.stop - run.start for run in runs])
    np.testing.assert_array_equal(found.minimum, [q.values[run].min() for run in runs])


@pytest.mark.parametrize(
    ("days", "flow", "durations", "censored"),
    [
        (5, 11, [35, np.nan], 0),
        (6, 11, [20, 10], 0),
        (1, 200, [20, 10], 0),
        (5, np.nan, [35, np.nan], 0),
        (6, np.nan, [20, 10], 1),
    ],
)
def test_what_parts_a_spell(days, flow, durations, censored):
    found = record((50, 30 + days, 4), (70, days, flow)).fdc.droughts(count=2)
    np.testing.assert_array_equal(found.duration, durations)
    assert found.censored[0] == censored


def test_a_dry_river_ranks_its_spells_without_flow_by_length():
    found = record((0, 90, 0), (91, 200, 0), (400, 120, 0)).fdc.droughts(count=3)
    assert found.threshold == 0
    assert found.duration.values.tolist() == [200, 120, 90]
    assert found.deficit.values.tolist() == [0, 0, 0]
    assert found.censored.values.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("units", "expected", "factor"),
    [("cfs", "hm3", 0.0024465755), ("mm/day", "mm", 1), ("buckets", "(buckets) d", 1)],
)
def test_deficits_are_volumes(units, expected, factor):
    deficit = record((50, 10, 4), units=units).fdc.droughts().deficit[0]
    assert (deficit.units, deficit.item()) == (expected, pytest.approx(60 * factor))


def test_negative_flows_get_a_status():
    found = record((50, 1, -0.5)).fdc.droughts()
    assert found.status == NEGATIVE
    assert found.start.isnull().all()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    ("calendar", "year", "day"),
    [("standard", 1980, "02-29"), ("noleap", 2500, "03-01"), ("360_day", 1981, "02-28")],
)
def test_dates_and_missing_spells_survive_files(calendar, year, day, tmp_path):
    found = record((59, 9, 4), calendar=calendar, start=year).chunk().fdc.droughts(count=2)
    found.to_zarr(tmp_path / "spells.zarr")
    found.to_netcdf(tmp_path / "spells.nc")
    coder = xr.coders.CFDatetimeCoder(time_unit="s")
    for name, engine in {"spells.zarr": "zarr", "spells.nc": None}.items():
        stored = xr.load_dataset(tmp_path / name, engine=engine, decode_times=coder)
        assert stored.start.values.astype("M8[D]").astype(str).tolist() == [f"{year}-{day}", "NaT"]
        np.testing.assert_array_equal(stored.duration, [9, np.nan])


def test_a_depleted_river_is_judged_at_the_natural_threshold():
    natural = rivers(2, 6)
    before = natural.fdc.droughts()
    same = natural.fdc.droughts(threshold=before.threshold[::-1])
    np.testing.assert_allclose(same.deficit, before.deficit)
    after = (natural - 0.4).assign_attrs(natural.attrs).fdc.droughts(threshold=before.threshold)
    assert (after.deficit > before.deficit).all()
    found = record((100, 20, 4.0)).fdc.droughts(threshold=7).sel(rank=1)
    np.testing.assert_allclose([found.duration, found.deficit], [20, 20 * 3 * 0.0864])
