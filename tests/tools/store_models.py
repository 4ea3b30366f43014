"""Store a small model of each new kind or format: python -m tests.tools.store_models

A file that exists is never written again. tests/release uses each with every function of its kind.
"""

from ..conventions.table import MODELS
from ..conventions.test_models import STORED
from ..fdc.regions import synthetic_gauges
from ..synthetic import rivers


def current_models():
    q = rivers(2, 12)
    gauges, basins = synthetic_gauges()
    regional = gauges.fdc.fit().fdc.regionalize(basins, regions=["east", "west"] * 6, area="area")
    return {kind.name: kind.fit(q) for kind in MODELS} | {
        "pnqt_scenarios": q[:1].pnqt.fit_generator().pnqt.scenario(persistence=[1, 2]),
        "fdc_summer": q.fdc.fit(season=(6, 8), annual_distribution="gamma"),
        "fdc_regional": regional,
        "fdc_predicted": regional.fdc.predict(basins),
    }


if __name__ == "__main__":
    for name, model in current_models().items():
        path = STORED / f"{name}-{model.attrs['model_format']}.nc"
        if not path.exists():
            packed = {key: {"zlib": True} for key, v in model.items() if v.size > 1000}
            model.to_netcdf(path, group="model", encoding=packed)
