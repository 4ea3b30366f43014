"""What a figure is given, checked, and its axes: one for each station."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Hashable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from ..core.labels import align_to, label_name, labels_of, names_stations, selected_labels
from ..core.record import numeric_array
from ..core.status import MEANINGS, OK
from ..core.units import require_units, units_of


def variables(result: Any, made_by: str, *names: str) -> xr.Dataset:
    """Some variables of a result, and its status if it has one."""
    if not isinstance(result, xr.Dataset):
        raise TypeError(f"expected the Dataset from {made_by}, not a {type(result).__name__}")
    if absent := [name for name in names if name not in result]:
        raise ValueError(f"expected the result of {made_by}, but it lacks {', '.join(absent)}")
    return result[[*names, *["status"] * ("status" in result)]]


def array_along(result: Any, made_by: str, *dims: str) -> xr.DataArray:
    """A result that is one array, with these dimensions."""
    if not isinstance(result, xr.DataArray):
        raise TypeError(f"expected the DataArray from {made_by}, not a {type(result).__name__}")
    if not set(dims) <= set(result.dims):
        raise ValueError(
            f"expected the result of {made_by} along {' and '.join(dims)}, but got the "
            f"dimensions {result.dims}"
        )
    return numeric_array(result, "the result")


def beside(
    array: xr.DataArray, main: xr.DataArray, name: str, core: Collection[Hashable]
) -> xr.Variable:
    """A further array to draw, at the stations of the main one and in its units."""
    require_units(units_of(array), units_of(main), name, "the rest of the figure is")
    return align_to(array, main, name=name, core=core).variable.to_base_variable()


def on_own_axis(
    array: xr.DataArray, main: xr.DataArray, name: str, dim: str
) -> dict[Hashable, xr.Variable]:
    """A further curve as the variables `name` and `name_x`, since its points may lie elsewhere."""
    array = array.rename({dim: f"{name}_x"})
    return {
        name: beside(array, main, name, [f"{name}_x"]),
        f"{name}_x": array[f"{name}_x"].variable,
    }


if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One axes, or an array of them. `Any` spares callers a cast.
Drawn: TypeAlias = "Axes | Any"

_MOST_PANELS = 12
_INCHES, _WIDE = (5.6, 3.9), (10, 3)


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            'xn.plot needs matplotlib: install xhydro-nqt with its extra "plot", '
            'as in pip install ".[plot]" in a clone'
        ) from None
    return pyplot


def make_axes(ax: Any, count: int = 1, polar: bool = False, wide: bool = False) -> list[Axes]:
    """So many axes: the caller's, checked, or those of a new figure."""
    pyplot = _pyplot()
    if ax is None:
        columns = 1 if wide else count if count < 3 else 2 if count < 5 else 3
        rows = math.ceil(count / columns)
        width, height = (_INCHES[1] + 0.6,) * 2 if polar else _WIDE if wide else _INCHES
        figure = pyplot.figure(figsize=(width * columns, height * rows), layout="constrained")
        return [figure.add_subplot(rows, columns, i + 1, polar=polar) for i in range(count)]
    given = list(np.ravel(ax))
    if not all(isinstance(item, pyplot.Axes) for item in given):
        raise TypeError(f"ax must be matplotlib axes, or an array of them, not {ax!r:.80}")
    if len(given) != count:
        raise ValueError(
            f"the figure has {count} panels, but ax holds {len(given)}; "
            "give as many axes, or select one station with .sel"
        )
    if polar and any(item.name != "polar" for item in given):
        raise ValueError("this figure needs polar axes, such as plt.subplot(projection='polar')")
    return given


def panel_sizes(data: xr.Dataset | xr.DataArray, core: Collection[Hashable]) -> dict[Hashable, int]:
    """The dimensions that become panels, or an error if a figure cannot hold them."""
    sizes = {dim: size for dim, size in data.sizes.items() if dim not in core}
    count = math.prod(sizes.values())
    if not 1 <= count <= _MOST_PANELS:
        dim = max(sizes, key=lambda name: sizes[name])
        raise ValueError(
            f"{sizes} would make {count:,} panels, and a figure holds 1 to {_MOST_PANELS}; "
            f"select some first, such as with .isel({dim}=[0, 1])"
        )
    return sizes


def panels(
    draw: Callable[[Axes, xr.Dataset], None],
    data: xr.Dataset,
    core: Collection[Hashable],
    ax: Any,
    *,
    polar: bool = False,
    wide: bool = False,
) -> Drawn:
    """Draw a panel for each label of the dimensions beside `core`.

    A station whose first variable is all NaN gets a note instead.
    """
    sizes = panel_sizes(data, core)
    count = math.prod(sizes.values())
    data = data.compute()
    axes = make_axes(ax, count, polar, wide)
    for own, index in zip(axes, np.ndindex(*sizes.values()), strict=True):
        at = dict(zip(sizes, index, strict=True))
        one = data.isel(at)
        if next(iter(one.data_vars.values())).notnull().any():
            draw(own, one)
        else:
            own.text(0.5, 0.5, _why_empty(one), ha="center", transform=own.transAxes)
            # Other panels may share the ticks, so hide them rather than remove them.
            own.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
        if title := _title(data, at):
            own.set_title(title, parse_math=False)
    return axes[0] if count == 1 else np.array(axes, object)


def _why_empty(one: xr.Dataset) -> str:
    code = float(one["status"].max()) if "status" in one else OK
    reason = MEANINGS[int(code)].replace("_", " ") if code > OK else ""
    return f"no result: {reason}" if reason else "no result"


def _title(data: xr.Dataset, at: dict[Hashable, int]) -> str:
    parts = {name: labels_of(data, name)[0] for name in selected_labels(data, ())}
    for dim, position in at.items():
        name = label_name(data, dim)
        parts[name] = labels_of(data, name)[position]
    return ", ".join(
        label if names_stations(name) else f"{name} {label}" for name, label in parts.items()
    )
