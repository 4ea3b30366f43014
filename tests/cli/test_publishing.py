"""The command's output destroys nothing, whatever happens at its path during a run."""

import errno
import json
import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fsspec
import numpy as np
import psutil
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem

from xhydro_nqt.cli import main, store
from xhydro_nqt.cli.kinds import ZARR
from xhydro_nqt.cli.publishing import PREVIOUS, Destination

from ..synthetic import rivers
from .stores import write_groups

OURS = {".zattrs": b'{"store_format": 1}'}
OLD = OURS | {".zgroup": b"old", "a/0": b"old", "only_old/0": b"old"}
NEW = OURS | {".zgroup": b"new", "a/0": b"new", "b/0": b"new"}
NOTES = {"notes.txt": b"mine"}


@pytest.fixture
def memory():
    yield "memory://publishing/run[1]"
    MemoryFileSystem.store.clear()
    MemoryFileSystem.pseudo_dirs[:] = [""]


def no_hard_links(*paths, **options):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.fixture(params=["disk", "disk without hard links", "objects"])
def folder(request, tmp_path, monkeypatch):
    if request.param == "objects":
        return request.getfixturevalue("memory")
    if request.param != "disk":
        monkeypatch.setattr(os, "link", no_hard_links)
    return str(tmp_path.resolve())


def write(url, contents):
    files, path = fsspec.url_to_fs(url)
    for name, value in contents.items():
        if "://" not in url:
            Path(path, name).parent.mkdir(parents=True, exist_ok=True)
        files.pipe_file(f"{path}/{name}", value)


def read(url):
    files, path = fsspec.url_to_fs(url)
    files.invalidate_cache()
    return {name.removeprefix(f"{path}/"): files.cat_file(name) for name in files.find(path)}


def listed(url):
    return sorted({name.split("/")[0] for name in read(url)})


def run(output, overwrite=False, meanwhile=lambda: None, contents=NEW):
    with Destination(output, ZARR, [], overwrite).store_draft() as (draft, _):
        write(draft, contents)
        meanwhile()


def kept(error):
    return str(error).split("is kept at ")[1].strip()


@pytest.mark.parametrize(("overwrite", "other"), [(False, NOTES), (False, OLD), (True, NOTES)])
def test_what_appears_during_a_run_stays_and_so_does_the_result(
    folder, overwrite, other, monkeypatch
):
    output = f"{folder}/out.zarr"
    with pytest.raises(OSError, match="is kept at") as refusal:
        run(output, overwrite, lambda: write(output, other))
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    with pytest.raises(FileExistsError):
        run(output)  # a later run, which clears up first
    assert read(output) == other
    assert read(kept(refusal.value)) == NEW
    assert len(listed(folder)) == 2


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("links", [False, True])
@pytest.mark.parametrize("name", ["out.zarr", "out.zarr/notes.txt"])
def test_what_appears_after_the_last_look_stays(tmp_path, monkeypatch, overwrite, links, name):
    def appear():
        monkeypatch.setattr(Destination, "_check", lambda *args: None)
        write(str(tmp_path), {name: b"mine"})

    if not links:
        monkeypatch.setattr(os, "link", no_hard_links)
    with pytest.raises(OSError, match="is kept at") as refusal:
        run(str(tmp_path / "out.zarr"), overwrite, appear)
    assert (tmp_path / name).read_bytes() == b"mine"
    assert read(kept(refusal.value)) == NEW
    assert len(os.listdir(tmp_path)) == 2


def test_of_simultaneous_runs_one_wins_and_none_is_lost(folder):
    output, ready = f"{folder}/out.zarr", threading.Barrier(4, timeout=60)
    results = [dict.fromkeys(NEW, bytes([i])) for i in range(4)]
    destinations = [Destination(output, ZARR, [], False) for _ in results]

    def race(destination, contents):
        try:
            with destination.store_draft() as (draft, _):
                write(draft, contents)
                ready.wait()
        except OSError as refusal:
            return kept(refusal)
        return output

    with ThreadPoolExecutor(4) as pool:
        names = list(pool.map(race, destinations, results))
    assert names.count(output) == 1
    assert [read(name) for name in names] == results
    assert len(listed(folder)) == 4


@pytest.mark.parametrize("name", ["out[1].zarr", "out?.zarr", "out*.zarr"])
def test_an_output_is_no_pattern(folder, name):
    write(f"{folder}/out1.zarr", OLD)
    run(f"{folder}/{name}", contents=OLD)
    run(f"{folder}/{name}", overwrite=True)
    assert read(f"{folder}/out1.zarr") == OLD
    assert read(f"{folder}/{name}") == NEW
    assert listed(folder) == sorted(["out1.zarr", name])


@pytest.mark.slow
@pytest.mark.parametrize("zarr_format", ["2", "3"])
def test_not_even_zarr_expands_the_output(memory, tmp_path, monkeypatch, zarr_format):
    expanded = []
    monkeypatch.setattr(MemoryFileSystem, "expand_path", lambda _, p, **k: expanded.append(p) or [])
    rivers(2, 4).to_netcdf(tmp_path / "in.nc")
    command = ["analyze", str(tmp_path / "in.nc"), "-o", f"{memory}/out[1].zarr", "--overwrite"]
    assert [main([*command, "--zarr-format", zarr_format]) for _ in range(2)] == [0, 0]
    assert not expanded
    assert listed(memory) == ["out[1].zarr"]


@pytest.mark.parametrize("other", [{}, NOTES])
def test_what_a_killed_run_set_aside_comes_back(folder, monkeypatch, other):
    output = f"{folder}/out.zarr"
    draft = f"{folder}/{Destination(output, ZARR, [], True)._prefix}1-abcd"
    write(draft, NEW)
    write(draft + PREVIOUS, OLD)
    write(output, other)
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    if other:
        with pytest.warns(UserWarning, match="is now at") as said, pytest.raises(FileExistsError):
            run(output)
        assert read(str(said[0].message).split("is now at ")[1]) == OLD
    else:
        Destination(output, ZARR, [], True)
    assert read(output) == (other or OLD)
    assert len(listed(folder)) == 1 + len(other)


class Killed(BaseException):
    pass


@pytest.mark.parametrize("step", range(18))
def test_a_run_killed_at_any_step_of_the_copy_leaves_a_whole_store(memory, monkeypatch, step):
    output, steps = f"{memory}/out.zarr", iter(range(step))
    write(output, OLD)

    def mortal(request):
        def until_killed(*args):
            if next(steps, None) is None:
                raise Killed
            request(*args)

        return until_killed

    with monkeypatch.context() as patch:
        for name in ("cp_file", "rm_file"):
            patch.setattr(MemoryFileSystem, name, mortal(getattr(MemoryFileSystem, name)))
        with pytest.raises(Killed):
            run(output, overwrite=True)
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: False)
    Destination(output, ZARR, [], True)
    assert read(output) == (OLD if step < 12 else NEW)  # four files: saved, removed, copied
    assert listed(memory) == ["out.zarr"]


def test_the_command_fails_and_names_the_kept_result(tmp_path, monkeypatch, capsys):
    output, finish = str(tmp_path / "out.zarr"), store.finish
    monkeypatch.setattr(store, "finish", lambda *args: (finish(*args), write(output, NOTES)))
    assert main(["analyze", "-o", output]) == 1
    printed = capsys.readouterr()
    assert "wrote" not in printed.out
    assert read(output) == NOTES
    assert xr.open_zarr(kept(printed.err), group="model").sizes["station"] == 4


def absent_chunks(path):
    """By how many chunks each array of a Zarr 2 store falls short, where it does."""
    short = {}
    for file in Path(path).rglob(".zarray"):
        array = json.loads(file.read_text())
        count = math.prod(map(math.ceil, np.divide(array["shape"], array["chunks"])))
        short[file.parent] = count - len(list(file.parent.glob("[0-9]*")))
    assert short
    return {name: count for name, count in short.items() if count}


@pytest.mark.parametrize("lazy", [False, True])
def test_chunks_of_zeros_are_written_and_not_masked(tmp_path, lazy):
    group = xr.Dataset({"status": ("station", np.int8([0, 0, 0, 3])), "count": 0}, {"slot": [0]})
    group = group.assign(zeros=(("station", "day"), np.zeros((4, 99), int)))
    write_groups(tmp_path, {"g": group.chunk(2) if lazy else group}, 2)
    assert not absent_chunks(tmp_path)
    opened = xr.open_zarr(tmp_path, group="g", consolidated=False)
    xr.testing.assert_identical(opened, group)
    assert opened.status.dtype == np.int8
