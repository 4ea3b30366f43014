import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xhydro_nqt as xn
from xhydro_nqt.cli import main
from xhydro_nqt.io._sources import copies as _copies


@pytest.mark.parametrize(
    ("name", "count", "first", "last", "mean", "units", "station"),
    [
        ("usgs_rdb_04165500.txt", 30_720, "1934-05-01", "2018-08-06", 589.3065, "ft3 s-1", "04165500"),
        ("01022500_streamflow_qc.txt", 12_692, "1980-01-01", "2014-09-30", 508.6401, "ft3 s-1", "01022500"),
        ("09512280_streamflow_qc.txt", 12_510, "1980-10-01", "2014-12-31", 6.3569, "ft3 s-1", "09512280"),
        ("bom_410730.csv", 18_808, "1963-07-05", "2014-12-31", 116.7205, "ML d-1", "410730"),
        ("wsc_02GG013.csv", 4262, "2006-04-01", "2017-12-31", 2.6065, "m3 s-1", "02GG013"),
        ("gkd_15325004.csv", 13_427, "1978-11-01", "2015-12-01", 0.4181, "m3 s-1", "15325004"),
        ("4000001_Q_Day.Cmd.txt", 727, "2001-01-01", "2002-12-31", 2.1783, "m3 s-1", "4000001"),
    ],
)  # fmt: skip
def test_agency_files(shared, name, count, first, last, mean, units, station):
    q = xn.open_gauges(shared / "gauge-files" / name)
    flows = q.sel(station=station).to_series().dropna()
    assert (len(flows), flows.mean(), q.units) == (count, pytest.approx(mean, abs=1e-4), units)
    assert list(flows.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    where = {"410730": [-35.5917, 148.8212, 130], "4000001": [41.106, -74.952, 165.8]}
    if station in where:
        assert [q[key].item() for key in ("lat", "lon", "drainage_area")] == where[station]


def test_a_folder_of_agencies_is_converted(shared):
    q = xn.open_gauges(shared / "gauge-files/*.[tc][xs][tv]", units="m3/s")
    assert q.sizes["station"] == 7
    assert q.sel(station="410730").mean() == pytest.approx(116.7205 / 86.4, abs=1e-5)


FORMS = {
    "USGS API": """x,y,id,time_series_id,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status,qualifier,last_modified
-75,41,a1,t,USGS-014,00060,00003,2001-01-14,2.5,ft^3/s,Approved,,2025-03-10 21:00:01+00:00
-75,41,a2,t,USGS-014,00060,00003,2001-01-13,1.5,ft^3/s,Approved,,2025-03-10 21:00:01+00:00
-75,41,a3,u,USGS-014,00065,00003,2001-01-13,9.9,ft,Approved,,2025-03-10 21:00:01+00:00
-75,41,a4,v,USGS-014,00060,00001,2001-01-13,7.7,ft^3/s,Approved,,2025-03-10 21:00:01+00:00""",
    "RDB with a level": "agency_cd\tsite_no\tdatetime\t1_00065_00003\t1_00065_00003_cd\t2_00060_00003\t2_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\t14n\t10s\nUSGS\t01\t2001-01-13\t9\tA\t1.5\tA\nUSGS\t01\t2001-01-14\t9\tA\t2.5\tA\nUSGS\t01\t2001-01-15\t9\tA\tEqp\tP",
    "old GRDC": "# GRDC-No.: 7\n# DATA\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n2001-01-13;--:--; 1.500; -999.000; -999\n2001-01-14;--:--; -999.000; 2.500; 1",
    "Canada by day of year": "Discharge (m3/s)\n ID,PARAM,YEAR,DD,Value,SYM\nA,1,2001,13,1.5,B\nA,1,2001,14,2.5,\nA,2,2001,13,8,",
    "a column for each month": "ID,PARAM,YEAR,DD,Jan,SYM,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\nA,1,2001,13,1.5,B,,,,,,,,,,,\nA,1,2001,14,2.5,,,,,,,,,,,,\nA,1,2001,30,,,-999,,,,,,,,,,",
    "a column for each day": "STATION_NUMBER,YEAR,MONTH,NO_DAYS,MAX,"
    + ",".join(f"FLOW{i},FLOW_SYMBOL{i}" for i in range(1, 32))
    + "\nA,2001,1,31,2.5"
    + ",," * 12
    + ",1.5,B,2.5,"
    + ",," * 17,
    "no header": "13/01/2001 1.5\n14/01/2001 2.5",
    "parts, no header": "2001 1 13 1.5\n2001 1 14 2.5",
    "parts in any order": "Q;Day;Month;Year\n1,5;13;Jan;2001\n2,5;14;Jan;2001",
    "names and spaces": "Date Flow (m3/s)\n13 January 2001 1.5\n14 January 2001 2.5",
    "American names": 'date,q\n"Jan 13, 2001",1.5\n"Jan 14, 2001",2.5',
    "compact": "DATE|Q|QC\n20010113|1.5|0\n20010114|2.5|1",
    "zones": "time,flow\n2001-01-13T00:00:00+10:00,1.5\n2001-01-14T23:30:00-08:00,2.5",
    "end of day": "date,time,flow\n1/13/01,24:00,1.5\n1/14/01,24:00,2.5",
    "title, units, footer": "Report of 2020-05-05\nStart:,2001-01-13\n\nDate,Stage,Discharge\n,m,m3/s\n2001-01-13,9,1.5\n,,\n2001-01-14,9,2.5\nMean,9,2.0\nPrinted 2020-05-05",
    "repeats": ",date,flow\n0,2001-01-14,2.5\n1,2001-01-13,1.5\n2,2001-01-13,1.50\n3,2001-01-13,NA",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_forms_of_one_record(read, text):
    flows = read(text).squeeze("station").to_series().dropna()
    assert flows.to_dict() == {pd.Timestamp("2001-01-13"): 1.5, pd.Timestamp("2001-01-14"): 2.5}


@pytest.mark.parametrize(
    "text",
    [
        "date,007,Thames\n2001-01-01,1,3\n2001-01-02,2,",
        "date,007 (m3/s),007 flag,Thames (l/s)\n2001-01-01,1,0,3000\n2001-01-02,2,1,-9999",
        "Station ID,date,value\n007,2001-01-01,1\n007,2001-01-02,2\nThames,2001-01-01,3",
        "agency_cd\tsite_no\tdatetime\t1_00060_00003\nUSGS\t007\t2001-01-01\t1\nUSGS\t007\t2001-01-02\t2\n#\nagency_cd\tsite_no\tdatetime\t5_00010_00003\t6_00060_00003\nUSGS\tThames\t2001-01-01\t9\t3",
    ],
)
def test_wide_and_long_tables(read, text):
    q = read(text)
    assert q.station.values.tolist() == ["007", "Thames"]
    np.testing.assert_allclose(q, [[1, 2], [3, np.nan]])


@pytest.mark.parametrize(
    "text",
    [
        "month,q\n2001-01,1\n2001-02,2",
        "month,q\n200101,1\n200102,2",
        "month,q\nJan-01,1\nFeb-01,2",
        "year month flow\n2001 1 1\n2001 2 2",
        "YYYY-MM-DD;hh:mm;Original;Calculated;Flag\n2001-01-01;--:--;1.000;1.100;100\n2001-02-01;--:--;-999.000;2.000;100",
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2001,1,2,,,,,,,,,,,1.5",
    ],
)
def test_monthly_tables(read, text):
    flows = read(text)[0].to_series().dropna()
    assert flows.to_dict() == {pd.Timestamp("2001-01-01"): 1, pd.Timestamp("2001-02-01"): 2}


def test_finer_data_keep_standard_time(read):
    rows = ["00:30,EDT,1", "01:30,EDT,2", "01:30,EST,3", "02:30,EST,4"]
    q = read("datetime,tz_cd,flow\n" + "\n".join(f"2020-11-01 {row}" for row in rows))
    assert list(q.indexes["time"]) == list(pd.date_range("2020-10-31 23:30", periods=4, freq="h"))


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    for name, factor in (("Upper", 1), ("Lower", 2)):
        sheet = book.create_sheet(name)
        for row in [["Daily flows"], [], [None, "Date", "Flow [m³/s]"]]:
            sheet.append(row)
        for day, flow in ((1, 1.234), (2, 5.678)):
            sheet.append([None, datetime.datetime(2001, 2, day), flow * factor])
    book.save(tmp_path / "book.xlsx")
    q = xn.open_gauges(tmp_path / "book.xlsx")
    assert (q.station.values.tolist(), q.units) == (["Upper", "Lower"], "m3 s-1")
    np.testing.assert_array_equal(q, [[1.234, 5.678], [2.468, 11.356]])


@pytest.mark.parametrize(
    ("text", "message", "options", "first"),
    [
        ("date,q\n01/02/2001,1\n02/02/2001,2", "dayfirst=", {"dayfirst": True}, 1),
        ('date,q\n2001-01-01,"1,234"\n2001-01-02,987', "decimal=", {"decimal": "."}, 1234),
        ("date;q\n13.01.2001;1.234\n14.01.2001;2.345", "decimal=", {"decimal": ","}, 1234),
        ("date,q_obs,q_sim\n2001-01-01,1,2", "'q_obs', 'q_sim'.*variable=", {"variable": "Q_SIM"}, 2),
        ("date,observed,simulated\n2001-01-01,1,2", "variable=", {"variable": "observed"}, 1),
        ("2001-01-01,1.5,2.5\n2001-01-02,3,4", "'2', '3'.*variable=", {"variable": "3"}, 2.5),
        ("date,Value (m)\n2001-01-01,1", "water levels", {"variable": "Value"}, 1),
        ("Tageswerte Wasserstand\nDatum;Mittelwert\n2001-01-01;1", "water levels", {"variable": "Mittelwert"}, 1),
        ("ID,PARAM,Date,Value\nA,2,2001-01-01,1", "water levels", {"variable": "2"}, 1),
    ],
)  # fmt: skip
def test_what_is_open_is_asked(read, text, message, options, first):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **options)[0, 0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,q\n2001-01-01,1\n2001-01-01,2", "2001-01-01: 1 in line 2 and 2 in line 3"),
        ("date,q\n2001-02-28,1\n2001-02-30,2", "line 3 has '2001-02-30'"),
        ("date,q\n2001-01-01,1\n20011-01-02,2\n2001-01-03,2", "'20011-01-02' in line 3"),
        ("date,q\n2001-01-01,1\n9001-01-02,2\n2001-01-03,2", "'9001-01-02' in line 3"),
        ("date,q\n2001-01-01,1,5\n2001-01-02,2,5", "line 2 has more cells"),
        ("date,q\n13/01/2001,1\n01/14/2001,2", "mix day-first and month-first"),
        ("date,q\n36904,1\n36905,2", "spreadsheet's day numbers"),
        ("site,date,q\nA,36904,1\nA,36905,2", "spreadsheet's day numbers"),
        ("", "no table"),
        ("\x00\x01\x02binary", "not text"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(ValueError, match=f"river.txt.*{message}"):
        read(text)


def test_a_huge_file_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(_copies, "MOST_BYTES", 10)
    with pytest.raises(ValueError, match="limit"):
        read("date,q\n2001-01-01,1")


@pytest.mark.filterwarnings("default::UserWarning")
def test_unknown_text_is_reported(read, tmp_path, capsys):
    text = "date,q\n" + "\n".join(
        f"2001-01-{i + 1:02},{v}" for i, v in enumerate([1, "Ice", "oops", "oops", 3, 4])
    )
    with pytest.warns(UserWarning, match="2 of its flows.*'oops' in line 4"):
        assert read(text).count() == 3
    assert read(text, missing="oops").count() == 3
    assert main(["analyze", str(tmp_path / "river.txt")]) == 0
    assert capsys.readouterr().err.startswith("xhydro-nqt: warning:")


@settings(max_examples=6 * settings.default.max_examples)
@given(
    delimiter=st.sampled_from([",", ";", "\t", "   "]),
    marks=st.sampled_from(
        [("", "."), ("", ","), (",", "."), (".", ","), ("'", "."), ("\u00a0", ",")]
    ),
    date=st.sampled_from(
        [
            "%Y-%m-%d",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d-%b-%Y",
            "%d %B %Y",
            "%Y%m%d",
            "%Y/%m/%d 09:00",
            "%d/%m/%y",
        ]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "latin-1"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.upper, str.lower, str]),
    gap=st.sampled_from(["-999", "NA", "Ice", "-9999.0"]),
    extras=st.sets(st.sampled_from(["title", "no header", "footer", "flags", "blank", "reversed"])),
    seed=st.integers(0, 99),
)
def test_any_ordinary_dialect(
    tmp_path_factory, delimiter, marks, date, encoding, ending, case, gap, extras, seed
):
    values = np.random.default_rng(seed).lognormal(6, 2, 40).round(2)
    flows = pd.Series(values, pd.date_range("1999-12-15", periods=40))
    flows.iloc[[0, 7]] = np.nan

    def row(*cells):
        cells = cells[: 2 + ("flags" in extras)]
        return delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in cells)

    def number(value):
        return gap if np.isnan(value) else f"{value:,.2f}".translate({44: marks[0], 46: marks[1]})

    lines = [row(day.strftime(date), number(value), "A") for day, value in flows.items()]
    lines = lines[:: -1 if "reversed" in extras else 1]
    lines[20:20] = [""] * ("blank" in extras)
    lines[:0] = [row("Date", "Débit (m³/s)", "Quality")] * ("no header" not in extras)
    lines[:0] = ["Rivière des Prés, exported on 3 May 2020", ""] * ("title" in extras)
    lines += ["", "40 rows; end of report"] * ("footer" in extras)
    path = tmp_path_factory.mktemp("dialect") / "river.csv"
    path.write_bytes(case(ending.join(lines)).encode(encoding))
    q = xn.open_gauges(path)
    assert list(q.indexes["time"]) == list(flows.index)
    np.testing.assert_array_equal(q[0], flows)
    assert q.attrs.get("units") == (None if "no header" in extras else "m3 s-1")


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u2009"])
@pytest.mark.parametrize("date", ["%Y-%m-%d", "%Y %m %d"])
def test_a_no_break_space_groups_thousands_between_spaced_columns(tmp_path, space, date):
    flows = pd.Series(1.7 ** np.arange(30), pd.date_range("2001-01-05", periods=30)).round(1)
    lines = [f"{day:{date}}  {flow:,.1f}".replace(",", space) for day, flow in flows.items()]
    (tmp_path / "river.txt").write_text("\n".join(lines), "utf-8")
    np.testing.assert_array_equal(xn.open_gauges(tmp_path / "river.txt")[0], flows)
