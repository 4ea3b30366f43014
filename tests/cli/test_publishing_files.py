"""A single file is published with the promises of a store."""

import os
import tempfile
from contextlib import nullcontext

import psutil
import pytest

from xhydro_nqt.cli.kinds import CSV
from xhydro_nqt.cli.publishing import PREVIOUS, Destination

from ..io.servers import isolate_from_aws, s3_server
from .test_publishing import folder, kept, memory, read, write  # noqa: F401

OLD, NEW = (f"time,a{os.linesep}2001-01-01,{flow}".encode("utf-8-sig") for flow in (1, 2))


@pytest.fixture
def place(folder, tmp_path_factory, monkeypatch):  # noqa: F811
    """A folder or a bucket. No test may leave a scratch folder behind."""
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield folder
    assert not os.listdir(scratch)


def run(output, overwrite=False, meanwhile=lambda: None):
    with Destination(output, CSV, [], overwrite).file_draft() as path:
        path.write_bytes(NEW)
        meanwhile()


def test_only_a_file_of_the_kind_is_replaced_and_only_if_asked(place):
    before = {"o[1].csv": OLD, "o1.csv": OLD, "folder.csv/a": OLD, "image.csv": b"\x89PNG\0"}
    write(place, before)
    with pytest.raises(FileExistsError, match="--overwrite"):
        run(f"{place}/o[1].csv")
    for name in ("folder.csv", "image.csv"):
        with pytest.raises(FileExistsError, match="not a CSV file"):
            run(f"{place}/{name}", overwrite=True)
    with pytest.raises(ValueError, match="overlaps"):
        Destination(f"{place}/o1.csv", CSV, [f"{place}/o1.csv"], True)
    run(f"{place}/o[1].csv", overwrite=True)
    assert read(place) == before | {"o[1].csv": NEW}


def test_a_failed_run_leaves_the_earlier_file(place):
    write(place, {"out.csv": OLD})
    with pytest.raises(ZeroDivisionError):
        run(f"{place}/out.csv", True, lambda: 1 / 0)
    assert read(place) == {"out.csv": OLD}


def test_a_killed_run_is_cleared_up(place, monkeypatch):
    write(place, {"out.csv": OLD})
    never_ended = Destination(f"{place}/out.csv", CSV, [], True).file_draft()
    never_ended.__enter__().write_bytes(NEW)
    assert len(read(place)) > 1
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    Destination(f"{place}/out.csv", CSV, [], True)
    assert read(place) == {"out.csv": OLD}


@pytest.mark.parametrize(("overwrite", "other"), [(False, "out.csv"), (True, "out.csv/notes")])
def test_a_file_whose_place_was_taken_is_kept_aside(place, overwrite, other):
    with pytest.raises(OSError, match="is kept at") as refusal:
        run(f"{place}/out.csv", overwrite, lambda: write(place, {other: OLD}))
    assert read(place) == {other: OLD, kept(refusal.value).rpartition("/")[2]: NEW}


def test_a_file_is_replaced_in_a_bucket(monkeypatch):
    s3fs = pytest.importorskip("s3fs")
    isolate_from_aws(monkeypatch)
    with s3_server() as server:
        options = {"endpoint_url": server.url, "key": "dummy", "secret": "dummy"}
        bucket = s3fs.S3FileSystem(**options, use_listings_cache=False)
        bucket.mkdir("tables")
        bucket.pipe_file("tables/out.csv", OLD)
        with Destination("s3://tables/out.csv", CSV, [], True, options).file_draft() as path:
            path.write_bytes(NEW)
        assert bucket.cat(bucket.find("tables")) == {"tables/out.csv": NEW}


@pytest.mark.parametrize("has_claimed", [False, True])
def test_a_file_that_a_killed_run_set_aside_is_not_lost(place, monkeypatch, has_claimed):
    draft = f"{Destination(f'{place}/out.csv', CSV, [], True)._prefix}1-abcd"
    write(place, {draft: NEW, draft + PREVIOUS: OLD} | ({"out.csv": b""} if has_claimed else {}))
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    with pytest.warns(UserWarning, match="is now at") if has_claimed else nullcontext():
        Destination(f"{place}/out.csv", CSV, [], True)
    (name,) = (name for name, content in read(place).items() if content == OLD)
    assert name.startswith("out.kept-" if has_claimed else "out.csv")
