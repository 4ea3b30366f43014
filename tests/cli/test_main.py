import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.cli import main, store

from ..synthetic import rivers


@pytest.fixture
def gauges(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    q = rivers(3, 12)
    q[1] = np.nan
    q.to_netcdf("gauges.nc")
    return q


@pytest.mark.slow
def test_module_runs_the_delaware_gauges():
    command = [sys.executable, "-W", "error", "-m", "xhydro_nqt", "analyze"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "4 of 4 stations ok" in run.stdout
    assert "01440000" in run.stdout
    assert "100%" in run.stderr


@pytest.mark.parametrize("zarr_format", ["2", "3"])
def test_store_opens_with_plain_xarray(gauges, capsys, zarr_format):
    assert main(["analyze", "gauges.nc", "-o", "out.zarr", "--zarr-format", zarr_format]) == 0
    assert "1 empty: 0002" in capsys.readouterr().out
    assert set(xr.open_datatree("out.zarr", engine="zarr")) == {"scores", "model", "validation"}
    z, model = (xr.open_zarr("out.zarr", group=name) for name in ("scores", "model"))
    assert z.station.values.tolist() == ["0001", "0002", "0003"]
    np.testing.assert_array_equal(z.z, gauges.pnqt.transform())
    np.testing.assert_allclose(z.z.pnqt.inverse(model), gauges)


def test_mopex(shared, tmp_path, capsys):
    assert main(["analyze", str(shared / "data/mopex.nc"), "-o", str(tmp_path / "o.zarr")]) == 0
    printed = capsys.readouterr().out
    assert "5 empty" in printed
    assert len(printed.splitlines()) < 15
    assert (xr.open_zarr(tmp_path / "o.zarr", group="model").status == 1).sum() == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.nc"], "absent.nc: no such file"),
        (["gauges.nc", "--variable", "flow"], "--variable='flow'"),
        (["gauges.nc", "-o", "notes"], "--overwrite"),
        (["gauges.nc", "-o", "notes", "--overwrite"], "not a Zarr store"),
        (["gauges.nc", "-o", "gauges.nc", "--overwrite"], "overlaps the input"),
        (["gauges.nc", "-o", "absent/out.zarr"], "does not exist"),
        (["damaged.nc", "-o", "out.zarr"], "damaged.nc"),
    ],
)
def test_a_mistake_gets_one_line(gauges, tmp_path, capsys, arguments, message):
    (tmp_path / "notes").write_text("keep")
    (tmp_path / "damaged.nc").write_bytes((tmp_path / "gauges.nc").read_bytes()[:3000])
    assert main(["analyze", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert sorted(p.name for p in tmp_path.iterdir()) == ["damaged.nc", "gauges.nc", "notes"]


def test_an_unknown_option_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "--fast"])
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize("count", ["0", "1025", "1e9", "9" * 5000], ids=lambda text: text[:4])
def test_workers_have_a_limit(capsys, count):
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "absent.nc", "--workers", count])
    assert "from 1 to 1024" in capsys.readouterr().err


@pytest.mark.slow
def test_a_failed_run_keeps_the_earlier_output(gauges, tmp_path, monkeypatch):
    def full_disk(*args):
        raise OSError(28, "No space left on device")

    assert main(["analyze", "gauges.nc", "-o", "out.zarr"]) == 0
    with monkeypatch.context() as patch:
        patch.setattr(store, "finish", full_disk)
        assert main(["analyze", "-o", "out.zarr", "--overwrite"]) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["gauges.nc", "out.zarr"]
    assert xr.open_zarr("out.zarr", group="model").sizes["station"] == 3
    assert main(["analyze", "-o", "out.zarr", "--overwrite"]) == 0
    assert xr.open_zarr("out.zarr", group="model").sizes["station"] == 4


@pytest.mark.slow
def test_further_methods(gauges, capsys):
    assert main(["analyze", "--methods", "all", "gauges.nc", "-o", "out.zarr"]) == 0
    assert "seasonality: 2 of 3" in capsys.readouterr().out
    stored = xr.open_zarr("out.zarr", group="seasonality/flood_model")
    expected = gauges.seasonality.fit_flood().seasonality.flood_quantile(100)
    np.testing.assert_allclose(stored.seasonality.flood_quantile(100), expected)
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "--methods", "pnqt,magic"])


def test_a_file_is_read_in_the_encoding_that_is_named(tmp_path, capsys):
    flows = rivers(2, 4).to_pandas().T.set_axis(["Łaba", "Odra"], axis=1)
    flows.to_csv(tmp_path / "in.csv", encoding="cp1250")
    command = ["analyze", str(tmp_path / "in.csv"), "--variable", "*", "--encoding", "cp1250"]
    assert main(command) == 0
    assert "Łaba" in capsys.readouterr().out
