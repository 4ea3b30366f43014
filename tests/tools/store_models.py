"""Store a small model of each new kind or format: python -m tests.tools.store_models"""

from ..conventions.table import MODELS, RARE_MODELS, ModelCase, values
from ..conventions.test_models import STORED
from ..fdc.regions import synthetic_gauges
from ..synthetic import rivers

SUMMER = ModelCase(
    "fdc_summer",
    lambda q: q.fdc.fit(season=(6, 8), annual_distribution="gamma"),
    lambda model, q: q.fdc.score(model),
)

if __name__ == "__main__":
    q = rivers(2, 12)
    for kind in [*MODELS, *RARE_MODELS, SUMMER]:
        model = kind.fit(q)
        path = STORED / f"{kind.name}-{model.attrs['model_format']}.nc"
        if not path.exists():
            packed = {name: {"zlib": True} for name, v in model.items() if v.size > 1000}
            model.to_netcdf(path, group="model", encoding=packed)
            values(kind.use(model, q)).head(40).to_netcdf(path, group="result", mode="a")
    q, basins = synthetic_gauges()
    regional = q.fdc.fit().fdc.regionalize(basins, regions=["east", "west"] * 6, area="area")
    predicted = regional.fdc.predict(basins)
    for name, model in {"fdc_regional": regional, "fdc_predicted": predicted}.items():
        path = STORED / f"{name}-{model.attrs['model_format']}.nc"
        if not path.exists():
            model.to_netcdf(path, group="model")
            predicted.fdc.curve([0.1, 0.9]).to_netcdf(path, group="result", mode="a")
