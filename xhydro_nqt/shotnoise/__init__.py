"""The multiple shot-noise model of Murrone, Rossi and Claps (1997)."""

from ._baseflow import flow_indices
from ._fitting.bootstrap import bootstrap
from ._fitting.checks import check_monthly, jackknife, objective
from ._fitting.fit import fit
from ._simulation.parameters import from_parameters
from ._simulation.series import deconvolve, route, separate
from ._simulation.simulate import moments, response, simulate

__all__ = [
    "bootstrap",
    "check_monthly",
    "deconvolve",
    "fit",
    "flow_indices",
    "from_parameters",
    "jackknife",
    "moments",
    "objective",
    "response",
    "route",
    "separate",
    "simulate",
]
