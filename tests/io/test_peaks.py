"""Files of annual peaks."""

import numpy as np
import pytest

import xhydro_nqt as xn

RDB = """# Peaks
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht\tyear_last_pk
5s\t15s\t10d\t6s\t8s\t33s\t8s\t4s
USGS\t{site}\t1918-00-00\t\t9999\t7,Bm\t20.1\t1850
USGS\t{site}\t1925-07\t\t\t7\t18.0\t
USGS\t{site}\t1950-10-00\t\t40\t4\t\t
USGS\t{site}\t1952-03-0{day}\t14:30\t800\t6,8\t9.5\t
USGS\t{site}\t1953-04-01\t\t0\t\t\t
"""
WINFAP = """[STATION NUMBER]
54999
[END]
[AM Details]
Year Type,Water Year,Oct
[END]
[AM Rejected]
1953,1953
[END]
[AM Values]
{}
[END]
"""


@pytest.mark.parametrize("delimiter", ["\t", ";"])
def test_the_codes_of_usgs_peaks_are_coordinates(read, delimiter):
    q = read(RDB.format(site="01000000", day=2).replace("\t", delimiter)).sel(station="01000000")
    days = ["1918-01-01", "1925-07-01", "1950-10-01", "1952-03-02", "1953-04-01"]
    assert q.indexes["time"].strftime("%Y-%m-%d").tolist() == days
    np.testing.assert_array_equal(q, [9999, np.nan, 40, 800, 0])
    np.testing.assert_array_equal(q.historic, [1, 1, 0, 0, 0])
    np.testing.assert_array_equal(q.regulated, [0, 0, 0, 1, 0])
    np.testing.assert_array_equal(q.less_than, [0, 0, 1, 0, 0])
    np.testing.assert_array_equal(q.upper, [np.nan, np.nan, 40, np.inf, np.nan])
    assert (q.highest_since[0], q.units) == (1850, "ft3 s-1")


def test_a_folder_of_peaks_keeps_its_codes_in_other_units(tmp_path):
    for day in (2, 3):
        (tmp_path / f"{day}.rdb").write_text(RDB.format(site=f"0{day}000000", day=day))
    (tmp_path / "4.txt").write_text(
        "H04000000       4330000831500002626145SW04080206100\n"
        "304000000       19520303    8007\n304000000       1953        700\n"
    )
    q = xn.open_gauges(tmp_path, units="m3/s")
    cfs = 0.3048**3
    assert q.count("time").values.tolist() == [4, 4, 2]
    assert q.historic.sum("time").values.tolist() == [1, 1, 1]
    np.testing.assert_allclose(q.max("time"), [9999 * cfs, 9999 * cfs, 800 * cfs])
    np.testing.assert_allclose(q.upper.sel(time="1950-10-01")[:2], 40 * cfs)
    np.testing.assert_allclose([q.lat[2], q.lon[2], q.drainage_area[2]], [43.5, -83.25, 259], 1e-4)


@pytest.mark.parametrize(
    "values",
    [
        "13 Dec 1952,  211.0, 3.9\n25 Jan 1954, 12.0, 1.0\n02 Nov 1954, 305.5, 4.4",
        "1952-12-13 09:00:00Z,211.0,3.9\n1954-10-01 03:00:00Z,12,1\n1954-11-02 21:15:00Z,305.5,4.4",
    ],
)
def test_winfap_leaves_out_its_rejected_years(read, values):
    q = read(WINFAP.format(values)).sel(station="54999").dropna("time")
    assert q.values.tolist() == [211, 305.5]
    assert (str(q.time.values[1])[:10], q.units) == ("1954-11-02", "m3 s-1")


def test_a_peak_without_a_date_is_named(read):
    with pytest.raises(ValueError, match="line 8 has a peak, but 'April'"):
        read(RDB.format(site="01", day=2).replace("1953-04-01", "April"))


def test_a_table_by_water_year_is_an_annual_series(read):
    q = read("water_year,peak flow\n1951,30\n1952,41\n1954,28")
    assert q.time.dt.year.values.tolist() == [1951, 1952, 1954]


@pytest.mark.parametrize(
    ("name", "count", "mean", "historic"),
    [
        ("usgs_peaks_08167000.rdb", 69, 27586.36, 0),
        ("usgs_peaks_04157000.watstore", 92, 31946.2, 12),
    ],
)
def test_real_files(shared, name, count, mean, historic):
    q = xn.open_gauges(shared / "gauge-files" / name).dropna("time")
    assert (q.station.item(), q.count(), q.historic.sum()) == (name[11:19], count, historic)
    assert q.mean() == pytest.approx(mean, abs=0.01)
