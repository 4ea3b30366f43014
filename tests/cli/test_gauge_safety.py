"""The command never replaces, pollutes or mixes up gauge data, and shows no secret."""

import csv
import errno
import gzip
import io
import os
import subprocess
import sys

import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.cli import analyze, main
from xhydro_nqt.cli.kinds import CSV
from xhydro_nqt.cli.methods import METHODS, Results
from xhydro_nqt.cli.publishing import Destination
from xhydro_nqt.cli.stamps import Stamps
from xhydro_nqt.io._sources.secrets import shown

from ..io.servers import ftp_server, isolate_from_aws, s3_server
from ..synthetic import rivers
from .test_publishing import no_hard_links

Q = rivers(4, 11).reset_coords(drop=True).rename("q")


@pytest.fixture(autouse=True)
def gauges(tmp_path, monkeypatch):
    """A folder of gauge files, and a method that only counts, so that a run is quick."""

    def count(records):
        counts = records.given.count("time")
        return Results({"scores": records.given.to_dataset()}, {"values": counts}, 0 * counts)

    monkeypatch.setitem(METHODS, "pnqt", count)
    monkeypatch.chdir(tmp_path)
    isolate_from_aws(monkeypatch)
    os.mkdir("gauges")
    for q in Q:
        q.to_series().to_csv(f"gauges/{q.station.item()}.csv")


def simulate(*words):
    return main(["simulate", "--years", "1", *words])


@pytest.mark.parametrize("given", ["gauges", "gauges/", "gauges/*.csv", "g*/*", "**/*.csv", "link"])
def test_an_output_that_the_input_would_read_is_refused(given, capsys):
    os.symlink("gauges", "link")
    assert simulate(given, "-o", "gauges/synthetic.csv") == 1
    assert "the next time" in capsys.readouterr().err
    assert len(os.listdir("gauges")) == 4


def test_an_output_that_no_input_would_read_is_written():
    os.mkdir("gauges/results")
    assert main(["analyze", "gauges", "-o", "gauges/results/a.zarr"]) == 0
    assert main(["analyze", "gauges/*.csv", "-o", "gauges/a.zarr"]) == 0


def test_synthetic_flows_among_gauge_files_are_not_joined_to_them():
    assert simulate("gauges/0001.csv", "--start", "2100", "-o", "gauges/synthetic.csv") == 0
    with pytest.raises(ValueError, match=r"synthetic.csv is laid out as"):
        xn.open_gauges("gauges")


@pytest.mark.parametrize(
    "ending", ["csv", *(pytest.param(e, marks=pytest.mark.slow) for e in ("xlsx", "nc", "zarr"))]
)
def test_only_an_earlier_output_is_replaced(ending, capsys):
    save = {"csv": Q.T.to_pandas().to_csv, "xlsx": Q.T.to_pandas().to_excel, "nc": Q.to_netcdf}
    save.get(ending, lambda path: Q.to_zarr(path, zarr_format=2))(f"raw.{ending}")
    assert simulate("gauges", "-o", f"raw.{ending}", "--overwrite") == 1
    assert "that xhydro-nqt wrote" in capsys.readouterr().err
    assert xn.open_gauges(f"raw.{ending}").shape == Q.shape

    assert simulate("gauges", "-o", f"out.{ending}") == 0
    os.chmod(f"out.{ending}", 0o710)
    for command in ("outlook", "analyze", "simulate"):
        assert main([command, "gauges", "-o", f"out.{ending}", "--overwrite"]) == 0
    assert os.stat(f"out.{ending}").st_mode & 0o777 == 0o710


def test_another_name_of_an_input_is_an_overlap():
    """A disk that ignores case gives one file two names, as a hard link does."""
    os.link("gauges/0001.csv", "Other.csv")
    with pytest.raises(ValueError, match="overlaps"):
        Destination("Other.csv", CSV, ["gauges/0001.csv"], True)


def test_a_mount_that_renames_only_to_free_names_is_overwritten(monkeypatch):
    def rename(source, target, rename=os.rename):
        if os.path.lexists(target):
            raise OSError(errno.EPERM, "Operation not permitted")
        rename(source, target)

    monkeypatch.setattr(os, "link", no_hard_links)
    monkeypatch.setattr(os, "rename", rename)
    for _ in range(2):
        assert simulate("gauges", "-o", "out.csv", "--overwrite") == 0
    assert sorted(os.listdir()) == ["gauges", "out.csv"]


def test_an_earlier_output_that_cannot_move_back_is_named(monkeypatch, capsys):
    def rename(source, target, rename=os.rename):
        if not target.endswith("-previous"):
            raise OSError(errno.EIO, "Input/output error")
        rename(source, target)

    assert simulate("gauges", "-o", "out.csv") == 0
    monkeypatch.setattr(os, "link", no_hard_links)
    monkeypatch.setattr(os, "rename", rename)
    assert simulate("gauges", "-o", "out.csv", "--overwrite") == 1
    (earlier,) = (name for name in os.listdir() if name.endswith("-previous"))
    assert earlier in capsys.readouterr().err


def test_a_change_behind_a_link_during_the_run_publishes_nothing(monkeypatch, capsys):
    Q.chunk(station=1).to_zarr("in.zarr", zarr_format=2)
    os.rename("in.zarr/q", "elsewhere")
    os.symlink("../elsewhere", "in.zarr/q")

    def revise_then(rows, summary_rows=analyze._summary_rows):
        (2 * Q).chunk(station=1).to_dataset().drop_vars(Q.coords).to_zarr("in.zarr", mode="r+")
        return summary_rows(rows)

    monkeypatch.setattr(analyze, "_summary_rows", revise_then)
    assert main(["analyze", "in.zarr", "-o", "out.zarr", "--batch-size", "1"]) == 1
    assert "changed during the run" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["elsewhere", "gauges", "in.zarr"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_an_ftp_server_takes_outputs_and_shows_changes(tmp_path):
    Q.to_netcdf("in.nc")
    with ftp_server(tmp_path) as url:
        for name in ("out.zarr", "out.zarr", "out.nc"):
            assert main(["analyze", f"{url}/in.nc", "-o", f"{url}/{name}", "--overwrite"]) == 0
        stamps = Stamps([f"{url}/in.nc"], None)
        os.utime("in.nc", (0, 0))
        with pytest.raises(OSError, match="changed"):
            stamps.require_unchanged()
    assert (xr.open_zarr("out.zarr", group="scores").q.values == Q.values).all()
    assert sorted(os.listdir()) == ["gauges", "in.nc", "out.nc", "out.zarr"]


@pytest.mark.slow
def test_an_empty_folder_of_a_bucket_is_overwritten_under_an_alias():
    s3fs = pytest.importorskip("s3fs")
    with s3_server() as server:
        options = {"endpoint_url": server.url, "key": "dummy", "secret": "dummy"}
        bucket = s3fs.S3FileSystem(**options, use_listings_cache=False)
        bucket.mkdir("aliased")
        bucket.call_s3("put_object", Bucket="aliased", Key="out.zarr/", Body=b"")
        flags = ["--overwrite", "--storage-options", *(f"s3.{k}={v}" for k, v in options.items())]
        assert main(["analyze", "gauges", "-o", "s3a://aliased/out.zarr", *flags]) == 0
        assert bucket.exists("aliased/out.zarr/scores/q/0.0")


@pytest.mark.parametrize(
    ("url", "name"),
    [
        ("https://h/api/3f9a8c71d2e04b6a9c55/flows.csv", "https://h/api/(hidden)/flows.csv"),
        ("https://h/token/abcdefgh/flows.csv", "https://h/token/(hidden)/flows.csv"),
        ("https://h/s/Xk7pQ2mZ9vLw.csv", "https://h/s/(hidden).csv"),
        ("https://h/v2/01022500_streamflow_qc.txt", None),
        ("https://h/FlatBrookNearFlatbrookville/USGS01440000.csv", None),
        ("abfs://flows@account.dfs.core.windows.net/a.zarr", None),
    ],
)
def test_tokens_are_hidden_and_names_are_not(url, name):
    assert shown(url) == (name or url)


@pytest.mark.parametrize(
    "words", ["analyze --storage_options secret=hush", "analyze --x=hush", "secret=hush analyze"]
)
def test_a_mistyped_flag_echoes_no_value(words, capsys):
    with pytest.raises(SystemExit):
        main(words.split())
    assert "hush" not in capsys.readouterr().err


@pytest.mark.slow
def test_odd_ids_break_neither_a_console_nor_a_spreadsheet(monkeypatch):
    Q[:2].assign_coords(station=["Łaba", "a;=1"]).to_netcdf("odd.nc")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    for command in ("simulate", "analyze"):
        assert main([command, "odd.nc", "-o", f"{command}.csv"]) == 0
        with open(f"{command}.csv", encoding="utf-8-sig") as file:
            assert not any(
                c.startswith("=") for row in csv.reader(file, delimiter=";") for c in row
            )
    with open("analyze.csv", encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)] == ["station", "Łaba", "a;=1"]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_what_is_too_large_is_refused_under_a_cap():
    with gzip.open("blank.gz", "wb", compresslevel=1) as file:
        file.writelines([b"\n" * 10**7] * 12)
    script = """
import psutil, resource
from xhydro_nqt.cli import main
cap = psutil.Process().memory_info().vms + 600 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
main("analyze blank.gz".split())
main("simulate --years 200000 --realizations 2000000".split())
main("outlook --realizations 2000000 --steps 365".split())
"""
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=90, env=env)
    assert run.stderr.count(b"limit") == 3, run.stderr
