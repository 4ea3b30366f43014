"""What each method computes, stores, and shows in the summary."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from .. import pnqt


@dataclass(frozen=True)
class Results:
    """Groups for the store, and values by station for the summary."""

    groups: dict[str, xr.Dataset]
    columns: dict[str, xr.DataArray]
    status: xr.DataArray


def _pnqt(q: xr.DataArray) -> Results:
    model = pnqt.fit(q)
    scores = pnqt.transform(q, model)
    checked = pnqt.validate(scores)
    return Results(
        {"scores": scores.to_dataset(), "model": model, "validation": checked},
        {
            "values": model["n_values"],
            "KS pass": _share(checked["ks_pass"]),
            "PPCC pass": _share(checked["ppcc_pass"]),
            "cycle left": checked["annual_periodicity"],
        },
        model["status"],
    )


def _share(passed: xr.DataArray) -> xr.DataArray:
    tested = passed.count("period")
    return passed.sum("period") / tested.where(tested > 0)


METHODS: dict[str, Callable[[xr.DataArray], Results]] = {"pnqt": _pnqt}
