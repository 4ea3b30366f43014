"""What a model of duration curves holds, and how its parameters or tables give curves.

A fit has the parameters of the index flow model. Where those misfit, it also has a table of flows
at fixed exceedances, as a spatial prediction always has. Between those, the logarithm of the flow
is linear in the normal score of the exceedance. Towards a flow of 0, the flow itself is.
"""

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from ...core.blocks import Input, Output
from ...core.model import Kind, Model
from ...numerics.arrays import Floats, Ints
from .._families import DISTRIBUTION
from .index_flow import IndexFlow

# The exceedances of a table. Stored models rely on them.
LEVELS = np.r_[1, 3, 10, 20, 50, 100:801:100, 850, 900, 950, 980, 990, 997, 999] / 1000
YEARS = np.array([0.1, 0.5, 0.9])  # the probabilities of a dry, a median and a wet year


def _interpolate_flows(first: Floats, second: Floats, part: Floats) -> Floats:
    """The flow a `part` of the way from one to another. That part may lie outside 0 to 1."""
    straight = np.where(first == second, first, np.maximum(first + part * (second - first), 0))
    return np.where((first > 0) & (second > 0), first * (second / first) ** part, straight)


def _bracket(nodes: Floats, probability: Floats) -> tuple[Ints, Floats]:
    """The node before each probability, and how far it is from there to the next."""
    scores, wanted = ndtri(nodes), ndtri(probability)
    before = np.clip(np.searchsorted(scores, wanted) - 1, 0, len(nodes) - 2)
    return before, (wanted - scores[before]) / np.diff(scores)[before]


def flows_at(table: Floats, exceedance: Floats) -> Floats:
    """The flows at these exceedances by (row, member), from a table by (row, level)."""
    before, part = _bracket(LEVELS, np.broadcast_to(exceedance, (len(table), exceedance.shape[-1])))
    first, second = (np.take_along_axis(table, before + i, axis=1) for i in (0, 1))
    return np.where(np.isnan(part), np.nan, _interpolate_flows(first, second, part))


def exceedance_of(table: Floats, flows: Floats) -> Floats:
    """Inverse of `flows_at`. A flow of 0 is exceeded while the river flows."""
    before = np.clip((table[:, None] > flows[..., None]).sum(axis=2) - 1, 0, len(LEVELS) - 2)
    first, second = (np.take_along_axis(table, before + i, axis=1) for i in (0, 1))
    logs = np.log(first / flows) / np.log(first / second)
    part = np.where(second > 0, logs, 1 - flows / first)
    part = np.where(first == second, np.where(flows < first, np.inf, -np.inf), part)
    scores = ndtri(LEVELS)
    found = ndtr(scores[before] + part * np.diff(scores)[before])
    return np.where(np.isnan(first + flows), np.nan, np.where(flows < 0, 1.0, found))


def annual_flows_at(tables: Floats, exceedance: Floats, probability: Floats) -> Floats:
    """The flows of such years by (row, member), from tables by (row, one of `YEARS`, level)."""
    years = np.stack([flows_at(tables[:, i], exceedance) for i in range(len(YEARS))])
    before, part = _bracket(YEARS, probability)
    first, second = (np.take_along_axis(years, before[None] + i, axis=0)[0] for i in (0, 1))
    return np.where(np.isnan(part), np.nan, _interpolate_flows(first, second, part))


# A spatial prediction gives its curves as tables, which take the place of the index model's.
TABLE_AXES = {"year_probability": YEARS, "curve_exceedance": LEVELS}
TABLES = {
    "curve_ratio": Output("duration curve, over annual_mean", core=("curve_exceedance",)),
    "year_ratio": Output("curve of such a year, over annual_mean", core=tuple(TABLE_AXES)),
}
_ANNUAL_SKEWED = Output("1 where the annual flow is gamma, 0 where it is normal")


def _with_normal_years(model: xr.Dataset) -> xr.Dataset:
    """Give `annual_skewed` to an older model without it, whose annual flows are all normal."""
    if "annual_skewed" in model or "annual_mean" not in model:
        return model
    mean = model["annual_mean"]
    return model.assign(annual_skewed=(mean.dims, mean.data * 0, _ANNUAL_SKEWED.attributes()))


FDC = Kind(
    "fdc",
    3,
    "fdc.fit or fdc.predict",
    (*IndexFlow._fields, "lcv", "lskew", "threshold", "status"),
    {"units": "units of the flows"},
    ("year", "annual_exceedance", "family", *TABLE_AXES, "donor_rank"),
    upgrade=_with_normal_years,
)


def parameter_outputs(units: str | None) -> dict[str, Output]:
    """The fields of `IndexFlow`, the ratios that they come from, and the threshold."""
    return {
        "annual_mean": Output("mean of the years' mean flows while flowing", units),
        "annual_std": Output("standard deviation of the years' mean flows while flowing", units),
        "p_flow": Output("share of the time with flow"),
        "distribution": DISTRIBUTION,
        "location": Output("location of the scaled flows' distribution"),
        "scale": Output("scale of the scaled flows' distribution"),
        "shape_parameter": Output("shape of the scaled flows' distribution, as Hosking defines it"),
        "lcv": Output("L-CV of the scaled flows"),
        "lskew": Output("L-skewness of the scaled flows"),
        "threshold": Output("greatest flow that counts as dry", units),
        "annual_skewed": _ANNUAL_SKEWED,
    }


def parameter_inputs(model: Model) -> dict[str, Input]:
    """The arguments of `ModelCurves`, as inputs."""
    tables = {
        name: model.whole(name, **{str(dim): TABLE_AXES[str(dim)] for dim in output.core})
        for name, output in TABLES.items()
        if name in model.dataset
    }
    return {name: model.input(name) for name in IndexFlow._fields} | tables


class ModelCurves:
    """The curves of a model's rows: from their tables if they have any, else from the parameters.

    The arguments are the arrays of `parameter_inputs`.
    """

    def __init__(
        self,
        curve_ratio: Floats | None = None,
        year_ratio: Floats | None = None,
        **parameters: Floats,
    ) -> None:
        index = IndexFlow(**parameters)
        self._tabled = np.zeros((len(index.scale), 1), bool)
        self._curve = self._years = None
        if curve_ratio is not None:
            self._tabled = np.isfinite(curve_ratio[:, :1])
            self._curve = curve_ratio * index.annual_mean[:, None]
        if year_ratio is not None:
            self._years = year_ratio * index.annual_mean[:, None, None]
        self._of_years = index
        # Without a scale, the index model spends no time on a row.
        self._index = index._replace(scale=np.where(self._tabled[:, 0], np.nan, index.scale))

    def flows(self, exceedance: Floats) -> Floats:
        """The duration curve."""
        flows = self._index.flows(exceedance)
        if self._curve is None:
            return flows
        return np.where(self._tabled, flows_at(self._curve, exceedance), flows)

    def exceedance(self, flows: Floats) -> Floats:
        """Inverse of `flows`."""
        shares = self._index.exceedance(flows)
        if self._curve is None:
            return shares
        return np.where(self._tabled, exceedance_of(self._curve, flows), shares)

    def annual_flows(self, exceedance: Floats, probability: Floats) -> Floats:
        """The curve of a year with this probability of being drier."""
        flows = self._of_years.annual_flows(exceedance, probability)
        if self._years is None:
            return flows
        return np.where(
            np.isfinite(self._years[:, 0, :1]),
            annual_flows_at(self._years, exceedance, probability),
            flows,
        )
