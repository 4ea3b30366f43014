"""What only shows beyond the lines from which a layout is taken, and repeated dates."""

import numpy as np
import pandas as pd
import pytest

import xhydro_nqt as xn
from xhydro_nqt.io._text import body

DAYS = pd.date_range("1990-01-01", periods=3000)


def flows(seed=0, stations=("0101", "0202", "0303")):
    values = np.random.default_rng(seed).lognormal(1, 1, (len(DAYS), len(stations))).round(2)
    return pd.DataFrame(values, DAYS.rename("date"), pd.Index(stations, name="station"))


def with_line(text, number, change):
    lines = text.splitlines()
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(body, "_LEAST_PIECE_BYTES", 10_000)


@pytest.mark.parametrize("seed", range(12))
def test_any_spelling_gives_the_same_flows(read, seed):
    rng, table = np.random.default_rng(seed), flows(seed)
    table = table.mask(rng.random(table.shape) < 0.05)
    table.iloc[: rng.integers(2500), 1] = np.nan
    sep, decimal = [(",", "."), (";", ","), ("\t", "."), (" ", "."), ("|", "."), ("\t", ",")][
        seed % 6
    ]
    written = table.stack().rename("flow").reset_index() if seed >= 6 else table.reset_index()
    text = written.to_csv(
        index=False,
        sep=sep,
        decimal=decimal,
        na_rep=rng.choice(["NA", "-999", "Ice"]),
        date_format=["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d"][seed % 5],
        lineterminator=rng.choice(["\n", "\r\n"]),
        quoting=int(rng.integers(2)),
    )
    q = read(f"Daily flows\n\n{text}\nEnd of data").sortby("station")
    assert q.station.values.tolist() == list(table)
    np.testing.assert_allclose(q.T, table, rtol=1e-15)


def test_one_odd_cell_is_read_and_another_is_named(read):
    text = with_line(flows().to_csv(), 1500, lambda line: line.rpartition(",")[0] + ",dry")
    text = with_line(text, 2222, lambda line: line.rpartition(",")[0] + ",3.1E")
    with pytest.warns(UserWarning, match=r"1 of its flows are text.*'3.1E' in line 2222"):
        q = read(text)
    expected = flows()
    expected.iloc[[1498, 2220], 2] = [0, np.nan]
    np.testing.assert_allclose(q.T, expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: "1996-02-30" + line[10:], "line 2222 has '1996-02-30'"),
        (lambda line: line + ",5", "line 2222 has more cells"),
        (lambda line: line.rpartition(",")[0] + ',"1,5"', "mix decimal marks"),
        (lambda line: "1990-01-01" + line[10:], r"line 2 and .* line 2222.*conflicts='last'"),
    ],
)
def test_a_fault_far_down_is_named(read, change, message):
    with pytest.raises(ValueError, match=message):
        read(with_line(flows().to_csv(), 2222, change))


def test_a_late_point_among_whole_numbers_may_group_thousands(read):
    text = with_line((flows() * 10).round().astype(int).to_csv(sep=";"), 2222, lambda s: s + ".250")
    with pytest.raises(ValueError, match="decimals or thousands"):
        read(text)


def test_a_stray_quote_swallows_no_rows(read):
    text = flows()[["0101"]].assign(remark="").to_csv()
    text = with_line(with_line(text, 700, lambda s: s + '"ice'), 703, lambda s: s + 'pipe of 6"')
    assert read(text).count() == len(DAYS)


@pytest.mark.parametrize("ending", ["csv", "nc"])
def test_the_later_file_revises_the_earlier(tmp_path, ending):
    old, new = flows(0).iloc[:2000], flows(1).iloc[1900:]
    paths = [tmp_path / f"{name}.{ending}" for name in ("b", "a")]
    for table, path in zip((old, new), paths, strict=True):
        table.to_csv(path) if ending == "csv" else table.stack().rename("q").to_xarray().to_netcdf(
            path
        )
    with pytest.raises(ValueError, match=r"disagree.*conflicts='last'"):
        xn.open_gauges(paths)
    np.testing.assert_allclose(xn.open_gauges(paths, conflicts="last").T, new.combine_first(old))


def test_the_later_row_revises_the_earlier(read):
    q = read("date,q\n2001-01-13,1\n2001-01-14,2\n2001-01-13,3\n2001-01-14,", conflicts="last")
    assert q.values.tolist() == [[3, 2]]


@pytest.mark.parametrize(
    "zone", ["Europe/Rome", "Europe/London", "America/Denver", "Australia/Sydney"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_wall_clocks_become_standard_time(read, zone, order):
    clock = pd.date_range("2021-01-01", "2022-12-01", freq="30min", tz=zone)
    series = pd.Series(
        np.arange(len(clock)) + 0.5, clock.tz_localize(None).rename("time"), name="q"
    )
    q = read(series[::order].to_csv())
    assert (np.diff(q.time) == np.timedelta64(30, "m")).all()
    assert q.time[0] == series.index[0] - clock[0].dst()
    np.testing.assert_array_equal(q[0], series)


def test_parquet_keeps_ids_and_gaps(tmp_path):
    table = flows().mask(flows() > 20)
    table.to_parquet(tmp_path / "wide.parquet")
    table.stack().rename("flow").to_frame().to_parquet(tmp_path / "long.parquet")
    for name in ("wide", "long"):
        q = xn.open_gauges(tmp_path / f"{name}.parquet").sortby("station")
        assert q.station.values.tolist() == list(table)
        np.testing.assert_allclose(q.T, table, rtol=1e-15)
