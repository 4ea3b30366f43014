"""The shot-noise models that Murrone, Rossi and Claps (1997) publish in their Tables 1, 3 and 7."""

from typing import Literal

import numpy as np
import xarray as xr

from ..core import checks
from ..shotnoise import from_parameters

# fmt: off
_BASINS = {  # gauge, km2, step, (c0, c1, c2, c3), (k1, k2, k3)
    "Alento": ("Casalvelino", 284, 3, (0.340, 0.281, 0.297, 0.082), (3.105, 60.4, 551.4)),
    "Calore Irpino": ("Montella", 123, 2, (0.155, 0.194, 0.546, 0.106), (2.672, 72.2, 228.5)),
    "Tammaro": ("Pago Veiano", 555, 3, (0.272, 0.236, 0.492, 0.0), (2.912, 35.6, np.nan)),
    "Sacco": ("Ceccano", 922, 3, (0.319, 0.242, 0.261, 0.178), (2.706, 53.9, 507)),
    "Giovenco": ("Pescina", 139, 2, (0.106, 0.112, 0.191, 0.590), (3.274, 56.3, 1073)),
    "Tiber 1920-1942": ("Rome", 16545, 4, (0.098, 0.158, 0.225, 0.520), (4.076, 43.7, 1233)),
    "Tiber 1947-1969": ("Rome", 16545, 4, (0.101, 0.136, 0.243, 0.520), (5.552, 40.2, 1233)),
    "Nera": ("Torre Orsina", 1445, 5, (0.025, 0.018, 0.247, 0.710), (5.401, 109.3, 1533)),
}
_RAINFALL = {  # (A0, A1, phase1, A2, phase2) of the rate in 1/day, then of the depth in mm
    "moments": [
        (0.0627, 0.0366, 0.5194, 0.0098, 0.6329, 18.4652, 19.3238, 0.6652, -3.6871, -2.8692),
        (0.0780, 0.0482, 0.7778, -0.0060, 4.0475, 17.0055, 12.2677, 1.0153, -2.9475, -2.2568),
        (0.0870, 0.0781, 0.4628, 0.0113, 6.1570, 8.9844, 7.6915, 1.0713, -1.9819, -1.0450),
        (0.0713, -0.0410, 3.5851, 0.0237, 1.9072, 15.9804, 15.0478, 1.4098, -3.3802, -1.9942),
        (0.1573, -0.0444, 1.9184, -0.0423, 4.0489, 5.4907, 4.8171, 1.2622, -1.4042, 1.7715),
        (0.0893, -0.0341, 0.5707, 0.0169, 3.5682, 14.2871, -8.5488, 0.9060, 4.0876, 1.7722),
        (0.0929, 0.0282, 0.8619, -0.0130, 4.6728, 12.1795, 7.3971, 1.0213, -1.9725, 1.9306),
        (0.0696, -0.0131, 1.2360, 0.0134, 4.0353, 24.4386, 19.1208, 0.2672, -9.8283, 3.6219),
    ],
    "likelihood": [
        (0.1222, 0.0568, 1.0510, 0.0146, 2.0364, 9.8799, 11.3508, 0.5246, -2.9899, -3.1582),
        (0.1541, 0.0634, 1.5916, 0.0237, 3.5817, 9.0492, 9.1986, 0.7400, -2.5246, 3.7131),
        (0.1135, 0.0739, 1.1218, 0.0213, 2.8850, 7.0678, 7.2112, 0.5598, -1.6621, -3.1367),
        (0.1194, 0.0465, 1.2894, 0.0359, 2.8818, 9.2217, 11.1499, 1.0611, -3.5134, -2.5602),
        (0.2321, 0.0668, 2.1649, 0.0282, 3.8458, 2.9636, 3.3123, 0.8149, -0.9944, -2.9002),
        (0.1118, -0.0328, 1.7152, 0.0225, 3.4993, 11.5891, -9.3243, 0.5343, 1.7111, 2.2347),
        (0.1307, 0.0368, 1.9636, 0.0160, 3.3149, 8.5534, 8.0486, 0.6803, -1.6221, -3.1410),
        (0.0865, 0.0191, 0.2020, 0.0061, 0.6079, 16.5933, 11.2012, -0.1480, -1.9034, 3.7185),
    ],
}
# fmt: on
_ALENTO_ORIGIN = 332


def apennines(*, rainfall: Literal["likelihood", "moments"] = "likelihood") -> xr.Dataset:
    """The eight shot-noise models of Italian rivers in Murrone, Rossi and Claps (1997).

    The paper does not say on which day its harmonics start. Day 332 reproduces the Alento's monthly
    means, and is assumed for the others, whose seasons may therefore be shifted. That of the
    earlier Tiber record, which starts in July, is out by about half a year.

    Parameters
    ----------
    rainfall : {"likelihood", "moments"}
        Which of the paper's two estimates of the rainfall to take.

    Returns
    -------
    Dataset
        A `shotnoise` model by ``station``, for flows in m3 s-1.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.apennines().k.sel(station="Alento").values.tolist()
    [0.0, 3.105, 60.4, 551.4]
    """
    checks.one_of("rainfall", rainfall, _RAINFALL)
    places, areas, steps, shares, lags = zip(*_BASINS.values(), strict=True)
    coords = {
        "station": ("station", np.array(list(_BASINS), object), {"cf_role": "timeseries_id"}),
        "drainage_area": ("station", np.array(areas, float), {"units": "km2"}),
    }

    def by_station(values: object, *dims: str) -> xr.DataArray:
        return xr.DataArray(np.array(values, float), coords, ("station", *dims))

    harmonics = by_station(_RAINFALL[rainfall], "coefficient")
    model = from_parameters(
        by_station(shares, "component"),
        by_station(lags, "component"),
        harmonics[:, :5],
        harmonics[:, 5:],
        area=by_station(areas),
        origin_day=_ALENTO_ORIGIN,
    )
    model["step_days"][:] = list(steps)
    return model.assign_attrs(
        gauges=", ".join(places), references="Murrone, Rossi and Claps (1997), Tables 1, 3 and 7"
    )
