"""The types of the options, for packages that pass them on.

>>> from typing import get_args
>>> import xhydro_nqt as xn
>>> get_args(xn.typing.Tails)
('extreme', 'linear', 'clip')
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import xarray as xr

__all__ = [
    "AnnualDistribution",
    "Clip",
    "Conflicts",
    "DeepReservoir",
    "Deseasonalize",
    "Distribution",
    "Events",
    "ExtremeDistribution",
    "FileFormat",
    "FloodMarginal",
    "FloodTarget",
    "Form",
    "GridName",
    "HurstMethod",
    "PeriodsLike",
    "Process",
    "Rainfall",
    "RemovalMethod",
    "Statistic",
    "Tails",
    "TieRule",
    "TrendStatistic",
    "Weights",
    "WindowLike",
]

#: ``periods`` of `pnqt` and `seasonality`: a name, a count, or start dates such as ``"03-01"``.
PeriodsLike: TypeAlias = Literal["day", "month"] | int | list[str] | tuple[str, ...] | None
#: ``window`` of `pnqt`: a width in days, the least and the greatest, or those of each station.
WindowLike: TypeAlias = float | Sequence[float] | xr.DataArray | xr.Dataset | None
#: ``tails`` of `pnqt.fit` and of the generators.
Tails: TypeAlias = Literal["extreme", "linear", "clip"]
#: ``ties`` of `pnqt.transform`.
TieRule: TypeAlias = Literal["average", "random"]
#: ``process`` of `pnqt.fit_generator`.
Process: TypeAlias = Literal["residual", "arma", "farima"]

#: ``method`` of `seasonality.remove`.
RemovalMethod: TypeAlias = Literal["standardize", "filter"]
#: ``deseasonalize`` of `seasonality.hurst`.
Deseasonalize: TypeAlias = Literal[RemovalMethod, "pnqt"]
#: ``method`` of `seasonality.hurst`.
HurstMethod: TypeAlias = Literal[
    "auto", "aggregated_variance", "rescaled_range", "differenced_variance", "whittle"
]
#: ``statistic`` of `seasonality.trend`.
TrendStatistic: TypeAlias = Literal["mean", "maximum", "minimum"]
#: ``weights`` of `seasonality.vector`.
Weights: TypeAlias = Literal["rank", "mean"]
#: ``events`` of `seasonality.timing`.
Events: TypeAlias = Literal["annual_max", "high_flow"]
#: ``target`` of `seasonality.fit_flood`.
FloodTarget: TypeAlias = Literal["peak", "mean"]
#: ``marginal`` of `seasonality.fit_flood`.
FloodMarginal: TypeAlias = Literal["auto", "gumbel", "gev", "empirical"]

#: ``deep`` of `shotnoise.fit`, beside a pair of numbers and None.
DeepReservoir: TypeAlias = Literal["fitted", "arma", "index"]
#: ``rainfall`` of `shotnoise.fit`.
Rainfall: TypeAlias = Literal["moments", "likelihood", "observed"]
#: The keys of ``grids`` of `shotnoise.objective`.
GridName: TypeAlias = Literal["c1", "c2", "c3", "k1", "k2", "k3"]
#: ``clip`` of `shotnoise.flow_indices`.
Clip: TypeAlias = Literal["step", "pass"]

#: ``distribution`` of `fdc.fit`, `fdc.fit_distribution` and the regional functions.
Distribution: TypeAlias = Literal[
    "auto", "gev", "weibull", "glo", "gpa", "gno", "pe3", "gumbel", "normal"
]
#: ``distribution`` of `fdc.high_flow` and `fdc.low_flow`.
ExtremeDistribution: TypeAlias = Literal[Distribution, "log_pearson3"]
#: ``annual_distribution`` of `fdc.fit`.
AnnualDistribution: TypeAlias = Literal["normal", "gamma", "auto"]
#: ``form`` of `fdc.regionalize` and `fdc.cross_validate`.
Form: TypeAlias = Literal["auto", "linear", "power", "logarithmic"]

#: ``statistics`` of `compare`.
Statistic: TypeAlias = Literal[
    "flow_mean",
    "flow_std",
    "skewness",
    "monthly_mean",
    "monthly_std",
    "monthly_skewness",
    "duration_curve",
    "annual_max",
    "annual_min",
    "ranked_max",
    "multiyear_std",
    "multiyear_min",
    "autocorrelation",
    "rising_share",
    "dry_share",
    "drought_duration",
    "longest_drought",
    "drought_deficit",
    "storage",
    "cross_correlation",
]
#: ``conflicts`` of `open_gauges`.
Conflicts: TypeAlias = Literal["error", "last"]
#: ``format`` of `open_gauges`.
FileFormat: TypeAlias = Literal[
    "ana",
    "camels",
    "grdc",
    "hype",
    "imgw",
    "mlit",
    "mopex",
    "nve",
    "raven",
    "raven_output",
    "series",
    "smhi",
    "swat",
    "table",
    "usgs",
    "usgs_peaks",
    "watstore",
    "winfap",
    "wsc",
    "zrxp",
]
