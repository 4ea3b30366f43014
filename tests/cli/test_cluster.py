"""Every lazy function, and the command, on separate worker processes."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter

import dask
import distributed
import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr

import xhydro_nqt as xn
from xhydro_nqt.cli import main

from ..conventions.table import CASES, GENERATORS, MODELS, as_dataset, assert_same
from ..synthetic import rivers

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    """CI runs this file first, so the workers find a cold compile cache, and race to fill it."""
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as local:
        yield local


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        yield connected


@pytest.fixture
def archive(tmp_path):
    rivers(6, 12).chunk(station=3, time=1000).to_zarr(tmp_path / "in.zarr", zarr_format=2)
    return tmp_path / "in.zarr"


def with_a_gap(q):
    return q.where(q.time.dt.year != 1985)


def renamed(q):
    return q.assign_coords(station=q.station + " upstream")


CALLS = [(case.name, case.call) for case in CASES]
CALLS += [
    (name, lambda q, n=name, f=fit: getattr(f(q), n.split()[0]).simulate(3, realizations=2, seed=1))
    for name, fit in GENERATORS.items()
]
CALLS += [
    ("compare", lambda q: xn.compare(q, q.copy(data=q.data * 2))),
    ("fdc.series", lambda q: q.fdc.fit().fdc.series(q[:2].reset_coords(drop=True))),
    ("pnqt.infill", lambda q: with_a_gap(q).pnqt.infill(renamed(q))[["q", "nse", "status"]]),
]


# All calls take one route onto dask, so a few of different shapes stand for them.
STREAMED = {
    "compare",
    "fdc.fit",
    "fdc.high_flow",
    "fdc.series",
    "pnqt",
    "pnqt.forecast",
    "pnqt.infill",
    "pnqt.inverse",
    "pnqt.postprocess",
    "pnqt.transform",
    "reservoir.operate storage",
    "seasonality.timing",
    "shotnoise",
    "shotnoise.separate",
    "signatures",
}


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(call, id=name, marks=() if name == "pnqt.transform" else pytest.mark.slow)
        for name, call in CALLS
        if name in STREAMED
    ],
)
def test_a_lazy_function_streams_to_zarr(client, archive, tmp_path, call):
    q = xr.open_zarr(archive).q
    result = as_dataset(call(q))
    # Deferred, since that is the harder way: a peer-to-peer rechunk would break it.
    result.to_zarr(tmp_path / "out.zarr", zarr_format=2, compute=False).compute()
    with dask.config.set(scheduler="synchronous"):
        assert_same(xr.open_zarr(tmp_path / "out.zarr", decode_timedelta=False), call(q.compute()))


WHOLE_RESULTS = [
    *CALLS,
    *((kind.name, kind.fit) for kind in MODELS),
    ("screen", xn.screen),
    ("signatures of peaks", lambda q: xn.signatures(q.fdc.annual(0).rename("peak"))),
    ("whole infill", lambda q: with_a_gap(q).pnqt.infill(renamed(q))),
    ("scenarios", lambda q: q.pnqt.fit_generator().pnqt.scenario(persistence=[1, 2])),
]


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(c, id=n, marks=() if n == "signatures" else pytest.mark.slow)
        for n, c in WHOLE_RESULTS
    ],
)
def test_dasks_own_functions_compute_a_lazy_result(client, call):
    """They optimize a Dataset's variables together, which its own `compute` does not."""
    lazy = call(rivers(4, 12).chunk(station=2))
    (expected,) = dask.compute(lazy, scheduler="synchronous")
    xr.testing.assert_identical(client.compute(lazy).result(), expected)
    xr.testing.assert_identical(dask.persist(lazy)[0].compute(), expected)


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(client, tmp_path):
    q = rivers(120, 20)
    lazy = q.chunk(station=2).pnqt.transform(ties="random", seed=1)
    writing = client.compute(lazy.to_zarr(tmp_path, zarr_format=2, compute=False))
    victim = next(iter(client.run(os.getpid).values()))
    while not any(client.has_what().values()):
        time.sleep(0.01)
    os.kill(victim, signal.SIGKILL)
    writing.result()
    client.wait_for_workers(2)
    np.testing.assert_array_equal(xr.open_zarr(tmp_path).z, q.pnqt.transform(ties="random", seed=1))


@pytest.mark.parametrize(
    "option", ["--scheduler", pytest.param("--workers", marks=pytest.mark.slow)]
)
def test_the_command_on_a_cluster(cluster, archive, tmp_path, capsys, option):
    value = cluster.scheduler_address if option == "--scheduler" else "2"
    assert (
        main(["analyze", f"file://{archive}", "-o", str(tmp_path / "out.zarr"), option, value]) == 0
    )
    assert capsys.readouterr().out.startswith("pnqt: 6 of 6")
    found = xr.open_zarr(tmp_path / "out.zarr", group="scores").z
    np.testing.assert_array_equal(found, rivers(6, 12).pnqt.transform())
    assert (tmp_path / "out.zarr/model/status/0").exists()  # all zero, and written by a worker


@pytest.mark.slow
def test_workers_import_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "xarray.py").write_text("raise SystemExit")
    command = [sys.executable, "-P", "-m", "xhydro_nqt", "analyze", "--workers", "1"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert "4 of 4 stations ok" in run.stdout


def test_urls_and_odd_names():
    names = np.array(["007", "=1+1", "../x", "a\x1b[2Jb"], object)
    rivers(4, 6).assign_coords(station=names).to_zarr("memory://test/in.zarr", zarr_format=2)
    command = ["analyze", "memory://test/in.zarr", "-o", "memory://test/out.zarr"]
    assert [main(command), main(command), main([*command, "--overwrite"])] == [0, 1, 0]
    assert xr.open_zarr("memory://test/out.zarr", group="model").station.values.tolist() == list(
        names
    )
    files = fsspec.filesystem("memory")
    assert sorted(files.ls("/test", detail=False)) == ["/test/in.zarr", "/test/out.zarr"]
    files.rm("/test", recursive=True)


@pytest.mark.slow
def test_the_input_is_read_once_for_all_methods(archive, tmp_path, monkeypatch):
    reads, get = Counter(), zarr.storage.LocalStore.get

    async def counting(store, key, *args, **kwargs):
        reads[key] += key.startswith("q/") and key[-1].isdigit()
        return await get(store, key, *args, **kwargs)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", counting)
    assert (
        main(["analyze", str(archive), "-o", str(tmp_path / "out.zarr"), "--methods", "all"]) == 0
    )
    assert sorted(+reads) == [f"q/{i}.{j}" for i in range(2) for j in range(5)]
    assert max(reads.values()) == 1


@pytest.mark.slow
def test_a_killed_command_leaves_the_earlier_output(archive, tmp_path):
    output = tmp_path / "out.zarr"
    assert main(["analyze", str(archive), "-o", str(output)]) == 0
    arguments = ["analyze", "-o", str(output), "--overwrite", "--methods", "all"]
    with subprocess.Popen(
        [sys.executable, "-m", "xhydro_nqt", *arguments], stderr=subprocess.DEVNULL
    ) as run:
        while not list(tmp_path.glob(".out.zarr*/scores")) and run.poll() is None:
            time.sleep(0.01)
        run.kill()
    (draft,) = tmp_path.glob(".out.zarr*")
    assert "store_format" not in zarr.open_group(draft).attrs
    assert xr.open_zarr(output, group="model").sizes["station"] == 6
    assert main(arguments[:4]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.zarr", "out.zarr"]
