"""The periodic normal quantile transform of Montanari (2005)."""

from ._drought_index import drought_class, drought_index
from ._forecast.forecast import forecast
from ._forecast.skill import forecast_skill
from ._generator.generator import fit_generator, simulate
from ._generator.scenario import scenario
from ._infill.infill import infill
from ._postprocess.fit import fit_postprocessor
from ._postprocess.postprocess import postprocess
from ._transform.fit import fit
from ._transform.select_window import select_window
from ._transform.transform import inverse, transform
from ._transform.validate import validate

__all__ = [
    "drought_class",
    "drought_index",
    "fit",
    "fit_generator",
    "fit_postprocessor",
    "forecast",
    "forecast_skill",
    "infill",
    "inverse",
    "postprocess",
    "scenario",
    "select_window",
    "simulate",
    "transform",
    "validate",
]
