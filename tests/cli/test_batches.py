"""The command takes stations in batches, and a run that ended early goes on from them."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import dask.array
import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.cli import engine, main, resume, store
from xhydro_nqt.cli.methods import METHODS, Analysis, Results

from ..synthetic import rivers
from .test_publishing import listed, memory, read  # noqa: F401

COMMAND = ["analyze", "in.zarr", "--batch-size", "2"]
CLUSTER = SimpleNamespace(threads=2, spills=True)


@pytest.fixture
def q(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    q = rivers(5, 4).assign_coords(lat=("station", np.arange(5.0)))
    q[3] = np.nan
    q.chunk(station=2).to_zarr("in.zarr", zarr_format=2)
    # The reader would join so few stations into one chunk.
    monkeypatch.setattr(engine, "CHUNK_BYTES", 2 * 8 * (q.sizes["time"] + 366))
    return q


@pytest.fixture
def scores_only(monkeypatch):
    """Two arrays in place of dozens, for speed."""

    def transform(records):
        q = records.given
        counts = q.count("time")
        scores = q.pnqt.transform().to_dataset().assign(n=counts)
        return Results({"scores": scores}, {"values": counts}, 0 * counts)

    monkeypatch.setitem(METHODS, "pnqt", transform)


@pytest.fixture
def begun(monkeypatch):
    """The first station of each batch that has been computed."""
    starts, record = [], resume.Journal.record
    monkeypatch.setattr(
        resume.Journal, "record", lambda j, start, t: (starts.append(start), record(j, start, t))
    )
    return starts


def content(url):
    """A store's bytes. Some releases of zarr list the arrays of its index in any order."""
    files = read(url)
    return files | {".zmetadata": json.loads(files[".zmetadata"])}


def interrupt(output, monkeypatch, error=KeyboardInterrupt, release=True):
    """Run until the second batch is written, but not yet recorded."""
    record = resume.Journal.record

    def record_only_the_first(self, start, table):
        if start:
            raise error
        record(self, start, table)

    with monkeypatch.context() as patch:
        patch.setattr(resume.Journal, "record", record_only_the_first)
        if not release:
            patch.setattr(resume.Journal, "release", lambda self: None)
        return main([*COMMAND, "-o", output])


def test_batches_change_neither_the_store_nor_the_summary(q, capsys):
    printed = []
    for name, size in {"one.zarr": "5", "three.zarr": "2"}.items():
        options = ["--methods", "pnqt,fdc", "--batch-size", size]
        assert main(["analyze", "in.zarr", "-o", name, *options]) == 0
        printed.append(capsys.readouterr().out.replace(name, ""))
    assert printed[0] == printed[1]
    assert content(os.path.abspath("one.zarr")) == content(os.path.abspath("three.zarr"))
    assert sorted(os.listdir()) == ["in.zarr", "one.zarr", "three.zarr"]
    xr.testing.assert_equal(xr.open_zarr("three.zarr", group="scores").z, q.pnqt.transform())
    xr.testing.assert_equal(xr.open_zarr("three.zarr", group="fdc/model"), q.fdc.fit())


@pytest.mark.parametrize(("place", "error"), [("disk", KeyboardInterrupt), ("objects", OSError)])
@pytest.mark.usefixtures("scores_only")
def test_a_run_goes_on_and_gives_the_same_store(
    q, place, error, request, tmp_path, monkeypatch, begun, capsys
):
    folder = request.getfixturevalue("memory") if place == "objects" else str(tmp_path)
    assert main([*COMMAND, "-o", f"{folder}/whole.zarr"]) == 0
    summary = capsys.readouterr().out.replace("whole", "out")
    assert interrupt(f"{folder}/out.zarr", monkeypatch, error) in (1, 130)
    assert "run the same command again" in capsys.readouterr().err
    assert "out.zarr" not in listed(folder)
    begun.clear()
    assert main([*COMMAND, "-o", f"{folder}/out.zarr"]) == 0
    assert begun == [2, 4]
    assert capsys.readouterr().out == summary
    assert content(f"{folder}/out.zarr") == content(f"{folder}/whole.zarr")
    assert not [name for name in listed(folder) if name.startswith(".")]


@pytest.mark.slow
def test_a_run_that_was_killed_outright_goes_on(q, begun):
    script = f"""
import os, sys
from xhydro_nqt.cli import engine, resume
from xhydro_nqt.cli import main
engine.CHUNK_BYTES = {engine.CHUNK_BYTES}
record = resume.Journal.record
resume.Journal.record = lambda j, start, t: os._exit(9) if start == 4 else record(j, start, t)
main(sys.argv[1:])
"""
    command = [*COMMAND, "-o", "out.zarr"]
    assert subprocess.run([sys.executable, "-c", script, *command]).returncode == 9
    assert main(command) == 0
    assert begun == [4]
    xr.testing.assert_equal(xr.open_zarr("out.zarr", group="scores").z, q.pnqt.transform())
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]


@pytest.mark.slow
@pytest.mark.filterwarnings("default:the unfinished run")
@pytest.mark.parametrize("change", ["flows", "options", "lost chunk", "cut journal"])
@pytest.mark.usefixtures("scores_only")
def test_nothing_stale_is_resumed(q, change, monkeypatch, begun):
    interrupt("out.zarr", monkeypatch)
    options = ["--zarr-format", "3"] if change == "options" else []
    if change == "flows":
        q[0] = q[0].values[::-1]
        q.chunk(station=2).to_zarr("in.zarr", mode="r+")
    elif change == "lost chunk":
        for chunk in Path().glob(".out.zarr*/scores/z/0.0"):
            chunk.unlink()
    elif change == "cut journal":
        next(Path().glob(".out.zarr*/batch-0")).write_bytes(b"\x93NUM")
    begun.clear()
    assert main([*COMMAND, "-o", "out.zarr", *options, "--resume"]) == 0
    assert begun == [0, 2, 4]
    xr.testing.assert_equal(xr.open_zarr("out.zarr", group="scores").z, q.pnqt.transform())
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]


@pytest.mark.slow
@pytest.mark.filterwarnings("default:.*the unfinished run")
@pytest.mark.parametrize("doubt", ["another machine", "unlisted input"])
@pytest.mark.parametrize("flags", [[], ["--resume"]])
@pytest.mark.usefixtures("scores_only")
def test_in_doubt_the_user_decides(q, doubt, flags, monkeypatch, begun, capsys):
    if doubt == "unlisted input":
        monkeypatch.setattr("xhydro_nqt.cli.stamps._stamps", lambda address: {})
    interrupt("out.zarr", monkeypatch, release=doubt == "unlisted input")
    monkeypatch.setattr(socket, "gethostname", lambda: "elsewhere")
    begun.clear()
    assert main([*COMMAND, "-o", "out.zarr", *flags]) == 0
    assert begun == ([2, 4] if flags else [0, 2, 4])
    assert ("--resume" in capsys.readouterr().err) != bool(flags)


@pytest.mark.usefixtures("scores_only")
def test_a_run_that_is_going_on_is_left_alone(q, monkeypatch, begun):
    interrupt("out.zarr", monkeypatch, release=False)  # so it is still this process's
    before = {name: read(os.path.abspath(name)) for name in os.listdir()}
    begun.clear()
    assert main([*COMMAND, "-o", "out.zarr", "--resume"]) == 0
    assert begun == [0, 2, 4]
    assert {name: read(os.path.abspath(name)) for name in before} == before


@pytest.mark.usefixtures("scores_only")
def test_chunks_that_workers_wrote_elsewhere_are_missed(q, monkeypatch, capsys):
    monkeypatch.setattr(store, "write", lambda *arguments: None)
    assert main(["analyze", "in.zarr", "-o", "out.zarr"]) == 1
    assert "must share that folder" in capsys.readouterr().err
    assert os.listdir() == ["in.zarr"]


@pytest.mark.slow
def test_hours_are_averaged_only_where_no_result_changes_or_if_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = rivers(2, 3).reset_coords(drop=True)
    hours = xr.date_range(days.indexes["time"][0], periods=24 * days.sizes["time"], freq="h")
    values = np.repeat(days.values, 24, axis=1) * np.random.default_rng(0).uniform(1, 2, len(hours))
    q = xr.DataArray(values, {"station": days.station, "time": hours}, name="q")
    q.chunk(time=672).to_zarr("in.zarr", zarr_format=2)
    assert main(["analyze", "in.zarr", "-o", "out.zarr", "--daily"]) == 0
    means = days.copy(data=values.reshape(2, -1, 24).mean(-1))
    xr.testing.assert_allclose(xr.open_zarr("out.zarr", group="scores").z, means.pnqt.transform())
    for result in Analysis(q, ["seasonality"], daily=False).of(slice(2)).values():
        xr.testing.assert_equal(result.groups["seasonality/regime"], q.seasonality.regime())
        xr.testing.assert_equal(result.groups["seasonality/timing"], q.seasonality.timing())


def test_the_national_water_model_is_planned_in_small_graphs():
    hours = xr.date_range("1979-02-01 01:00", periods=367_439, freq="h")
    data = dask.array.empty((len(hours), 2_776_738), chunks=(672, 30_000), dtype=np.float32)
    q = xr.DataArray(data.T, {"time": hours}, ("station", "time"))
    analysis = Analysis(q, ["pnqt", "fdc"], daily=True)
    plan = engine.plan_batches(q, analysis.block, analysis.station_bytes, CLUSTER, None)
    assert (len(plan), plan.size, plan.block) == (93, 30_000, 250)  # each chunk is read once
    scores = analysis.of(next(plan.after(60_000)))["pnqt"].groups["scores"].z
    assert scores.shape == (30_000, 15_310)
    assert len(dask.optimize(scores.data)[0].dask) < 20_000

    hourly = Analysis(q, ["pnqt"], daily=False)
    with pytest.warns(UserWarning, match="read 11 times; --daily"):
        plan = engine.plan_batches(q, hourly.block, hourly.station_bytes, CLUSTER, None)
    assert plan.size * hourly.station_bytes < 2**32
