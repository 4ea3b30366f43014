"""Which columns and values count as flows, and whether the advice of errors leads to them."""

import ast
import re

import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn

from .test_layouts import table

NAN = np.nan
FOOT = 0.3048


@pytest.mark.parametrize("marker", [-100, -1.2345, -1, -0.5])
def test_a_negative_value_that_repeats_is_a_gap(read, marker):
    text = table("date,q", 1.5, marker, 0, marker)
    with pytest.warns(UserWarning, match="2 of its flows were read as gaps") as caught:
        np.testing.assert_array_equal(read(text), [[1.5, NAN, 0, NAN]])
    confirm, keep = map(ast.literal_eval, re.findall(r"missing=(\[.*?\])", str(caught[0].message)))
    np.testing.assert_array_equal(read(text, missing=confirm), [[1.5, NAN, 0, NAN]])
    np.testing.assert_array_equal(read(text, missing=keep), [[1.5, marker, 0, marker]])


def test_each_station_is_judged_by_its_own_negative_flows(read):
    text = table("date,Tidal,Marked,Once,Low", "-3,-100,1,1", "-3,-100,-100,-0.2", "-1,2,3,4")
    with pytest.warns(UserWarning, match="3 of its flows"):
        q = read(text)
    np.testing.assert_array_equal(q, [[-3, -3, -1], [NAN, NAN, 2], [1, NAN, 3], [1, -0.2, 4]])


def test_a_station_is_judged_on_all_its_files(tmp_path):
    (tmp_path / "a.csv").write_text("site,date,q\nA,2001-01-13,-2\nA,2001-01-14,-2")
    (tmp_path / "b.csv").write_text("site,date,q\nA,2001-01-15,-1\nA,2001-01-16,-3")
    assert xn.open_gauges(tmp_path).values.tolist() == [[-2, -2, -1, -3]]


@pytest.mark.parametrize(
    "header",
    [
        "date,pH,nitrate",
        "date,pH,EC",
        "date,Bateria(V),Press_Atm(mb)",
        "date,BattV,PTemp_C",
        "date,soil_moisture_10cm,soil_moisture_30cm",
        "date,Foo (mg/L),Baz (µS/cm)",
        "date,Upper [°C],Lower [°C]",
        "date,Foo_hPa,Baz (m/s)",
        "date,Foo (%),Supply (V)",
        "Units: mg/l\ndate,1001,1002",
    ],
)
def test_other_quantities_are_no_stations(read, header):
    with pytest.raises(ValueError, match=r"no column of flows|not flows"):
        read(table(header, "7.1,2.2", "7.3,2.4"))


@pytest.mark.parametrize("names", ["crun,soim", "sensor1,sensor2", "foo_10cm,foo_30cm"])
def test_unknown_headings_are_taken_with_a_warning(read, names):
    with pytest.warns(UserWarning, match="neither ids nor rivers"):
        assert read(table(f"date,{names}", "1,2")).shape == (2, 1)


@pytest.mark.parametrize(
    "names",
    [
        "Wind River,Oak Bar,Battery Creek",
        "a,b,c",
        "st01,st02,st03",
        "ORO,GLD,AFD",
        "DEG,BAR,PSI",
        "Avon (C),Exe,Wye",
    ],
)
def test_ids_and_rivers_are_taken_without_one(read, names):
    assert read(table(f"date,{names}", "1,2,3")).values.tolist() == [[1], [2], [3]]


@pytest.mark.parametrize(
    ("names", "stations"),
    [
        ("Qobs_0777,Qsim_0777,Qobs_0778,Qsim_0778", ["0777", "0778"]),
        ("Avon,Avon_sim,Exe,Exe_sim", ["Avon", "Exe"]),
        ("S1 (observed) [m3/s],S1 [m3/s],S2 (observed) [m3/s],S2 [m3/s]", ["S1", "S2"]),
    ],
)
def test_simulated_columns_are_no_stations(read, names, stations):
    with pytest.warns(UserWarning, match="seem to be simulated"):
        q = read(table(f"date,{names}", "1,2,3,4"))
    assert (q.station.values.tolist(), q.values.tolist()) == (stations, [[1], [3]])


@pytest.mark.parametrize(
    "text",
    [
        table("date,value,extra", "1.5,", "2.5,"),
        table("date,value,extra", "1.5,NA", "2.5,-999"),
        table("date,Avon,Notes", "1.5,", "2.5,"),
        table("date,value,min,sec", "1.5,0,0", "2.5,0,0"),
        "2001 1 13 0 0 1.5\n2001 1 14 0 0 2.5",
        table("date,P [mm/day],Q", "0,1.5", "3,2.5"),
        table("date,N (mm/d),Q (m3/s)", "0,1.5", "3,2.5"),
        table("date,tmean,Prec,Q\n#,°C,mm/day,m³/s", "6,0,1.5", "7,3,2.5"),
        table("date,Pumping (m3/h),Flow", "90,1.5", "80,2.5"),
        table("date,Flow (% of normal),Flow", "90,1.5", "80,2.5"),
    ],
)
def test_no_needless_question_is_asked(read, text):
    assert read(text).values.tolist() == [[1.5, 2.5]]


def test_an_empty_station_stays_one(read):
    assert read(table("date,1001,1002", "1,", "2,")).station.values.tolist() == ["1001", "1002"]


def test_one_flow_of_several_places_makes_stations(read):
    q = read(table("date,Alder.Total Inflow (cfs),Birch.Local Inflow (cfs)", "1,2"))
    assert (q.station.values.tolist(), q.values.tolist()) == (["Alder", "Birch"], [[1], [2]])


def test_a_dry_river_has_no_flow(read):
    text = table("date,A,B,condition", "Dry,dry,", "1.5,DRY,Dry", "ZFL,dry,Dry")
    assert read(text).values.tolist() == [[0, 1.5, 0], [0, 0, 0]]
    np.testing.assert_array_equal(read(table("date,q", "Dry", 1), missing="dry"), [[NAN, 1]])


@pytest.mark.parametrize("twin", ["Flat\u00a0Brook", "Flat Brook\u00a0", "\u200bFlat\u202fBrook"])
def test_what_cannot_be_seen_makes_no_second_station(read, tmp_path, twin):
    q = read(f"site,date,q\nFlat Brook,2001-01-13,1\n{twin},2001-01-14,2\n{twin},2001-01-15,3")
    assert (q.station.values.tolist(), q.values.tolist()) == (["Flat Brook"], [[1, 2, 3]])
    (tmp_path / "wide.csv").write_text(f"date,{twin},Exe\n2001-01-16,4,5", "utf-8")
    assert xn.open_gauges(tmp_path).station.values.tolist() == ["Flat Brook", "Exe"]


@pytest.mark.parametrize("place", ["date,flow ({})", "date,flow {}", "Units: {}\ndate,flow"])
@pytest.mark.parametrize(
    ("units", "in_cumecs"),
    [
        ("acre-ft/d", 43_560 * FOOT**3 / 86_400),
        ("AF/day", 43_560 * FOOT**3 / 86_400),
        ("GL/d", 1e6 / 86_400),
        ("GL", 1e6 / 86_400),
        ("dm3/s", 1e-3),
        ("MM3/d", 1e6 / 86_400),
        ("hm3 d-1", 1e6 / 86_400),
        ("gpm", 231 * 0.0254**3 / 60),
        ("m3/h", 1 / 3600),
        ("l/min", 1e-3 / 60),
    ],
)
def test_stated_units_are_converted(read, place, units, in_cumecs):
    q = read(table(place.format(units), 1, 2), units="m3/s")
    np.testing.assert_allclose(q, [[in_cumecs, 2 * in_cumecs]])


@pytest.mark.parametrize("units", ["hm3", "hm3/month", "10^6 m3", "Mio. m³"])
def test_monthly_totals_are_spread_over_their_own_days(read, units):
    q = read(f"date,flow ({units})\n2001-01-01,31\n2001-02-01,28\n2001-03-01,62", units="hm3/d")
    np.testing.assert_allclose(q, [[1, 1, 2]])


def test_a_mass_of_water_is_a_depth(read, tmp_path):
    q = read(table("date,runoff (kg m-2 s-1)", 1, 2))
    q.to_netcdf(tmp_path / "model.nc")
    for name in ("model.nc", "river.txt"):
        xr.testing.assert_allclose(xn.open_gauges(tmp_path / name, units="mm/d"), q * 86_400)


@pytest.mark.parametrize(
    "header", ["date,q_mm", "date,q l/s/km2", "date,runoff mm/h", "Units: gal/min\ndate,q"]
)
def test_stated_units_are_never_relabelled(read, header):
    with pytest.raises(ValueError, match="cannot be converted"):
        read(table(header, 1, 2), units="m3/s")
    assert read(table(header, 1, 2)).values.tolist() == [[1, 2]]


def test_bare_cubic_metres_may_be_per_second(read):
    with pytest.warns(UserWarning, match="taken to be per second"):
        assert read(table("date,Q (m3)", 1, 2), units="m3/s").values.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("date,Cameo,Powell inflow,flag,rain", "1,2,0,9", [1, 2]),
        ("date,Q_Avon,Q_Avon_flag,Q_Exe,stage", "1,0,2,9", [1, 2]),
        ("date,Avon flow,rain,Exe flow", "1,9,2", [1, 2]),
        ("Rainfall\ndate,1001,1002,code", "1,2,0", [1, 2]),
        ("Wasserstand\ndate,value", "1", [1]),
    ],
)
def test_an_advised_pattern_takes_the_flows_alone(read, header, row, expected):
    with pytest.raises(ValueError, match="variable='") as error:
        read(table(header, row))
    (variable,) = re.findall(r"variable='(.*?)'", str(error.value))
    assert read(table(header, row), variable=variable).values.ravel().tolist() == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("date,flow,flow", "1,2"), {}),
        (table("date,Q (m3/s),Q (cfs)", "1,2"), {}),
        (table("date,Base.Flow,Storm.Flow", "1,2"), {}),
        (table("date,gauged,computed", "1,2"), {}),
        (table("date,pH,nitrate,remark", "1,2,clear"), {}),
        (table("date,stage,level (m)", "1,2"), {}),
        ("2001-01-13,1,2,\n", {}),
        (table("date,A,B", "1,2"), {"variable": "C"}),
        ("site,date,a,b\nX,2001-01-13,1,2", {"variable": "*"}),
    ],
)
def test_each_column_that_an_error_lists_can_be_chosen(read, text, options):
    with pytest.raises(ValueError, match="variable=") as error:
        read(text, **options)
    listed = re.findall(r"(?<![=\w])'([^']+)'", str(error.value))
    assert [read(text, variable=name).item() for name in listed] == [1, 2]


def test_no_option_is_advised_where_none_can_help(read):
    for text in (table("date,remark", "clear", "muddy"), "date;q\n2001-01-13;1.5\n2001-01-14;2,5"):
        with pytest.raises(ValueError, match=r"^[^=]*$"):
            read(text)


def test_the_advised_units_name_only_the_file_that_states_none(tmp_path):
    (tmp_path / "a.csv").write_text(table("date,q (m3/s)", 1, 2))
    (tmp_path / "b.csv").write_text(table("date,q", 3, 4))
    with pytest.raises(ValueError, match="give its units with units="):
        xn.open_gauges(tmp_path)
    np.testing.assert_allclose(xn.open_gauges(tmp_path, units="l/s"), [[1000, 2000], [3, 4]])


def test_the_advised_marker_ends_the_warning(read):
    text = table("date,q", 1, "\u22121 000 x", 2)
    with pytest.warns(UserWarning, match="missing="):
        read(text)
    np.testing.assert_array_equal(read(text, missing="\u22121 000 x"), [[1, NAN, 2]])


def test_a_row_of_units_rules_columns_out(read):
    text = table("date,crun,sim,obs,soim\nUNITS,mm,m3/s,m3/s,mm", "1,2,3,4")
    with pytest.raises(ValueError, match=r"columns 'sim .m3/s.', 'obs .m3/s.' could"):
        read(text)
    assert read(text, variable="obs").item() == 3
    q = read(table("date,A,B\n,acre-ft/d,acre-ft/d", "1,2"))
    assert (q.station.values.tolist(), q.units) == (["A", "B"], "acre-ft/d")


def test_a_column_of_units_tells_the_flows_from_the_rest(read):
    rows = "2001-01-13,FNF,1.5,CFS\n2001-01-13,TW,9,DEG F\n2001-01-13,BAT,12,VOLTS"
    assert read(f"date,sensor_type,value,units\n{rows}").item() == 1.5
    with pytest.warns(UserWarning, match="2 of its rows have no units of flow"):
        assert read(f"date,what,value,units\n{rows}").item() == 1.5
    for header in ("parameter", "what"):
        with pytest.raises(ValueError, match=r"not (those of )?flows$"):
            read(table(f"date,{header},value,units", "NO3,1,mg/L"))


@pytest.mark.parametrize("kinds", [("observed", "simulated"), ("pH", "nitrate")])
def test_melted_quantities_are_no_stations(read, kinds):
    text = "date,variable,value\n2001-01-13,{},1\n2001-01-13,{},2".format(*kinds)
    with pytest.raises(ValueError, match="choose one with variable="):
        read(text)
    assert [read(text, variable=kind).item() for kind in kinds] == [1, 2]


def test_a_figure_above_the_table_does_not_give_its_units(read):
    q = read(table("Mean flow (hm3/yr): 120\nFlows in m3/s\ndate,value", 1, 2))
    assert q.units == "m3 s-1"


def test_an_ending_is_a_unit_only_if_all_columns_share_it(read):
    assert "units" not in read(table("date,Q_ZH,Q_GL,Q_BE", "1,2,3")).attrs
    assert read(table("date,q_mm", 1, 2)).units == "mm d-1"
    assert read(table("date,q_mm", 1, 2), units="mm").values.tolist() == [[1, 2]]


@pytest.mark.parametrize("variable", [None, "3"])
def test_a_dated_header_is_no_record(read, variable):
    with pytest.raises(ValueError, match=r"^[^=]*$"):
        read("2001-01-13 7 4 99\n1.5 1\n2.5 1\n3.5 1\n4.5 1", variable=variable)


@pytest.mark.parametrize(("dayfirst", "last"), [(True, "2001-02-03"), (False, "2001-03-02")])
def test_the_advised_order_of_dates_is_followed(read, dayfirst, last):
    text = "date,q\n02/02/2001,1\n03/02/2001,2"
    with pytest.raises(ValueError, match=f"dayfirst={dayfirst}"):
        read(text)
    assert read(text, dayfirst=dayfirst).sel(time=last).item() == 2


def test_a_wrong_order_of_dates_is_named(read):
    text = "date,q\n13/02/2001,1\n14/02/2001,2"
    with pytest.raises(ValueError, match="check dayfirst="):
        read(text, dayfirst=False)
    assert read(text, dayfirst=True).values.tolist() == [[1, 2]]


@pytest.mark.parametrize(("decimal", "first"), [(".", 1234), (",", 1.234)])
def test_the_advised_decimal_mark_is_followed(read, decimal, first):
    text = table("date,q", '"1,234"', 987)
    with pytest.raises(ValueError, match=re.escape(f"decimal={decimal!r}")):
        read(text)
    assert read(text, decimal=decimal).values.tolist() == [[first, 987]]


@pytest.mark.parametrize("names", [("q_a", "q_b"), ("stage", "rain")])
def test_each_variable_that_an_error_lists_can_be_chosen(read, tmp_path, names):
    q = read(table("date,q", 1, 2)).drop_attrs()
    xr.Dataset({names[0]: q, names[1]: 2 * q}).to_netcdf(tmp_path / "two.nc")
    for wrong in (None, "absent"):
        with pytest.raises(ValueError, match="{!r}, {!r}".format(*names)):
            xn.open_gauges(tmp_path / "two.nc", variable=wrong)
    found = [xn.open_gauges(tmp_path / "two.nc", variable=name).values.tolist() for name in names]
    assert found == [[[1, 2]], [[2, 4]]]


@pytest.mark.parametrize("names", ["A (m3/s),B (mm/d)", "Q (m3/s),Q (cfs)", "q_obs,q_sim"])
def test_no_pattern_is_advised_for_what_cannot_be_stations(read, names):
    with pytest.raises(ValueError, match=r"choose one with variable=$"):
        read(table(f"date,{names}", "1,2"))
