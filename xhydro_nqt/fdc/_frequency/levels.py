"""What all results of design flows share: their return periods, and their variables."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...core import checks
from ...core.arguments import Values, as_values
from ...core.blocks import Output
from ...numerics.arrays import Floats

_MOST_PERIODS, _LONGEST_PERIOD = 1000, 1e6

# What a result keeps of an annual series beside its `observed` floods, given their units.
HISTORY_OUTPUTS: dict[str, Callable[[str | None], Output]] = {
    "observed_upper": lambda units: Output("upper bound of an inexact flood", units, ("year",)),
    "observed_threshold": lambda units: Output(
        "least flood that would have been recorded", units, ("year",)
    ),
    "is_historic": lambda _: Output(
        "whether a flood lies outside the gauged record", None, ("year",), bool
    ),
}


class ReturnPeriods(NamedTuple):
    """A checked argument `return_period`."""

    values: Floats
    is_single: bool

    @classmethod
    def of(cls, return_period: Values) -> "ReturnPeriods":
        """Check a number or a list."""
        checks.length("return_period", return_period, _MOST_PERIODS)
        expected = f"above 1 year, and at most {_LONGEST_PERIOD:,.0f}"
        periods = as_values(
            return_period, "return_period", expected, lambda t: (t > 1) & (t <= _LONGEST_PERIOD)
        )
        if periods.dims not in ((), ("return_period",)) or periods.isnull().any():
            raise ValueError(
                f"return_period must be a number or a list, not an array along {periods.dims}; "
                "ask for all of them, and then select each station's"
            )
        checks.distinct("return_period", np.ravel(periods).tolist())
        return cls(np.atleast_1d(periods.values), periods.ndim == 0)

    @property
    def coordinate(self) -> xr.Variable:
        """The coordinate `return_period`."""
        return xr.Variable(
            "return_period", self.values, {"long_name": "return period", "units": "year"}
        )

    def squeezed(self, result: xr.Dataset) -> xr.Dataset:
        """A result without the dimension, if a single number was given."""
        return result.squeeze("return_period") if self.is_single else result


def level_outputs(
    what: str, passed: str, band: float, units: str | None, dims: tuple[str, ...]
) -> dict[str, Output]:
    """A design flow, which is `passed` ("exceeded" or "undercut") so often, and its interval."""
    interval = f"the {'flood' if passed == 'exceeded' else 'low flow'}'s {100 * band:g} % interval"
    return {
        "flow": Output(f"{what} that is {passed} once in the return period", units, dims),
        "low": Output(f"lower end of {interval}", units, dims),
        "high": Output(f"upper end of {interval}", units, dims),
    }


def are_floods(levels: xr.Dataset) -> bool:
    """Whether a result is of floods, and not of low flows."""
    return not levels["observed"].attrs.get("long_name", "").startswith("least")
