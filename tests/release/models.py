"""The stored models, and every function that takes each kind."""

import numpy as np
import xarray as xr

import xhydro_nqt as xn

from .records import STORED, basins, monthly, rivers, scores

# Each is a kind or a variant of model, and its format.
NAMES = sorted(path.stem for path in STORED.glob("*.nc"))
_MONTHLY = (
    "pnqt_farima",
    "pnqt_generator_fitted_line",
    "pnqt_joint_arma",
    "pnqt_joint_monthly",
    "pnqt_monthly",
    "rank_",
)


def stored_model(name):
    return xr.load_dataset(STORED / f"{name}.nc", group="model")


def stored_results(name):
    model = stored_model(name)
    q = rivers()
    if name.startswith("fdc_predicted"):
        return _curves(model)
    if name == "shotnoise_published-1":
        q = q.isel(station=[0, 1]).assign_coords(station=model.station.values)
    elif "station" in model.dims:
        q = q.sel(station=model.station.values)
    return results(model, monthly(q) if name.startswith(_MONTHLY) else q)


def store_results(groups):
    """What the models among a store's groups give."""
    q = rivers().isel(station=[0, 2]).assign_coords(station=["steady", "drying"])
    return {
        f"{path} {call}": result
        for path, group in groups.items()
        if "model_kind" in group.attrs
        for call, result in results(group, q).items()
    }


def results(model, q):
    return _USES[model.attrs["model_kind"]](model, q)


def _simulations(package, model):
    return {
        "simulate": package.simulate(model, 3, realizations=2, seed=1),
        "simulate from": package.simulate(model, 2, seed=2**40, start="2031-01-01"),
    }


def _pnqt(model, q):
    return {
        "transform": xn.pnqt.transform(q, model),
        "transform random": xn.pnqt.transform(q, model, ties="random", seed=1),
        "inverse": xn.pnqt.inverse(scores(q), model),
    }


def _generator(model, q):
    return _simulations(xn.pnqt, model) | {
        "simulate uncertain": xn.pnqt.simulate(model, 2, uncertainty=True, seed=1),
        "forecast": xn.pnqt.forecast(model, q, 5, realizations=3, seed=1),
    }


def _flood(model, q):
    s = xn.seasonality
    antecedent = s.antecedent(q, model, issued=f"1990-{int(model.season_start.min()):02}-01")
    return {
        "antecedent": s.antecedent(q.sel(time=slice("1993-01")), model),
        "antecedent issued": antecedent,
        "flood_quantile": s.flood_quantile(model, [2, 10, 100]),
        "flood_quantile given": s.flood_quantile(model, [10, 100], antecedent=antecedent),
        "flood_quantile wet": s.flood_quantile(model, 10, antecedent_quantile=0.9),
        "flood_exceedance": s.flood_exceedance(model, [30, 90, 200]),
        "flood_exceedance given": s.flood_exceedance(model, [30, 90], antecedent=9),
        "flood_skill": s.flood_skill(model),
    }


def _shotnoise(model, q):
    s = xn.shotnoise
    return _simulations(s, model) | {
        "check_monthly": s.check_monthly(q, model),
        "deconvolve": s.deconvolve(q, model),
        "jackknife": s.jackknife(q, model, windows=3),
        "moments": s.moments(model),
        "objective": s.objective(q, model, {"k1": [2, 3]}),
        "response": s.response(model, 20),
        "route": s.route(q, model),
        "separate": s.separate(q, model),
    }


def _curves(model):
    return {
        "curve": xn.fdc.curve(model),
        "annual_curve": xn.fdc.annual_curve(model, [0.1, 0.5, 0.9], probability=[0.1, 0.5]),
        "exceedance": xn.fdc.exceedance(model, [0.5, 5, 50]),
    }


def _fdc(model, q):
    return _curves(model) | {"score": xn.fdc.score(q, model)}


def _regional(model, q):
    table, options = basins(), {}
    if "gauge" in model.dims:
        table = table.assign(lat=np.linspace(40, 42, len(table)), lon=-75.0)
        options = {"regions": np.resize(model.region.values, len(table)).tolist()}
    predicted = xn.fdc.predict(model, table, **options)
    drawn = xn.fdc.predict(model, table, realizations=3, seed=1, **options)
    return _curves(predicted) | {"predict": predicted, "predict realizations": drawn}


def _postprocessor(model, q):
    return {
        "postprocess": xn.pnqt.postprocess(q, model),
        "postprocess traces": xn.pnqt.postprocess(q, model, observed=q, realizations=2, seed=1),
    }


_USES = {
    "pnqt_postprocessor": _postprocessor,
    "pnqt": _pnqt,
    "pnqt_generator": _generator,
    "rank_generator": lambda model, q: _simulations(xn.seasonality, model),
    "flood": _flood,
    "shotnoise": _shotnoise,
    "fdc": _fdc,
    "fdc_regional": _regional,
}
