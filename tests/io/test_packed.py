import bz2
import gc
import gzip
import lzma
import pickle
import shutil
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest

import xhydro_nqt as xn
from xhydro_nqt.cli import main
from xhydro_nqt.io._sources import copies as _copies

TABLE = b"date,flow\n2024-01-13,1.5\n2024-01-14,2.5\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder, and give the one that takes the temporary copies."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    ("name", "packing"),
    [("a.csv.gz", gzip), ("a.csv.XZ", lzma), ("a.csv.bz2", bz2), ("a.csv", gzip)],
)
def test_a_compressed_table(tmp_path, scratch, name, packing):
    (tmp_path / name).write_bytes(packing.compress(TABLE))
    q = xn.open_gauges(name)
    assert q.station.values.tolist() == ["a"]
    assert q.values.tolist() == [[1.5, 2.5]]
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("url", "stations"),
    [
        ("g.zip", "abc"),
        ("zip://a.csv::g.zip", "a"),
        ("zip://more::g.zip", "bc"),
        ("zip://more/*.gz::g.zip", "c"),
        ("zip://*.csv::g*.zip", "ab"),
        ("zip://b.csv::zip://old.zip::g.zip", "b"),
    ],
)
def test_files_in_a_zip(tmp_path, url, stations):
    write_zip("old.zip", {"b.csv": TABLE})
    files = {"a.csv": TABLE, "more/b.csv": TABLE, "more/c.csv.gz": gzip.compress(TABLE)}
    others = {"README.txt": "hello", "__MACOSX/._a.csv": "\0", "map.pdf": "%PDF"}
    write_zip("g.zip", {**files, **others, "old.zip": (tmp_path / "old.zip").read_bytes()})
    q = xn.open_gauges(url)
    assert q.station.values.tolist() == list(stations)
    assert q.values.tolist() == [[1.5, 2.5]] * len(stations)


def test_a_folder_gives_its_zip_files_only_if_it_has_nothing_else(tmp_path):
    (tmp_path / "in").mkdir()
    write_zip("in/g.zip", {"a.csv": TABLE})
    assert xn.open_gauges("in").station.values.tolist() == ["a"]
    (tmp_path / "in/b.csv").write_bytes(TABLE)
    assert xn.open_gauges("in").station.values.tolist() == ["b"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["g.nc.gz", "g.zip", "root.zarr.zip", "folder.zip"])
def test_packed_netcdf_and_zarr_stay_lazy_and_can_be_pickled(tmp_path, delaware, name):
    q = delaware.isel(time=slice(50))
    q.to_netcdf("g.nc")
    q.to_zarr("g.zarr", zarr_format=2)
    (tmp_path / "g.nc.gz").write_bytes(gzip.compress((tmp_path / "g.nc").read_bytes()))
    write_zip("g.zip", {"g.nc": (tmp_path / "g.nc").read_bytes()})
    shutil.make_archive("root.zarr", "zip", "g.zarr")
    shutil.make_archive("folder", "zip", ".", "g.zarr")
    sent = pickle.dumps(xn.open_gauges(name))
    gc.collect()  # the first copy is gone
    found = pickle.loads(sent)
    assert found.chunks
    np.testing.assert_array_equal(found, q)


def test_a_workbook_is_no_archive_but_may_lie_in_one(tmp_path):
    pd.DataFrame({"date": ["2024-01-13", "2024-01-14"], "flow": [1.5, 2.5]}).to_excel(
        "a.xlsx", index=False
    )
    shutil.copy("a.xlsx", "download")
    write_zip("g.zip", {"a.xlsx": (tmp_path / "a.xlsx").read_bytes()})
    for name in ("download", "g.zip"):
        assert xn.open_gauges(name).values.tolist() == [[1.5, 2.5]]


@pytest.mark.parametrize("name", ["a.csv.gz", "a.csv.xz", "g.zip"])
def test_the_limit_for_tables_holds_after_unpacking(tmp_path, monkeypatch, name):
    monkeypatch.setattr(_copies, "MOST_BYTES", 10**6)
    large = TABLE + b"\n" * 2 * 10**6
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(large))
    (tmp_path / "a.csv.xz").write_bytes(lzma.compress(large, preset=0))
    write_zip("g.zip", {"a.csv": large})
    with pytest.raises(ValueError, match=f"{name}: it holds more than 1 MB, the limit for tables"):
        xn.open_gauges(name)


def test_unpacking_never_fills_the_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=10**5)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    (tmp_path / "g.nc.gz").write_bytes(gzip.compress(b"CDF\x01" + bytes(10**6)))
    with pytest.raises(ValueError, match="g.nc.gz: its copy would fill more than half"):
        xn.open_gauges("g.nc.gz")


def test_faulty_archives_are_refused_by_name(tmp_path):
    long = TABLE + b"# a footer\n" * 5000
    (tmp_path / "cut.gz").write_bytes(gzip.compress(long)[:-6])
    (tmp_path / "cut.xz").write_bytes(lzma.compress(long)[:-30])
    (tmp_path / "bad.bz2").write_bytes(bz2.compress(long)[:12] + bytes(200))
    write_zip("g.zip", {"a.csv": TABLE})
    (tmp_path / "cut.zip").write_bytes((tmp_path / "g.zip").read_bytes()[:-30])
    for name in ("cut.gz", "cut.xz", "bad.bz2", "cut.zip"):
        with pytest.raises(ValueError, match=f"{name}: it is a damaged or incomplete archive"):
            xn.open_gauges(name)
    with pytest.raises(FileNotFoundError, match="nothing named 'b.csv', only: a.csv"):
        xn.open_gauges("zip://b.csv::g.zip")
    for _ in range(6):
        long = gzip.compress(long)
    (tmp_path / "deep.gz").write_bytes(long)
    with pytest.raises(ValueError, match="packed more than 4 times"):
        xn.open_gauges("deep.gz")


def test_the_output_never_replaces_an_archive_that_is_read(tmp_path, capsys):
    (tmp_path / "out").mkdir()
    write_zip("out/g.zip", {"a.csv": TABLE})
    assert main(["analyze", "zip://a.csv::out/g.zip", "-o", "out", "--overwrite"]) == 1
    assert "overlaps the input" in capsys.readouterr().err


def test_a_zip_may_hold_absolute_names():
    write_zip("g.zip", {"/home/me/a.csv": TABLE})
    assert xn.open_gauges("g.zip").values.tolist() == [[1.5, 2.5]]


def test_two_zipped_stores_are_never_mixed_up(delaware):
    q = delaware.isel(time=slice(50))
    for factor in (1, 3):
        (factor * q).to_zarr(f"{factor}.zarr", zarr_format=2)
        shutil.make_archive(f"{factor}", "zip", f"{factor}.zarr")
    np.testing.assert_allclose(xn.open_gauges("3.zip") - xn.open_gauges("1.zip"), 2 * q, 1e-6)


def test_a_lost_archive_is_no_gap(tmp_path, delaware):
    delaware.isel(time=slice(50)).to_zarr("g.zarr", zarr_format=2)
    shutil.make_archive("g", "zip", "g.zarr")
    sent = pickle.dumps(xn.open_gauges("g.zip"))
    (tmp_path / "g.zip").unlink()
    with pytest.raises(FileNotFoundError, match="g.zip"):
        pickle.loads(sent).load()
