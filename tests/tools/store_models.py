"""Store a small model of each new kind or format: python -m tests.tools.store_models"""

import xhydro_nqt

from ..conventions.table import MODELS, values
from ..conventions.test_models import STORED
from ..synthetic import rivers

if __name__ == "__main__":
    q = rivers(2, 12)
    for kind in MODELS:
        model = kind.fit(q)
        path = STORED / f"{kind.name}-{model.attrs['model_format']}.nc"
        if not path.exists():
            packed = {name: {"zlib": True} for name, v in model.items() if v.size > 1000}
            model.to_netcdf(path, group="model", encoding=packed)
            values(kind.use(model, q)).head(40).to_netcdf(path, group="result", mode="a")
    q, basins = xhydro_nqt.datasets.synthetic_region(12, 8)
    regional = q.fdc.fit().fdc.regionalize(basins, regions=["east", "west"] * 6, area="area")
    path = STORED / f"fdc_regional-{regional.attrs['model_format']}.nc"
    if not path.exists():
        regional.to_netcdf(path, group="model")
        regional.fdc.predict(basins).fdc.curve([0.1, 0.9]).to_netcdf(path, group="result", mode="a")
