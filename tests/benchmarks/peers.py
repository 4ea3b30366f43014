"""Other libraries' routes to the same results. They come with the extra `benchmark`."""

import importlib.util
import logging
import warnings

import numpy as np
import xarray as xr
from scipy.special import ndtri


def installed(name):
    found = importlib.util.find_spec(name) is not None
    if not found:
        print(f'{name} is left out; install the extra "benchmark"')
    return found


def kirsch_nowak(q, years, realizations):
    """SynHydro's generator, for one station."""
    from synhydro.pipelines import KirschNowakPipeline

    return _synhydro_flows(KirschNowakPipeline, q, years, realizations)


def arfima(q, years, realizations):
    """SynHydro's generator with long memory, for one station's months."""
    from synhydro import ARFIMAGenerator

    return _synhydro_flows(ARFIMAGenerator, q, years, realizations)


def _synhydro_flows(kind, q, years, realizations):
    logging.disable(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        generator = kind()
        generator.fit(q.to_series().astype(float).to_frame("q"))
        table = generator.generate(realizations, years, seed=1).data_by_site["q"]
    return xr.DataArray(
        table.to_numpy().T, {"time": table.index.to_numpy()}, ("realization", "time")
    )


def pywr_run(q, capacity, demand, evaporation, table, owed, restriction):
    """Pywr's storage in hm3 and supply in m3/s, for one station's days.

    Its nodes are served in the order of their costs: the lake's loss, the river and the demand.
    """
    from pywr import core, parameters, recorders
    from pywr.parameters.control_curves import ControlCurveParameter

    day = 0.0864  # the hm3 that 1 m3/s brings
    model = core.Model(start=str(q.time.values[0])[:10], end=str(q.time.values[-1])[:10])
    lake = core.Storage(model, "lake", max_volume=capacity, initial_volume=capacity, cost=-1)
    inflow = parameters.ArrayIndexedParameter(model, q.values.astype(float) * day)
    core.Input(model, "inflow", min_flow=inflow, max_flow=inflow).connect(lake)
    depths = [area * evaporation / 1000 for area in table.values()]
    loss = parameters.InterpolatedVolumeParameter(model, lake, list(table), depths)
    trigger, share = restriction
    wanted = ControlCurveParameter(model, lake, [trigger], [demand * day, share * demand * day])
    uses = {"loss": (loss, -1000), "river": (owed * day, -100), "demand": (wanted, -10)}
    for name, (flow, cost) in uses.items():
        lake.connect(core.Output(model, name, max_flow=flow, cost=cost))
    lake.connect(core.Output(model, "spill"))
    storage = recorders.NumpyArrayStorageRecorder(model, lake)
    supply = recorders.NumpyArrayNodeRecorder(model, model.nodes["demand"])
    model.run()
    return storage.data[:, 0], supply.data[:, 0] / day


def days_apart(q):
    away = abs(q.time.dt.dayofyear.values[None] - np.arange(1, 366)[:, None])
    return np.minimum(away, 365 - away)


def numpy_loop(q, away):
    """Fixed windows of 25 days, with no fractional weights, tails or model."""
    z = np.empty(q.shape)
    for row, x in enumerate(q.values):
        for window, day in away:
            sample = np.sort(x[window])
            ranks = (sample.searchsorted(x[day]) + sample.searchsorted(x[day], "right") + 1) / 2
            z[row, day] = ndtri(ranks / (len(sample) + 1))
    return z


def scikit_learn(q, away):
    """A QuantileTransformer for each day, on the same windows, with stations as its columns."""
    from sklearn.preprocessing import QuantileTransformer

    x, z = q.values.T, np.empty(q.shape[::-1])
    for window, day in away:
        mapping = QuantileTransformer(
            n_quantiles=1000, output_distribution="normal", subsample=None
        )
        z[day] = mapping.fit(x[window]).transform(x[day])
    return z


def xsdba_mapping(q):
    """Empirical quantile mapping onto normal noise, by day of the year in windows of 25 days."""
    import xsdba

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        q = q.assign_attrs(units="1")
        normal = q.copy(data=np.random.default_rng(0).standard_normal(q.shape).astype(q.dtype))
        group = xsdba.Grouper("time.dayofyear", window=25)
        mapping = xsdba.EmpiricalQuantileMapping.train(normal, q, nquantiles=50, group=group)
        return mapping.adjust(q, interp="linear").values
