"""Store a small model of each new kind or format: python -m tests.tools.store_models"""

import xhydro_nqt  # noqa: F401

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
