"""The one route from labelled arrays to kernels, in memory or through dask."""

import inspect
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import dask.array
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from numpy.typing import DTypeLike

from ..numerics.arrays import Array
from . import caveats
from .chunks import CHUNK_BYTES, Layout, limited, map_blocks, own_chunks
from .gate import Gate

# Rows reach a kernel in batches whose results stay in the CPU's cache. A reduction takes more rows,
# or its threads would spend their time waiting for the GIL between short calls.
_BATCH_BYTES, _REDUCTION_BYTES = 2 * 2**20, 16 * 2**20
_IS_ESTIMATE = "_is_estimate"


@dataclass(frozen=True)
class Input:
    """An argument of a kernel, with the dimensions that the kernel needs whole.

    Dimensions that only inputs with `members` have (ensemble members under one model) reach the
    kernel as a second axis of those inputs and of every output, so it prepares a model once.
    """

    array: xr.DataArray
    core: tuple[Hashable, ...] = ()
    dtype: DTypeLike = np.float64
    members: bool = False
    gate: Gate | None = None  # of a record's flows
    is_estimate: xr.DataArray | None = None  # which of its series were largely not measured

    @property
    def core_size(self) -> int:
        """The number of values in one row."""
        return math.prod(self.array.sizes[dim] for dim in self.core)


@dataclass(frozen=True)
class Output:
    """A variable of the result. `units` is None where they are not known or do not apply."""

    long_name: str
    units: str | None = "1"
    core: tuple[Hashable, ...] = ()
    dtype: DTypeLike = np.float64
    attrs: Mapping[str, Any] = field(default_factory=dict)

    def attributes(self) -> dict[str, Any]:
        """All attributes of the variable."""
        units = {"units": self.units} if self.units else {}
        return {"long_name": self.long_name, **units, **self.attrs}


Results: TypeAlias = Mapping[str, Array]


class _Argument(NamedTuple):
    dtype: str
    has_members: bool
    gate: Gate | None


@dataclass(frozen=True)
class _Plan:
    function: Callable[..., Results]
    options: dict[str, Any]
    row_axes: int
    member_axes: int
    inputs: dict[str, _Argument]
    outputs: dict[str, Layout]
    row_bytes: int  # of the largest input without members
    member_bytes: int  # of the largest other input or output


def map_rows(
    function: Callable[..., Results],
    inputs: Mapping[str, Input],
    outputs: Mapping[str, Output],
    coords: Mapping[Any, Any] | None = None,
    /,
    **options: Any,
) -> xr.Dataset:
    """Apply a function to every row of aligned inputs, lazily if any input is lazy.

    `function` is a plain importable function. It gets each input, as a contiguous copy of shape
    (rows, *core), and each option under its name, and returns one such array under each output's.
    `coords` labels the outputs' core dimensions, but for those that an input has too.
    """
    inspect.signature(function).bind(**inputs, **options)  # fail now, not inside a task
    if "status" in outputs:
        inputs = _with_estimates(inputs)
    items = list(inputs.values())
    row_dims, member_dims, sizes = _loop_dimensions(items)
    loop = (*row_dims, *member_dims)
    result = _frame(items, outputs, coords or {}, loop)
    core_sizes = {**{d: i.array.sizes[d] for i in items for d in i.core}, **result.sizes}
    layouts = {
        name: Layout(np.dtype(output.dtype).str, tuple(core_sizes[dim] for dim in output.core))
        for name, output in outputs.items()
    }
    by_member = [i.core_size for i in items if i.members]
    by_member += [math.prod(layout.shape) for layout in layouts.values()]
    plan = _Plan(
        function=function,
        options=options,
        row_axes=len(row_dims),
        member_axes=len(member_dims),
        inputs={n: _Argument(np.dtype(i.dtype).str, i.members, i.gate) for n, i in inputs.items()},
        outputs=layouts,
        row_bytes=8 * max([1, *(i.core_size for i in items if not i.members)]),
        member_bytes=8 * max([1, *by_member]),
    )
    arrays = [_arranged(item, loop) for item in items]
    if not all(sizes.values()):
        values = _run_block(plan, *[np.empty(array.shape) for array in arrays])
    elif any(isinstance(array, dask.array.Array) for array in arrays):
        values = _run_lazily(plan, arrays, {dim: sizes[dim] for dim in loop}, result)
    else:
        values = _run_block(plan, *arrays)
    return result.assign(
        {
            name: xr.Variable((*loop, *output.core), values[name], output.attributes())
            for name, output in outputs.items()
        }
    )


def _with_estimates(inputs: Mapping[str, Input]) -> Mapping[str, Input]:
    """Add which series are estimates, as an input that only the status heeds."""
    for item in inputs.values():
        if item.is_estimate is not None:
            return {**inputs, _IS_ESTIMATE: Input(item.is_estimate, (), bool, item.members)}
    return inputs


def _run_lazily(
    plan: _Plan, arrays: Sequence[Any], sizes: Mapping[Hashable, int], frame: xr.Dataset
) -> Mapping[str, Any]:
    """Put a task for each block in the graph, and chunk the frame's lazy coordinates alike."""
    chunks = own_chunks(arrays, list(sizes.values()))
    chunks[: plan.row_axes] = limited(chunks[: plan.row_axes], plan.row_bytes)
    chunks = limited(chunks, plan.member_bytes)
    loop_chunks = normalize_chunks(tuple(chunks), tuple(sizes.values()))
    by_dim = dict(zip(sizes, loop_chunks, strict=True))
    for coord in frame.variables.values():
        if coord.chunks is not None:
            # `Variable.chunk` would compute a sample of text, to see if it is dates.
            coord.data = coord.data.rechunk([by_dim.get(d, -1) for d in coord.dims])
    name = plan.function.__name__.strip("_")
    return map_blocks(partial(_run_block, plan), name, arrays, loop_chunks, plan.outputs)


def extended(result: xr.Dataset, more: xr.Dataset) -> xr.Dataset:
    """Add a later step's variables for the same stations. `merge` would compute lazy labels."""
    new = {dim: more[dim].variable for dim in more.dims if dim not in result.dims}
    return result.assign_coords(new).assign({name: v.variable for name, v in more.items()})


def _loop_dimensions(
    inputs: Sequence[Input],
) -> tuple[list[Hashable], list[Hashable], dict[Hashable, int]]:
    sizes = {d: n for i in inputs for d, n in i.array.sizes.items() if d not in i.core}
    shared = {d for i in inputs if not i.members for d in i.array.dims if d not in i.core}
    return [d for d in sizes if d in shared], [d for d in sizes if d not in shared], sizes


def _frame(
    inputs: Sequence[Input],
    outputs: Mapping[str, Output],
    coords: Mapping[Any, Any],
    loop: Sequence[Hashable],
) -> xr.Dataset:
    """Gather the result's coordinates; where inputs share one, the first input's wins."""
    kept = {dim for output in outputs.values() for dim in output.core} - set(coords)
    frame = xr.Dataset()
    for item in inputs:
        if all(name in frame.coords for name in item.array.coords):
            continue
        own = item.array.coords.to_dataset()
        own = own.drop_dims([dim for dim in item.core if dim not in kept], errors="ignore")
        repeated = [name for name in own.coords if name in frame.coords]
        repeated += [name for name in own.coords if name in loop and name not in own.dims]
        repeated += [name for name in own.coords if name == "status" and is_status(own[name])]
        own = own.drop_vars(repeated)
        frame = frame.assign_coords(own.coords) if frame.coords else own
    require_free_names([*loop, *frame.coords], [*outputs, *coords])
    require_free_names(loop, [dim for item in inputs for dim in item.core])
    frame = (frame.assign_coords(coords) if coords else frame).copy()
    for variable in frame.variables.values():
        variable.encoding = {}
    return frame


def is_status(variable: Any) -> bool:
    """Whether a variable holds our status codes. Those of earlier releases know fewer of them."""
    return str(variable.attrs.get("flag_meanings")).startswith("ok empty ")


def require_free_names(taken: Sequence[Hashable], wanted: Sequence[Hashable]) -> None:
    """Refuse an input that already uses a name which the result needs."""
    for name in wanted:
        if name in taken:
            raise ValueError(
                f"the input has a dimension or coordinate {name!r}, a name that the result needs; "
                f"rename it first, for example with .rename({name}='my_{name}')"
            )


def _arranged(item: Input, loop: Sequence[Hashable]) -> Any:
    """The input's data with every loop axis, of length 1 where it has none, then its core."""
    variable = item.array.variable.to_base_variable()
    data = variable.transpose(*[d for d in loop if d in variable.dims], *item.core).data
    if not isinstance(data, dask.array.Array):
        data = np.asarray(data)
    return data[(*(slice(None) if dim in variable.dims else None for dim in loop), ...)]


def _run_block(plan: _Plan, *arrays: Array) -> Results:
    """Flatten the loop axes of one block, and hand its rows to the function in batches."""
    axes = plan.row_axes + plan.member_axes
    loop = np.broadcast_shapes(*(array.shape[:axes] for array in arrays))
    rows, members = math.prod(loop[: plan.row_axes]), math.prod(loop[plan.row_axes :])
    results = {
        name: np.empty((rows, members, *layout.shape), layout.dtype)
        for name, layout in plan.outputs.items()
    }

    flat = {}
    for (name, argument), array in zip(plan.inputs.items(), arrays, strict=True):
        core = array.shape[axes:]
        own = loop if argument.has_members else loop[: plan.row_axes] + (1,) * plan.member_axes
        shape = (rows, members, *core) if argument.has_members else (rows, *core)
        flat[name] = np.broadcast_to(array, own + core).reshape(shape)

    member_step = max(1, min(members, CHUNK_BYTES // plan.member_bytes))
    fitting = _BATCH_BYTES // (plan.member_bytes * member_step), _REDUCTION_BYTES // plan.row_bytes
    row_step = max(1, min(fitting))
    for row in range(0, rows, row_step):
        for member in range(0, members, member_step):
            batch = (slice(row, row + row_step), slice(member, member + member_step))
            # Kernels make NaN on purpose, and gufuncs would warn of it.
            with np.errstate(all="ignore"):
                values, found = _run_batch(plan, flat, *batch)
                for name, value in values.items():
                    results[name][batch] = np.reshape(value, results[name][batch].shape)
            for codes in found if "status" in results else ():
                caveats.put_on(results["status"][batch], codes)

    return {name: result.reshape(loop + result.shape[2:]) for name, result in results.items()}


def _run_batch(
    plan: _Plan, flat: Mapping[str, Array], rows: slice, members: slice
) -> tuple[Results, list[Array]]:
    """The function's results, and the caveats that its inputs bring, by row or (row, member)."""
    arguments, found = {}, []
    for name, (dtype, has_members, gate) in plan.inputs.items():
        array = np.array(flat[name][(rows, members) if has_members else rows], dtype, order="C")
        if name == _IS_ESTIMATE:
            found.append(caveats.ESTIMATED * array)
            continue
        if gate is not None:
            found.append(caveats.SUSPECT * gate(array, judge="status" in plan.outputs))
        elif name in ("status", "model_status"):
            found.append(caveats.taken_off(array))
        arguments[name] = array
    values = plan.function(**arguments, **plan.options)
    if values.keys() != plan.outputs.keys():
        raise KeyError(
            f"{plan.function.__name__} returned {sorted(values)}, but its outputs are "
            f"{sorted(plan.outputs)}"
        )
    return values, found
