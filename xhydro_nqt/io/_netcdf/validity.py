"""The values that a variable's attributes rule out, beyond the fill that xarray masks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...numerics.arrays import Array

# What NetCDF leaves where nothing was written. Bytes have too few values to spare one.
_DEFAULT_FILLS = {
    "i2": -(2**15) + 1,
    "u2": 2**16 - 1,
    "i4": -(2**31) + 1,
    "u4": 2**32 - 1,
    "i8": -(2**63) + 2,
    "u8": 2**64 - 2,
    "f4": 15 * 2.0**119,
    "f8": 15 * 2.0**119,
}


@dataclass(frozen=True)
class Validity:
    """The valid range and the unmasked fills of a variable, as unpacked numbers."""

    low: float
    high: float
    fills: tuple[float, ...]
    slack: float  # half a step of packed integers, as unpacking rounds

    def masked(self, values: Array) -> Array:
        """Return floating-point values with NaN in place of the invalid ones."""
        number = values.dtype.type  # a limit of 0.1 admits the float32 that is nearest to it
        with np.errstate(over="ignore"):
            invalid = values < number(self.low - self.slack)
            invalid |= values > number(self.high + self.slack)
            for fill in self.fills:
                near = values >= number(fill - self.slack)
                invalid |= near & (values <= number(fill + self.slack))
        return np.where(invalid, np.nan, values) if invalid.any() else values


def validity_of(variable: xr.Variable) -> Validity:
    """Read `valid_range`, `valid_min`, `valid_max` and the default fill of a decoded variable."""
    encoding = variable.encoding
    stored = np.dtype(encoding.get("dtype", variable.dtype))
    scale = float(np.ravel(encoding.get("scale_factor", 1))[0])
    offset = float(np.ravel(encoding.get("add_offset", 0))[0])
    integers = stored.kind in "iu"
    unsigned = stored.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true"

    def unpacked(number: Any) -> float:
        whole = int(number) % 256**stored.itemsize if unsigned else number
        return float(whole) * scale + offset

    low, high = -np.inf, np.inf
    for is_upper, limit in _limits(variable.attrs):
        # CF wants limits in the packed type. Those who write decimals mean unpacked values.
        packed = not integers or limit.dtype.kind in "iu"
        value = unpacked(limit) if packed else float(limit)
        if is_upper != (packed and scale < 0):
            high = min(high, value)
        else:
            low = max(low, value)
    if low >= high:  # a placeholder, such as [0, 0]
        low, high = -np.inf, np.inf

    fills = []
    if encoding.get("_FillValue") is None and stored.str[1:] in _DEFAULT_FILLS:
        fills.append(_DEFAULT_FILLS[stored.str[1:]])
    if encoding.get("fill_value"):  # of unwritten chunks in Zarr 3; its default of 0 is also a flow
        fills.append(encoding["fill_value"])
    rounded = integers and (scale, offset) != (1, 0)
    unpacked_fills = tuple(unpacked(fill) for fill in fills if np.isfinite(fill))
    return Validity(low, high, unpacked_fills, slack=abs(scale) / 2 * rounded)


def _limits(attrs: dict[Any, Any]) -> list[tuple[bool, Any]]:
    """Each stated limit, after whether it is an upper one."""
    limits: list[tuple[bool, Any]] = []
    sides = {"valid_range": (False, True), "valid_min": (False,), "valid_max": (True,)}
    for name, are_upper in sides.items():
        stated = attrs.get(name, ())
        if isinstance(stated, str):
            stated = stated.strip("[]() ").replace(",", " ").split()
        numbers = np.ravel(stated)
        if numbers.dtype.kind not in "fiu":
            try:
                numbers = numbers.astype(float)
            except (TypeError, ValueError):
                continue
        if len(numbers) == len(are_upper) and np.isfinite(numbers).all():
            limits += zip(are_upper, numbers, strict=True)
    return limits
