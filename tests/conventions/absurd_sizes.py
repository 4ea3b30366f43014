"""Call every public function with absurd sizes, under a cap on memory. Prints a JSON line a call.

The arguments to try are read from the signatures. A new function needs an entry here only if it
requires an argument of a new name.
"""

import inspect
import json
import os
import resource
import signal
import sys
import tempfile
import types
import typing
from collections.abc import Sequence
from functools import cache

import psutil

import xhydro_nqt as xn

from ..synthetic import rivers
from .table import flood, shot

HUGE = [10**9, 10**12, 10**30]
SPARE_MEMORY = 2**30
SECONDS_A_CALL = 20
LABELS = {"along", "regions", "downstream", "report stations"}  # their numbers are names, not sizes


def public_functions(module=xn, prefix=""):
    for name in module.__all__:
        item = getattr(module, name)
        if inspect.ismodule(item):
            yield from public_functions(item, f"{prefix}{name}.")
        elif inspect.isfunction(item):
            yield prefix + name, item


def absurd_values(function, parameter):
    """Numbers for an integer or a duration; for a list, too many values or too large a one."""
    hint = parameter.annotation
    if isinstance(hint, str):
        hint = eval(
            hint, {**function.__globals__, "Axes": object, "Drawn": object, "Colormap": object}
        )
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    for kind in typing.get_args(hint) if is_union else [hint]:
        origin, items = typing.get_origin(kind), typing.get_args(kind)
        is_duration = kind is float and parameter.name.endswith(("days", "years"))
        if kind is int or is_duration:
            yield from HUGE[-1:] if parameter.name == "seed" else HUGE
        elif origin is tuple and set(items) == {int}:
            yield from [(size,) * len(items) for size in HUGE]
        elif origin is Sequence:
            yield from [range(10**12), range(10**30)]
            yield from [[size] for size in HUGE if items == (int,)]


def sizes_to_try():
    """(function's name, function, argument's name, values) for each argument that has a size."""
    for name, function in public_functions():
        for parameter in inspect.signature(function).parameters.values():
            values = list(absurd_values(function, parameter))
            if values and LABELS.isdisjoint({parameter.name, f"{name} {parameter.name}"}):
                yield name, function, parameter.name, values


@cache
def lazy():
    """Lazy, so that a size which is wrongly accepted costs nothing, and nothing is compiled."""
    return rivers(4, 12).chunk()


@cache
def region():
    q, attributes = xn.datasets.synthetic_region(12, 12)
    return q, attributes, q.fdc.fit()


@cache
def model_for(name):
    package, function = name.split(".")
    if function in ("simulate", "scenario", "forecast") and package != "shotnoise":
        return getattr(xn, package).fit_generator(lazy())
    if function == "postprocess":
        return xn.pnqt.fit_postprocessor(lazy(), lazy())
    if function == "predict":
        return xn.fdc.regionalize(region()[2], region()[1], area="area")
    if function == "regions":
        return region()[2]
    if "flood" in function:
        return flood(lazy())
    return {"shotnoise": shot, "fdc": xn.fdc.fit}.get(package, xn.pnqt.fit)(lazy())


def ordinary(name, argument):
    """A sound value for a required argument of a function."""
    makers = {
        "q z observed simulated synthetic donors modelled": lazy,
        "peaks": lambda: lazy().fdc.annual(0),
        "levels": lambda: lazy().fdc.high_flow(10),
        "model regional": lambda: model_for(name),
        "x": lambda: region()[0].fdc.annual(0),
        "attributes basins": lambda: region()[1],
        "moments": lambda: lazy().fdc.annual(0).fdc.lmoments(),
        "result": lambda: (xn.seasonality.regime if "regime" in name else xn.seasonality.timing)(
            lazy()
        ),
        "outlook": lambda: lazy().expand_dims(realization=2),
        "path": lambda: f"{tempfile.gettempdir()}/refused-{os.getpid()}.html",
        "season": lambda: (2, 4),
        "distribution": lambda: "gev",
        "years steps count lags flow return_period": lambda: 2,
        "probability exceedance lskew": lambda: 0.5,
        "c": lambda: [0.3, 0.3, 0.3, 0.1],
        "k": lambda: [3, 40, 500],
        "rate depth": lambda: 0.2,
        "capacity demand": lambda: 1,
    }
    for names, make in makers.items():
        if argument in names.split():
            return make()
    raise LookupError(f"add a value for {argument!r} of {name} to {__file__}")


# Options without which the argument would not be read.
NEEDED = {
    ("pnqt.postprocess", "seed"): lambda: {"realizations": 2},
    ("plot.timing", "year_start"): lambda: {"q": lazy()},
    ("pnqt.fit_generator", "order"): lambda: {"process": "arma"},
    ("pnqt.transform", "seed"): lambda: {"ties": "random"},
    ("fdc.predict", "seed"): lambda: {"realizations": 2},
}


def give_up(*_):
    raise TimeoutError(f"no answer in {SECONDS_A_CALL} s")


def main():
    calls = []
    for name, function, argument, values in sizes_to_try():
        parameters = inspect.signature(function).parameters.values()
        required = [p.name for p in parameters if p.default is p.empty and p.name != argument]
        given = {other: ordinary(name, other) for other in required}
        given |= NEEDED.get((name, argument), dict)()
        calls += [(name, function, argument, given | {argument: value}) for value in values]
    cap = psutil.Process().memory_info().vms + SPARE_MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))
    signal.signal(signal.SIGALRM, give_up)
    for name, function, argument, given in calls:
        call = {"function": name, "argument": argument, "value": repr(given[argument])}
        print(call, file=sys.stderr, flush=True)  # names the call that never returns
        refused, message = False, "accepted"
        signal.alarm(SECONDS_A_CALL)
        try:
            function(**given)
        except Exception as error:
            refused, message = isinstance(error, ValueError), f"{type(error).__name__}: {error}"
        signal.alarm(0)
        print(json.dumps(call | {"refused": refused, "message": message}))


if __name__ == "__main__":
    main()
