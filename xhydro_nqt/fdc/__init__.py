"""Flow duration curves, after Rianna, Russo and Napolitano (2011)."""

from ._curves.empirical import annual, empirical
from ._curves.fit import fit
from ._curves.modelled import annual_curve, curve, exceedance
from ._curves.score import score
from ._frequency.bulletin17c import bulletin17c
from ._frequency.design_flows import high_flow, low_flow
from ._frequency.distribution import fit_distribution, ratio_diagram
from ._frequency.droughts import droughts
from ._frequency.lmoments import lmoments
from ._regional.basins import correlate, incremental, regions
from ._regional.cross_validate import cross_validate
from ._regional.design_flows import regional_flow
from ._regional.homogeneity import homogeneity
from ._regional.predict import predict
from ._regional.regionalize import regionalize
from ._regional.series import series

__all__ = [
    "annual",
    "annual_curve",
    "bulletin17c",
    "correlate",
    "cross_validate",
    "curve",
    "droughts",
    "empirical",
    "exceedance",
    "fit",
    "fit_distribution",
    "high_flow",
    "homogeneity",
    "incremental",
    "lmoments",
    "low_flow",
    "predict",
    "ratio_diagram",
    "regional_flow",
    "regionalize",
    "regions",
    "score",
    "series",
]
