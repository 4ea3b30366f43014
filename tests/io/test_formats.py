"""Named formats and yearbook layouts, in made-up files."""

import calendar
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xhydro_nqt as xn
from xhydro_nqt.cli import main

from .test_small_files import FOLDER

DAYS = pd.date_range("2003-01-01", "2004-12-31")
FLOWS = pd.Series(np.random.default_rng(0).lognormal(1, 1, len(DAYS)).round(2) + 1, DAYS).round(2)
NUMBERS = range(1, 32)
MONTH_NAMES = calendar.month_abbr[1:]
RDB = "agency_cd\tsite_no\tdatetime\t{0}\t{0}_cd\n5s\t15s\t20d\t14n\t10s\nUSGS\t{1}\t2001-01-13\t1.5\tA\nUSGS\t{1}\t2001-01-14\t2.5\tA\n"
ZRXP = "#ZRXPVERSION2300.100|*|ZRXPCREATORx|*|\n#SANR{}|*|SNAMEBach|*|CNAME{}|*|\n#CUNIT{}|*|RINVAL-1|*|\n#LAYOUT(timestamp,value,status)|*|\n20010113000000 1.5 200\n20010114000000 2.5 200\n20010115000000 -1 255\n"
RAVEN = ":ObservationData {} 7 {}\n2001-01-13 00:00:00 1.0 3\n1.5\n2.5 # checked\n-1.2345\n:EndObservationData\n"
LONG_USGS = "monitoring_location_id,parameter_code,statistic_id,time,value\n"


def series(q):
    return q.squeeze("station").to_series().dropna()


STATED = {
    "ZRXP": (ZRXP.format("0042", "Q", "m³/s"), "0042", "m3 s-1", None),
    "ZRXP with semicolons": (ZRXP.format("42", "Q", "l/s").replace("|*|", ";*;"), "42", "l s-1", None),
    "Raven": ("# Gauge of 2020-05-05\n" + RAVEN.format("HYDROGRAPH", "m3/s"), "7", "m3 s-1", None),
    "Raven in one line": (":BasinInflowHydrograph 7\n2001-01-13, 00:00:00.0, 24:00:00, 2\n1.5, 2.5\n:EndBasinInflowHydrograph", "7", "m3 s-1", None),
    "Raven with dates": (":IrregularObservations HYDROGRAPH 7 2 m3/s\n2001-01-13 00:00:00 1.5\n2001-01-14 00:00:00 2.5\n:EndIrregularObservations", "7", "m3 s-1", None),
    "NVE": ("#DCHA 12.70.0.1001.1\n20010113/1200 1.5\n20010114/1200 2.5", "12.70.0", None, None),
    "SMHI": ("Stationsnamn;Stationsnummer;Vattendrag\nBY;2357;ÅN\n\nParameternamn;Enhet\nVattenföring (Dygn);m³/s\n\nTidsperiod (fr.o.m);Tidsperiod (t.o.m);Latitud (decimalgrader);Longitud (decimalgrader)\n2001-01-13 00:00:00;2001-01-14 23:59:59;60.5;15.5\n\nDatum (svensk sommartid);Vattenföring (Dygn);Kvalitet;;Tidsutsnitt:\n2001-01-13;1.5;G;;Data från arkivet\n2001-01-14;2.5;G", "2357", "m3 s-1", (60.5, 15.5)),
    "labels over values": ("Station ID,Latitude,Longitude,Units\n0042,60.5,15.5,cfs\n\ndate,flow\n2001-01-13,1.5\n2001-01-14,2.5", "0042", "ft3 s-1", (60.5, 15.5)),
    "USGS API": ("# Monitoring location: USGS-00000010\n# parameter 00060, statistic 00003\nx,y,time,value\n-75,41,2001-01-13,1.5\n-75,41,2001-01-14,2.5", "USGS-00000010", "ft3 s-1", (41, -75)),
    "USGS API with points": ("monitoring_location_id,parameter_code,time,value,geometry\nUSGS-01,00060,2001-01-13,1.5,POINT (-75 41)\nUSGS-01,00060,2001-01-14,2.5,POINT (-75 41)", "USGS-01", "ft3 s-1", (41, -75)),
    "Canadian web service": ("x,y,IDENTIFIER,STATION_NAME,STATION_NUMBER,PROV_TERR_STATE_LOC,DATE,LEVEL,DISCHARGE,DISCHARGE_SYMBOL_EN\n-82,42,02GG013.2001-01-13,BLACK CREEK,02GG013,ON,2001-01-13,9,1.5,\n-82,42,02GG013.2001-01-14,BLACK CREEK,02GG013,ON,2001-01-14,9,2.5,Ice", "02GG013", "m3 s-1", (42, -82)),
    "Canadian months": ("x,y,STATION_NAME,STATION_NUMBER,DATE,MONTHLY_MEAN_LEVEL,MONTHLY_MEAN_DISCHARGE\n-82,42,B,02GG013,2001-01-13,9,1.5\n-82,42,B,02GG013,2001-01-14,9,2.5", "02GG013", "m3 s-1", (42, -82)),
    "Canadian real time": (" ID,Date,Parameter/Paramètre,Value/Valeur,Symbol/Symbole\n02GG013,2001-01-13,47,1.5,\n02GG013,2001-01-13,46,9,\n02GG013,2001-01-14,47,2.5,", "02GG013", "m3 s-1", None),
    "start and step": ("Station: 0042\nUnits: m3/s\nStart date: 13.01.2001\nEnd date: 14.01.2001\nTime step: 1 day\n1,5\n2,5\n", "0042", "m3 s-1", None),
    "no GRDC file": ("# not from GRDC\nDatum;Abfluss\n13.01.2001;1,500\n14.01.2001;2,500", "river", None, None),
    "raw beside checked": ("site,date,q,status\nA,2001-01-13,9,raw\nA,2001-01-13,1.5,checked\nA,2001-01-14,2.5,raw", "A", None, None),
}  # fmt: skip


@pytest.mark.parametrize(("text", "station", "units", "position"), STATED.values(), ids=STATED)
def test_what_a_file_states_is_kept(read, text, station, units, position):
    q = read(text)
    assert series(q).to_dict() == {pd.Timestamp("2001-01-13"): 1.5, pd.Timestamp("2001-01-14"): 2.5}
    assert (q.station.item(), q.attrs.get("units")) == (station, units)
    assert ((q.lat.item(), q.lon.item()) if "lat" in q.coords else None) == position


def cells(year, months, days, blank=""):
    dates = [f"{year}-{month:02}-{day:02}" for month in months for day in days]
    known = dict(zip(DAYS.strftime("%Y-%m-%d"), FLOWS.astype(str), strict=True))
    return [known.get(date, blank) for date in dates]


def month_rows(label, heading, blank=""):
    rows = [[label(y, m), *cells(y, [m], NUMBERS, blank)] for y in (2003, 2004) for m in range(1, 13)]  # fmt: skip
    return [["Date", *map(heading.format, NUMBERS)], *rows]


def titled(by_day):
    rows = []
    for year in (2003, 2004):
        rows += [[f"Year: {year}"], ["Day", *MONTH_NAMES] if by_day else ["Month", *map(str, NUMBERS)]]  # fmt: skip
        if by_day:
            rows += [[str(day), *cells(year, range(1, 13), [day])] for day in NUMBERS]
        else:
            rows += [[name, *cells(year, [m], NUMBERS)] for m, name in enumerate(MONTH_NAMES, 1)]
    return rows


YEARBOOKS = {
    "day first": (month_rows(lambda y, m: f"01/{m:02}/{y}", "Vazao{:02}"), ";"),
    "month first": (month_rows(lambda y, m: f"{m}/1/{y}", "Day {}"), ","),
    "padded with zeros": (month_rows(lambda y, m: f"{y}-{m:02}", "{}", "0"), "\t"),
    "spaces": (month_rows(lambda y, m: f"{y}-{m:02}", "Q{}", "-99"), " "),
    "months under a year": (titled(False), ","),
    "months under a year, in spaces": (titled(False), " "),
    "days under a year": (titled(True), ";"),
    "days under a year, in spaces": (titled(True), " "),
}


@pytest.mark.parametrize(("rows", "delimiter"), YEARBOOKS.values(), ids=YEARBOOKS)
def test_yearbooks(read, rows, delimiter):
    assert series(read("\n".join(map(delimiter.join, rows)))).to_dict() == FLOWS.to_dict()


def test_a_table_of_months_may_hold_levels(read):
    with pytest.raises(ValueError, match="water levels"):
        read("\n".join(map(";".join, month_rows(lambda y, m: f"01/{m:02}/{y}", "Cota{:02}"))))


@pytest.mark.parametrize("numbers", [NUMBERS, range(50)])
@pytest.mark.parametrize("date", ["2001-01-1{}", "2001-0{}-01"])
def test_numbered_stations_are_not_days(read, date, numbers):
    rows = [[date.format(k), *"1" * len(numbers)] for k in (1, 2, 3)]
    text = "\n".join(map(",".join, [["date", *map(str, numbers)], *rows]))
    assert read(text).shape == (len(numbers), 3)


def test_void_values_of_a_japanese_file(tmp_path):
    text = (FOLDER / "mlit_year_table.dat").read_text("utf-8").replace("1.22, ,", "0.00,$,", 1)
    (tmp_path / "a.dat").write_bytes(text.encode("cp932"))
    q = xn.open_gauges(tmp_path / "a.dat")
    assert (q.station.item(), q.count(), series(q).iloc[0]) == ("999999999999990", 365, 2.19)


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    ("heading", "years"),
    [("Water Year", "{0}-{2:02}"), ("Year", "{0}/{1}"), ("Año", "{0}-{1}"), ("From,To", "{0},{1}")],
)
def test_years_that_start_in_october(read, delimiter, heading, years):
    lines = [",".join([heading, *MONTH_NAMES[9:], *MONTH_NAMES[:9], "Total"])]
    for k, year in enumerate((1999, 2000)):
        values = [f"{12 * k + month}.5" for month in range(12)]
        lines.append(
            ",".join(
                [
                    years.format(year, year + 1, (year + 1) % 100),
                    *values,
                    "" if delimiter == "," else "99",
                ]
            )
        )
    flows = series(read("\n".join(lines).replace(",", delimiter)))
    assert list(flows.index) == list(pd.date_range("1999-10", periods=24, freq="MS"))
    np.testing.assert_array_equal(flows, np.arange(24) + 0.5)


@pytest.mark.parametrize(
    "line",
    [
        "{0.year}{0.month:2}{0.day:2}    0.1000    0.2000{1:10.4f}    3.0000  -13.0000",
        "{0.year}{0.month:2}{0.day:2}{1:8.2f}",
        "0042 {0.year}{0.month:2}{0.day:2}{1:8.2f}",
        "{0.year}{0.month:3}{0.day:3}{1:8.2f}",
    ],
)
def test_dates_of_fixed_width(read, line):
    text = "\n".join(line.format(day, flow) for day, flow in FLOWS.items())
    assert series(read(text)).to_dict() == FLOWS.to_dict()


def test_steps_below_a_day(read):
    hours = list(pd.date_range("2001-01-13", periods=3, freq="h"))
    raven = RAVEN.format("HYDROGRAPH", "m3/s").replace("1.0 3", "0.04167 3")
    for text in (raven, "Start: 2001-01-13 00:00\nInterval (min): 60\n1\n2\n3"):
        assert list(read(text).indexes["time"]) == hours


def test_realizations_are_records_of_their_own(read):
    rows = [f"A,{k},2001-01-{day},{k}" for k in (0, 1) for day in (13, 14)]
    q = read("\n".join(["station,realization,time,q", *rows]))
    assert q.mean("time").to_series().to_dict() == {"A/0": 0, "A/1": 1}


@pytest.mark.parametrize(("start", "stop"), [("2001-01", "3001-01"), ("9990-01", "10010-01")])
def test_long_simulations(read, start, stop):
    months = np.arange(start, stop, dtype="datetime64[M]").astype("datetime64[s]")
    flows = pd.Series(np.arange(len(months)) + 0.5, pd.Index(months, name="time"), name="q")
    q = read(flows.to_csv())
    np.testing.assert_array_equal(q.time, months)
    np.testing.assert_array_equal(q[0], flows)


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        (RDB.format("7_00060_00001", "01"), "7_00060_00001"),
        ("site_no,datetime,00060_Minimum\n01,2001-01-13,1.5\n01,2001-01-14,2.5", "00060_Minimum"),
        ("site_no,Date,X_00060_00002\n01,2001-01-13,1.5\n01,2001-01-14,2.5", "X_00060_00002"),
        (LONG_USGS + "A,00060,00001,2001-01-13,1.5\nA,00060,00002,2001-01-13,1\nA,00060,00001,2001-01-14,2.5", "00001"),
        ("# parameter 00060, statistic 00002\ntime,value\n2001-01-13,1.5\n2001-01-14,2.5", "value"),
    ],
)  # fmt: skip
def test_extremes_are_read_only_by_name(read, text, variable):
    with pytest.raises(ValueError, match=f"not means.*variable='{variable}'"):
        read(text)
    np.testing.assert_array_equal(read(text, variable=variable), [[1.5, 2.5]])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (RDB.format("7_00060_00003", "01") + RDB.format("8_00060_00001", "02"), "02.*maxima"),
        (RDB.format("7_00060_00003", "01") + RDB.format("8_00065_00003", "02"), "02.*levels"),
        ("#    USGS 00000001 A\n#    USGS 00000002 B\n" + RDB.format("7_00060_00003", "00000001"), "00000002"),
        (LONG_USGS + "01,00060,00003,2001-01-13,1.5\n01,00060,00003,2001-01-14,2.5\n02,00065,00003,2001-01-13,9", "'02'"),
        (LONG_USGS + "01,00060,00003,2001-01-13,1.5\n01,00060,00003,2001-01-14,2.5\n02,00060,00001,2001-01-13,9", "'02'"),
        (ZRXP.format("01", "Q", "m3/s") + ZRXP.format("02", "W", "cm"), "'W' in 'cm'"),
        (RAVEN.format("HYDROGRAPH", "m3/s") + RAVEN.format("RESERVOIR_STAGE", "m"), "RESERVOIR_STAGE"),
    ],
)  # fmt: skip
def test_a_site_without_flows_is_reported(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        np.testing.assert_array_equal(series(read(text)), [1.5, 2.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (RAVEN.format("HYDROGRAPH", "m3/s").replace("1.0 3", "1.0 4"), {}, "announces 4 values"),
        (":Data PRECIP mm/d\n2001-01-13 00:00:00 1 2\n1\n2\n:EndData", {}, "no block of flows"),
        ("2001-01-13 00:00:00 1 3\n1.5\n2.5\n3.5", {}, "no step"),
        ("Start: 2001-01-13\nEnd: 2001-01-15\nStep: daily\n1\n2", {}, "end on 2001-01-14"),
        ("#DCHA 12.70.0.1000.1\n20010113/1200 1.5\n20010114/1200 2.5", {}, "parameter 1000"),
        ("# parameter 00065\n# Monitoring location: USGS-00000010\ntime,value\n2001-01-13,1", {}, "parameter 00065"),
        ("date,q\n2001-01-13,1", {"format": "mopex"}, "not in the format 'mopex'"),
        ("date,q\n2001-01-13,1", {"format": "excel"}, "not known.*'usgs'"),
    ],
)  # fmt: skip
def test_faults_are_named(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_format_can_be_forced_or_turned_off(read, tmp_path, capsys):
    assert read("A1 2001 1 13 1.5 A\nA1 2001 1 14 2.5 A", format="camels").units == "ft3 s-1"
    camels = "01022500 2001 1 13 1.5 A\n01022500 2001 1 14 2.5 A"
    assert "units" not in read(camels, format="table").attrs
    assert main(["analyze", str(tmp_path / "river.txt"), "--format", "mopex"]) == 1
    assert "not in the format 'mopex'" in capsys.readouterr().err


def test_the_sheets_of_a_workbook():
    path = FOLDER / "workbook_with_annual_sheet.xlsx"
    with pytest.warns(UserWarning, match="sheet '(Intervening|Annual).* was left out"):
        assert xn.open_gauges(path).station.values.tolist() == ["00000010", "00000020"]
    assert xn.open_gauges(path, sheet="InterveningNaturalFlow")[0, 0] == 3018
    with pytest.raises(ValueError, match=r"not one of its sheets.*TotalNaturalFlow"):
        xn.open_gauges(path, sheet="Total")


@pytest.mark.parametrize(
    ("heading", "first", "reason"),
    [("Year", 2001, "sheet="), ("Water year", 2001, "sheet="), ("Date", 36904, "day numbers")],
)
def test_a_sheet_without_days_is_left_out(tmp_path, heading, first, reason):
    book = openpyxl.Workbook()
    book.active.title = "Other"
    for row in ([heading, "Flow"], *([first + k, k + 0.5] for k in range(3))):
        book.active.append(row)
    daily = book.create_sheet("Daily")
    for row in (["Date", "Flow"], *([datetime.date(2001, 1, day), day] for day in (1, 2, 3))):
        daily.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(UserWarning, match=f"'Other' was left out.*{reason}"):
        np.testing.assert_array_equal(xn.open_gauges(tmp_path / "book.xlsx"), [[1, 2, 3]])


def test_raven_stamps_a_day_at_its_end(read):
    rows = [f"{k},2001-01-{13 + k},00:00:00,0.5,{k}.5,{k}.25" for k in range(4)]
    header = "time,date,hour,precip [mm/day],Alder [m3/s],Alder (observed) [m3/s]"
    with pytest.warns(UserWarning, match="simulated"):
        q = read("\n".join([header, *rows]))
    assert q.sel(time="2001-01-13").item() == 1.25
    assert q.sizes["time"] == 3


@pytest.mark.parametrize(("code", "units"), [("30208", "m3 s-1"), ("72137", "ft3 s-1")])
def test_the_other_parameters_of_flow_of_the_usgs(read, code, units):
    rows = "\nUSGS\t01000000\t2001-01-13\t1.5\tA\nUSGS\t01000000\t2001-01-14\t2.5\tA"
    rdb = read(f"agency_cd\tsite_no\tdatetime\t7_{code}_00003\t7_{code}_00003_cd{rows}")
    api = read(f"monitoring_location_id,parameter_code,time,value\nUSGS-01,{code},2001-01-13,1.5")
    assert (rdb.units, api.units, rdb[0, 0], api[0, 0]) == (units, units, 1.5, 1.5)


def test_imgw_has_its_own_encoding_and_units(tmp_path):
    row = '" 150000001","ŹRÓDŁO","Wisła (2)","2016","{:02}","{}",100,{},99.9,"{}"\n'
    text = row.format(2, 31, 2.5, 12) + row.format(3, "01", 99999.999, 1) + row.format(4, 29, 3, 2)
    (tmp_path / "codz.csv").write_bytes(text.encode("cp1250"))
    q = xn.open_gauges(tmp_path / "codz.csv", units="l/s").dropna("time")
    assert q.indexes["time"].strftime("%Y-%m-%d").tolist() == ["2015-12-31", "2016-02-29"]
    assert q.values.tolist() == [[2500, 3000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SWAT\n\n  RCH  GIS  MON  AREAkm2 FLOW_OUTcms\nREACH 1 0 1 0.1E+03 0.2E+01", "file.cio"),
        (
            "Stationsnamn;Stationsnummer;Nät\nAlby;7;SMHI\n\nParameternamn;Beskrivning;Enhet\n"
            "Vattendragstemperatur;dygn;°C\n\nDatum;Värde;Kvalitet\n2001-01-13;1.5;G",
            "not flows",
        ),
    ],
)
def test_what_is_not_read_says_why(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "litres"),
    [("Flow (mgd)", 43.8126), ("Flow (imperial mgd)", 52.6168), ("Flow MGD (Imp.)", 52.6168)],
)
def test_gallons_are_those_stated(read, heading, litres):
    q = read(f"date,{heading}\n2001-01-13,1\n2001-01-14,2", units="l/s")
    assert q[0, 0] == pytest.approx(litres, 1e-5)


def test_hawaiian_summer_time(read):
    rows = ["01:00\tHDT\t1", "01:30\tHDT\t2", "01:00\tHST\t3", "01:30\tHST\t4"]
    q = read("datetime\ttz_cd\tflow\n" + "\n".join(f"2020-11-01 {row}" for row in rows))
    assert q.values.tolist() == [[1, 2, 3, 4]]
