"""What the commands write is what the Python functions give."""

import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.cli import generators, main, output, store

from ..synthetic import rivers
from .test_publishing import memory  # noqa: F401

NAMES = ["007", "=cmd", "Rhône"]
DRAW = ["--years", "2", "--realizations", "3", "--seed", "5"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Three gauges of which one is empty, and their generator."""
    folder = tmp_path_factory.mktemp("gauges")
    q = rivers(3, 12).assign_coords(station=NAMES)
    q[2] = np.nan
    q.to_netcdf(folder / "in.nc")
    q.pnqt.fit_generator().to_netcdf(folder / "model.nc")
    q.pnqt.fit().to_netcdf(folder / "scores.nc")
    return folder, q


@pytest.fixture
def q(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in home[0].iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    return home[1]


@pytest.fixture
def model(q):
    return xr.load_dataset("model.nc")


def run(*words):
    assert main(list(words)) == 0


def test_analyze_writes_the_signatures_in_batches(q):
    run("analyze", "in.nc", "-o", "out.CSV", "--methods", "fdc", "--batch-size", "2")
    found, expected = pd.read_csv("out.CSV", dtype={"station": str}), xn.table(xn.signatures(q))
    assert found["station"].tolist() == ["007", "'=cmd", "Rhône"]
    assert found["status"].tolist() == expected["status"].tolist()
    assert found["first_date"][0] == str(q.time.values[0])[:10]
    numbers = expected.select_dtypes("number").astype(float)
    np.testing.assert_allclose(found[numbers.columns], numbers, rtol=1e-6)
    np.testing.assert_allclose(found["fdc flowing"], q.fdc.fit().p_flow, rtol=1e-6)


def test_a_netcdf_file_holds_what_the_store_does(q):
    for name in ("out.nc", "out.zarr"):
        run("analyze", "in.nc", "-o", name)
    with xr.open_datatree("out.nc") as file, xr.open_datatree("out.zarr", engine="zarr") as stored:
        xr.testing.assert_identical(file, stored)
        back = file["scores"].z.pnqt.inverse(file["model"].to_dataset())
        np.testing.assert_allclose(back, q)


def test_simulate_with_a_scenario_and_a_saved_model(q, model, capsys, memory):  # noqa: F811
    options = [*DRAW, "--uncertainty", "--mean-factor", "0.8", "--persistence", "2"]
    run("simulate", "in.nc", "-o", "a.zarr", "--save-model", f"{memory[:-3]}/m.nc", *options)
    assert "1 empty: Rhône" in capsys.readouterr().out
    run("simulate", "--model", f"{memory[:-3]}/m.nc", "-o", "b.nc", "--batch-size", "1", *options)
    changed = model.pnqt.scenario(mean=0.8, persistence=2)
    expected = changed.pnqt.simulate(2, realizations=3, uncertainty=True, seed=5)
    for found in (xr.open_zarr("a.zarr").q, xr.load_dataarray("b.nc")):
        xr.testing.assert_equal(found, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "package", "fitting"),
    [(["--independent"], xn.pnqt, {"joint": False}), (["--generator", "rank"], xn.seasonality, {})],
)
def test_independent_stations_are_fitted_in_batches(q, capsys, options, package, fitting):
    outputs = ["-o", "out.nc", "--save-model", "m.zarr", "--batch-size", "2"]
    run("simulate", "in.nc", *outputs, *options, *DRAW)
    assert "do not add" in capsys.readouterr().out
    found = xr.load_dataarray("out.nc")
    run("simulate", "--model", "m.zarr", "-o", "again.nc", *DRAW)
    xr.testing.assert_equal(xr.load_dataarray("again.nc"), found)
    for model in (package.fit_generator(q, **fitting), xr.open_zarr("m.zarr").load()):
        np.testing.assert_array_equal(found, package.simulate(model, 2, realizations=3, seed=5))


def test_monthly_means_are_simulated(q):
    run("simulate", "in.nc", "--monthly", "--generator", "arma", "-o", "out.nc", *DRAW)
    model = q.resample(time="MS").mean().pnqt.fit_generator(process="arma")
    expected = model.pnqt.simulate(2, realizations=3, seed=5)
    np.testing.assert_allclose(xr.load_dataarray("out.nc"), expected, rtol=1e-6)


def test_no_file_is_written_without_any_flows(q, capsys):
    q[:, :500].to_netcdf("short.nc")
    assert main(["simulate", "short.nc", "--years", "1", "-o", "out.csv"]) == 1
    assert "empty or too short" in capsys.readouterr().err
    assert not [name for name in os.listdir() if "out.csv" in name]


def test_the_printed_seed_repeats_a_csv_file_that_open_gauges_reads(model, capsys):
    run("simulate", "--model", "model.nc", "--years", "2", "--start", "2500", "-o", "out.csv")
    seed = int(capsys.readouterr().out.split("--seed ")[1].split()[0])
    expected = model.pnqt.simulate(2, seed=seed, start=2500).sel(station="007", realization=0)
    found = xn.open_gauges("out.csv").sel(station="007")
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    np.testing.assert_array_equal(found.time.dt.dayofyear, expected.time.dt.dayofyear)
    assert found.units == expected.units


@pytest.mark.parametrize("cells", [1000, 5000])
def test_a_workbook_keeps_names_as_text(model, monkeypatch, cells):
    monkeypatch.setattr(output, "_CELLS_AT_A_TIME", cells)
    run("simulate", "--model", "model.nc", "-o", "out.xlsx", *DRAW)
    headings = next(openpyxl.load_workbook("out.xlsx").active.rows)
    assert [cell.value.split()[0] for cell in headings] == ["realization", "time", *NAMES]
    assert {cell.data_type for cell in headings} == {"s"}
    expected = model.pnqt.simulate(2, realizations=3, seed=5).stack(row=["realization", "time"])
    found = pd.read_excel("out.xlsx", index_col=[0, 1])
    assert found.index.tolist() == expected.indexes["row"].tolist()
    np.testing.assert_allclose(found.T, expected, rtol=1e-14)


def test_a_model_of_one_series_simulates(model):
    model.isel(station=0).to_netcdf("one.nc")
    run("simulate", "--model", "one.nc", "-o", "out.nc", *DRAW)
    expected = model.pnqt.simulate(2, realizations=3, seed=5)[:1]
    xr.testing.assert_equal(xr.load_dataarray("out.nc"), expected)


def test_an_outlook_sees_nothing_after_its_issue(q, capsys):
    year = int(q.time.dt.year[-1])
    issued, known = f"{year - 1}-12-20", q.sel(time=slice(f"{year - 1}-12-20"))
    run("outlook", "in.nc", "--issued", issued, "--seed", "5", "--traces", "-o", "out.nc")
    found = xr.load_dataset("out.nc")
    traces = known.pnqt.fit_generator().pnqt.forecast(known, 30, realizations=200, seed=5)
    np.testing.assert_array_equal(found.q, traces)
    np.testing.assert_array_equal(found.drought_index, known.pnqt.drought_class().drought_index)
    assert found.status.values.tolist() == [0, 0, 1]

    printed = capsys.readouterr().out
    assert f"21 Dec {year - 1} to 19 Jan {year}" in printed
    row = next(line for line in printed.splitlines() if line.startswith("007")).split()
    first = int(q.time.dt.year[0])
    past = [q[0].sel(time=slice(f"{y}-12-21", f"{y + 1}-01-19")) for y in range(first, year - 1)]
    usual = np.median([flows.mean() for flows in past if len(flows) == 30])
    band = np.quantile(traces[0].mean("time"), [0.1, 0.5, 0.9])
    np.testing.assert_allclose([float(word) for word in row[3:7]], [*band, usual], atol=5e-4)


def test_an_outlook_from_a_saved_model_and_a_few_days(q, model, capsys):
    recent = q.isel(station=[1, 0], time=slice(-10, -5))
    recent.to_netcdf("recent.nc")
    model.drop_encoding().assign_coords(station=np.array(NAMES, object)).to_zarr(
        "model.zarr", zarr_format=2
    )
    run("outlook", "recent.nc", "--model", "model.zarr", "--seed", "5", "-o", "out.xlsx")
    assert "no drought index" in capsys.readouterr().out
    found = pd.read_excel("out.xlsx", "results", dtype={"station": str})
    assert found["station"].unique().tolist() == ["=cmd", "007"]
    traces = model.pnqt.forecast(recent, 30, realizations=200, seed=5)
    upper = found.filter(like="quantile 0.9 ").squeeze()
    np.testing.assert_allclose(upper, traces.quantile(0.9, "realization").values.ravel())


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate --model scores.nc", "cannot simulate"),
        ("simulate --model in.nc", "holds no model"),
        ("simulate in.nc --model model.nc", "not both"),
        ("simulate --model model.nc -o model.nc --overwrite", "overlaps the input"),
        ("simulate in.nc -o x.nc --save-model x.nc", "overlap"),
        ("simulate in.nc --save-model x.csv", "cannot hold a model"),
        ("simulate in.nc --generator rank --uncertainty", "need the generator"),
        ("simulate in.nc --years 3000 -o x.xlsx", "Excel takes 1,048,576"),
        ("simulate in.nc --start soon", "--start must"),
        ("simulate in.nc --years 999999999", "--years must"),
        ("outlook in.nc --reference 1066-1070", "but --reference holds 0 months of the input"),
        ("outlook --model model.nc", "give gauge files"),
        ("outlook in.nc --issued 1066-10-14", "--issued is"),
        ("analyze in.nc -o x.nc --resume", "--resume needs"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(q, capsys, command, message):
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert sorted(os.listdir()) == ["in.nc", "model.nc", "scores.nc"]


def test_a_joint_fit_that_cannot_fit_in_memory_is_refused(q, monkeypatch, capsys):
    monkeypatch.setattr(generators, "free_bytes", lambda: 1000)
    assert main(["simulate", "in.nc"]) == 1
    assert "--independent" in capsys.readouterr().err


def test_results_that_never_arrive_do_not_become_gaps(q, monkeypatch, capsys):
    monkeypatch.setattr(store, "write", lambda *args: None)
    assert main(["analyze", "in.nc", "-o", "out.nc"]) == 1
    assert "did not arrive" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["in.nc", "model.nc", "scores.nc"]
