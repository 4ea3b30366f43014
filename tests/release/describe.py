"""Signatures and results as plain data, and what it means to keep them."""

import inspect

import numpy as np
import xarray as xr

_SAMPLES = 12
_MOST_LABELS = 20
# These labels follow from the record, not from the API.
_FREE_LABELS = ("time", "year", "block_size", "record_sample")


def signature(function):
    """Name, kind and default of each parameter. A required one has the default None."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _dataset(result):
    return result.to_dataset(name="(values)") if isinstance(result, xr.DataArray) else result


def layout(result):
    """What a program may rely on, as nested dicts to which later releases may add."""
    if isinstance(result, tuple):
        return {str(i): layout(part) for i, part in enumerate(result)}
    if not isinstance(result, xr.DataArray | xr.Dataset):
        columns = dict.fromkeys(getattr(result, "columns", ()), True)
        # The release knew the class of `table` by a name that was never public.
        kind = type(result).__name__.replace("SafeFrame", "Table")
        return {"type": kind, "columns": columns}
    found = {"type": type(result).__name__}
    if isinstance(result, xr.DataArray) and result.name is not None:
        found["name"] = result.name
    found |= {key: str(result.attrs[key]) for key in ("model_kind", "seed") if key in result.attrs}
    dataset = _dataset(result)
    for name, variable in dataset.variables.items():
        role = "coordinate" if name in dataset.coords else "variable"
        found[f"{role} {name}"] = _variable_layout(name, variable)
    return found


def _variable_layout(name, variable):
    kind = {"U": "O", "T": "O", "u": "i"}.get(variable.dtype.kind, variable.dtype.kind)
    found = {"dims": list(variable.dims), "kind": kind}
    if "units" in variable.attrs:
        found["units"] = variable.attrs["units"]
    if "flag_values" in variable.attrs:
        codes = map(str, np.atleast_1d(variable.attrs["flag_values"]))
        found["flags"] = dict(zip(codes, variable.attrs["flag_meanings"].split(), strict=True))
    if variable.dims == (name,) and name not in _FREE_LABELS and variable.size <= _MOST_LABELS:
        labels = (f"{x:.6g}" if kind == "f" else str(x) for x in variable.values)
        found["labels"] = dict.fromkeys(labels, True)
    return found


def numbers(result):
    """A digest of each variable: a few of its values, and sums that every value enters."""
    found = {}
    for name, variable in _dataset(result).variables.items():
        values = variable.values.ravel()
        if name == "time":
            found[name] = {"shape": [values.size], "ends": [str(t)[:10] for t in values[[0, -1]]]}
        elif values.dtype.kind in "fiub":
            found[name] = {"shape": list(variable.shape), "values": _digest(values.astype(float))}
    return found


def _digest(values):
    if values.size > _SAMPLES:
        finite = np.isfinite(values)
        known = np.where(finite, values, 0)
        weights = 1.5 + np.sin(np.arange(values.size))  # so that the order counts
        sums = [finite.sum(), weights @ np.maximum(known, 0), weights @ np.minimum(known, 0)]
        values = [*values[np.linspace(0, values.size - 1, _SAMPLES).astype(int)], *sums]
    return " ".join(f"{value:.9g}" for value in values)


def assert_kept(found, released, path="result"):
    """Everything in `released` must be in `found`, which may hold more."""
    for key, wanted in released.items():
        here = f"{path} > {key}"
        assert key in found, f"{here} is gone"
        if isinstance(wanted, dict):
            assert_kept(found[key], wanted, here)
        elif key == "values":
            now, then = (np.array(text.split(), float) for text in (found[key], wanted))
            np.testing.assert_allclose(now, then, rtol=1e-6, atol=1e-9, err_msg=here)
        else:
            assert found[key] == wanted, f"{here} was {wanted!r}, and is {found[key]!r}"
