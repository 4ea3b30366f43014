"""Other libraries' routes to the same results. They come with the extra `benchmark`."""

import importlib.util
import logging
import warnings

import xarray as xr


def installed(name):
    found = importlib.util.find_spec(name) is not None
    if not found:
        print(f'{name} is left out; install the extra "benchmark"')
    return found


def kirsch_nowak(q, years, realizations):
    """SynHydro's generator, for one station."""
    from synhydro.pipelines import KirschNowakPipeline

    logging.disable(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pipeline = KirschNowakPipeline()
        pipeline.fit(q.to_series().astype(float).to_frame("q"))
        table = pipeline.generate(realizations, years, seed=1).data_by_site["q"]
    return xr.DataArray(
        table.to_numpy().T, {"time": table.index.to_numpy()}, ("realization", "time")
    )
