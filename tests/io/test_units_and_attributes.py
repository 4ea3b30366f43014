import numpy as np
import pytest

import xhydro_nqt as xn
from xhydro_nqt.core.units import parse
from xhydro_nqt.io._names import units_in

from ..synthetic import rivers


@pytest.mark.parametrize(
    ("heading", "units"),
    [
        ("Q_m3s", "m3 s-1"),
        ("Abfluss [mÂ³/s]", "m3 s-1"),
        ("Discharge, Cubic Feet per Second", "ft3 s-1"),
        ("q_ls", "l s-1"),
        ("flow (ml/day)", "ML d-1"),
        ("runoff MM/D", "mm d-1"),
        ("kcfs", "1000 ft3 s-1"),
        ("million m3/day", "1e6 m3 d-1"),
        ("flow in cumecs (m3/s)", "m3 s-1"),
        ("cfs or cms", None),
        ("l/s/km2", None),
        ("peak of 12 m3/s", None),
        ("velocity mm/s", None),
    ],
)
def test_units_in_headings_are_those_of_the_grammar(heading, units):
    assert units_in(heading) == units
    assert units is None or parse(units).dimension.time == -1


@pytest.mark.parametrize(("units", "is_flow"), [("mm", 1), ("MM", 1), ("cm", 0), ("FT", 0)])
@pytest.mark.parametrize("place", ["heading", "column", "attribute"])
def test_any_length_but_mm_is_a_level_wherever_it_stands(tmp_path, place, units, is_flow):
    path = tmp_path / ("river.nc" if place == "attribute" else "river.csv")
    if place == "heading":
        path.write_text(f"date,value ({units})\n2001-01-13,1.5\n2001-01-14,2.5")
    elif place == "column":
        path.write_text(f"date,value,unit\n2001-01-13,1.5,{units}\n2001-01-14,2.5,{units}")
    else:
        q = rivers(1, 1)[:, :2].copy(data=[[1.5, 2.5]]).drop_attrs()
        q.assign_attrs(units=units).rename("value").to_netcdf(path)
    if is_flow:
        assert xn.open_gauges(path).values.tolist() == [[1.5, 2.5]]
    else:
        with pytest.raises(ValueError, match="water levels"):
            xn.open_gauges(path)


def test_a_yield_for_each_hectare_is_no_level(read):
    assert read("date,runoff (m3/ha)\n2001-01-13,1.5\n2001-01-14,2.5").units == "m3/ha"


@pytest.mark.parametrize("under_date", ["yyyy-mm-dd", "[day]", "Tag", ""])
def test_a_row_of_units_may_have_one_for_the_dates(read, under_date):
    q = read(f"Date,A1,A2\n{under_date},m3/s,m3/s\n2001-01-13,1.5,2\n2001-01-14,2.5,3")
    assert (q.station.values.tolist(), q.units) == (["A1", "A2"], "m3 s-1")


@pytest.mark.parametrize(
    ("text", "area"),
    [("12,5", 12.5), ("0,123", 0.123), ("1'234", 1234), ("1,234,567", 1_234_567), ("9,948", None)],
)
def test_an_area_reads_the_same_above_the_table_and_in_it(read, text, area):
    above = read(f"Drainage area: {text} km2\ndate;q\n2001-01-13;1\n2001-01-14;2")
    within = read(f"date;q;area (km2)\n2001-01-13;1;{text}\n2001-01-14;2;{text}")
    for q in (above, within):
        np.testing.assert_array_equal(q.coords.get("drainage_area", np.nan), area or np.nan)


def test_a_position_is_found_by_its_cf_units(tmp_path):
    q = rivers(2, 1).reset_coords(drop=True)
    q["north"] = ("station", [45.0, 46.0], {"units": "degrees_north"})
    q["east"] = ("station", [7.0, 8.0], {"units": "degree_E"})
    q.to_netcdf(tmp_path / "gauges.nc")
    opened = xn.open_gauges(tmp_path / "gauges.nc")
    assert (opened.lat.values.tolist(), opened.lon.values.tolist()) == ([45, 46], [7, 8])
