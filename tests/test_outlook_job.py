"""An agency's run: from a stored model and the last flows to classes, chances and storage."""

import numpy as np
import pandas as pd
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.cli import main

from .synthetic import no_compute


def test_a_dry_and_a_wet_morning(delaware, tmp_path):
    q = delaware.sel(station=["01434000", "01440000"])
    fitted = q.sel(time=slice("1970", "2010")).chunk(station=1)
    with no_compute():
        stored = {"model": fitted.pnqt.fit_generator(), "skill": fitted.pnqt.forecast_skill()}
    for name, result in stored.items():
        result.to_netcdf(tmp_path / f"{name}.nc")
    summers = fitted.sel(time=fitted.time.dt.month.isin([8, 9, 10])).compute()
    low, high = (summers.quantile(p, "time").drop_vars("quantile") for p in (0.05, 0.98))

    def morning(day):
        known = q.sel(time=slice(day))
        with xr.open_dataset(tmp_path / "model.nc", chunks={}) as model:
            with no_compute():
                traces = model.pnqt.forecast(known[:, -60:], 90, realizations=200, seed=1)
            traces = traces.compute()
        inflow = traces.sum("station", keep_attrs=True, skipna=False)
        run = xn.reservoir.operate(inflow, 600, 70, initial=100)
        first = (100 + (inflow[:, 0] - 70) * 0.0864).clip(max=600)
        np.testing.assert_allclose(run.storage.isel(time=0), first)
        return {
            "class": known.pnqt.drought_class(3).drought_class,
            "low": (traces.min("time") < low).mean("realization"),
            "high": (traces.max("time") > high).mean("realization"),
            "empty": (run.storage.min("time") <= 0).mean("realization"),
        }

    dry, wet = morning("1965-07-31"), morning("2013-07-31")  # both outside the fitted years
    assert (dry["class"] > 0).all()
    assert (wet["class"] == 0).all()
    assert (dry["low"] > 0.6).all()
    assert (wet["low"] < dry["low"] - 0.2).all()
    assert (wet["high"] > dry["high"]).all()
    assert dry["empty"] > wet["empty"] + 0.2
    skill = xr.load_dataset(tmp_path / "skill.nc").sel(month=7)
    assert skill.beats_climatology.dtype == bool
    assert skill.beats_climatology.sel(horizon=7).all()


def test_the_monthly_run_with_a_revised_a_silent_and_a_new_gauge(
    delaware, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    q = delaware.sel(time=slice("1995", "2016-10-31"))
    history, latest = q[:3, :-40], q[:, -60:].copy()
    latest[0, 5] *= 1.1
    latest[1, -25:] = np.nan
    history.pnqt.fit_generator().to_netcdf("model.nc")
    history.to_pandas().T.to_csv("history.csv")
    latest.to_pandas().T.to_csv("latest.csv")
    command = ["outlook", "history.csv", "latest.csv", "--model", "model.nc", "--units", "m3/s"]
    assert main(command) == 1
    assert "--conflicts" in capsys.readouterr().err

    assert main([*command, "--conflicts", "last", "--seed", "1", "-o", "out.xlsx"]) == 0
    printed = capsys.readouterr().out
    assert "(stale): 01438500 (to 2016-10-06)" in printed
    assert "(no model): 01463500" in printed
    summary = pd.read_excel("out.xlsx", dtype={"station": str}, index_col="station")
    assert summary.index.tolist() == q.station.values.tolist()
    assert summary["last_observed"].dt.day.tolist() == [31, 6, 31, 31]
    assert [words.split("; ")[-1] for words in summary["status"]] == [
        "ok",
        "stale",
        "ok",
        "no model",
    ]

    known = latest[:3].combine_first(history)
    traces = xr.load_dataset("model.nc").pnqt.forecast(known, 30, realizations=200, seed=1)
    assert traces.last_observed.dt.day.values.tolist() == [31, 6, 31]
    means = traces[2].mean("time")
    novembers = history[2].sel(time=history.time.dt.month == 11).groupby("time.year").mean()
    brook = summary.loc["01440000"]
    expected = [*means.quantile([0.1, 0.5, 0.9]), novembers.median()]
    np.testing.assert_allclose(brook.filter(like="m3").astype(float), expected, rtol=1e-5)
    chances = brook.filter(like="chance").astype(float)
    np.testing.assert_allclose(chances.sum(), 1)
    dry = (means < novembers.quantile(1 / 3, method="weibull")).mean()
    np.testing.assert_allclose(chances.iloc[0], dry, atol=0.04)
