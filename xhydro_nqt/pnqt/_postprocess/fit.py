"""Learning how a river differs from a model of it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.gate import Gate
from ...core.model import Kind, make_model
from ...core.status import NO_SKILL, OK, STATUS, flag, screen_rows, without_residue
from ...core.time.grid import MONTH
from ...core.units import MONTH_DAYS
from ...numerics.arrays import Array, Floats
from .dates import Pairing, Steps, modelled_record, observed_input, observed_record
from .marginals import KNOTS
from .predictors import (
    LEAD_SPREAD_TERMS,
    LEAD_TERMS,
    SPREAD_TERMS,
    TERMS,
)
from .regression import ERROR_KNOTS, TIME_SCALES
from .station import FEWEST_PAIRS, LEAST_SKILL, StationFit, room_for

# The dimensions of each `Regression` field. Those with an observation's `age` start with "lead_".
FIELD_DIMS = {
    "weight": "term",
    "spread_weight": "spread_term",
    "residual": "error_knot",
    "persistence": "time_scale",
}
LEAD_DIMS = FIELD_DIMS | {"weight": "lead_term", "spread_weight": "lead_spread_term"}
POSTPROCESSOR = Kind(
    "pnqt_postprocessor",
    1,
    "pnqt.fit_postprocessor",
    (
        "modelled_flow",
        "observed_flow",
        "greatest_modelled",
        "n_pairs",
        "years",
        *FIELD_DIMS,
        "status",
    ),
    {
        "units": "units of the observed flows",
        "modelled_units": "units of the modelled flows",
        "time_step": "whether the flows are of days or months",
    },
    ("knot", "month", "age", *FIELD_DIMS.values(), *LEAD_DIMS.values()),
)
_MEANINGS = {
    "weight": "weight in the predicted score",
    "spread_weight": "weight in the size of the error",
    "residual": "error over its size",
    "persistence": "share of the errors' variance",
}
_LONGEST_LEAD, _MOST_LEADS = 365, 100
_FALLBACK_AGES = (2, 3, 5, 7, 10, 15, 30, 60)  # days, for when the latest observation is missing


def fit_postprocessor(
    modelled: xr.DataArray,
    observed: xr.DataArray,
    *,
    leads: int | Sequence[int] = (),
    member: Hashable | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Learn the distribution of the observed flow, given a hydrological model's.

    Both flows become normal scores, as in the meta-Gaussian model (Kelly and Krzysztofowicz, 1997).
    The observed one is regressed on the modelled one, its recent past and the season::

        observed score = weight . terms + (spread_weight . their terms) residual

    The residuals are those of years that were left out of the fit.

    Parameters
    ----------
    modelled : DataArray
        A model's daily or monthly flows. Finer ones are averaged to days. Forecasts run along
        their dates of issue, and have a ``valid_time``, or a ``lead`` as a duration or in days.
        Each lead gets its own fit, as does each value of any other dimension but `member`.
    observed : DataArray
        The gauges' flows, in any units. They must share a year with the model, and five are better.
    leads : int or list of int
        The days ahead, up to 365, for which `postprocess` may also use the latest observations.
        This is for a model's continuous run.
    member : hashable, optional
        The dimension of an ensemble, whose members are pooled.
    min_coverage : float
        The share of a day that finer data must cover.
    dim : hashable, optional
        The model's time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model. ``skill`` is the share of the scores' variance about the seasons that it explains
        in years left out, and ``lead_skill`` that with observations. Under 0.05, the ``status`` is
        ``no_skill``, and it gives the climatology.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> observed, modelled = xn.datasets.delaware()[2], xn.datasets.delaware_modelled()[2]
    >>> model = modelled.pnqt.fit_postprocessor(observed)
    >>> bool(model.skill > 0.5), int(model.status)
    (True, 0)
    """
    record, ahead = modelled_record(modelled, dim, min_coverage)
    gauged = observed_record(observed, record.dim, min_coverage)
    own, theirs = (r.require_dates("a postprocessor").step for r in (record, gauged))
    monthly = theirs == "month" or (own == "month" and ahead is None)
    if monthly and own == "day":
        raise ValueError(
            "observed is monthly; average the model too, with .resample(time='MS').mean()"
        )
    if member is not None and (member not in record.array.dims or member == record.dim):
        raise ValueError(
            f"member={member!r} must name an ensemble's dimension, among {modelled.dims}"
        )
    checks.length("leads", leads, _MOST_LEADS)
    leads = sorted(checks.integers("leads", leads, 1, _LONGEST_LEAD)) if np.size(leads) else []
    checks.distinct("leads", leads)
    if leads and (monthly or ahead is not None or "lead" in record.array.dims):
        raise ValueError(
            "leads are for a continuous daily run, not for months or forecasts by lead"
        )
    ages = sorted({*leads, *(age for age in _FALLBACK_AGES if leads and age > leads[0])})

    stations = record.stations if member is None else record.stations.isel({member: 0}, drop=True)
    # Observations that are laid out like the forecasts are at their valid times already.
    is_shifted = ahead is not None and not (
        ahead.dims and set(ahead.dims) <= set(gauged.array.dims)
    )
    shift = ahead if ahead is not None and is_shifted else xr.DataArray(0.0)
    flows, steps = record.input(weighs_flaws=True), Steps.of(record, monthly)
    pooled = () if member is None else (member,)
    outputs, coords = _layout(record.units, gauged.units, leads, ages)
    result = map_rows(
        _fit_block,
        {
            "modelled": replace(flows, core=(*pooled, record.dim), gate=None),
            "observed": observed_input(gauged, stations),
            "ahead": Input((shift / MONTH_DAYS).round() if monthly else (shift + 1e-6) // 1),
        },
        outputs,
        coords,
        gate=flows.gate,
        steps=steps,
        pairing=Pairing.of(record, gauged, steps, monthly),
        has_memory=ahead is None and own != "other",
        leads=leads,
        ages=ages,
        sizes={name: [len(coords[d]) for d in output.core] for name, output in outputs.items()},
    )
    step = "month" if monthly else "day"
    return make_model(
        result, POSTPROCESSOR, units=gauged.units, modelled_units=record.units, time_step=step
    )


def _layout(
    modelled_units: str | None, units: str | None, leads: list[int], ages: list[int]
) -> tuple[dict[str, Output], dict[Hashable, Array]]:
    """A model's variables, and their coordinates."""
    outputs = {
        "skill": Output("share of the scores' variance about the seasons that is explained"),
        "years": Output("years that the model and the gauge share", "year"),
        "n_pairs": Output("number of fitted pairs of flows", core=("month",)),
        "modelled_flow": Output("modelled flow with this score", modelled_units, ("knot",)),
        "observed_flow": Output("observed flow with this score", units, ("knot",)),
        "greatest_modelled": Output("greatest modelled flow that was fitted", modelled_units),
        **{name: Output(_MEANINGS[name], core=(dim,)) for name, dim in FIELD_DIMS.items()},
        "status": STATUS,
    }
    coords: dict[Hashable, Array] = {
        "month": MONTH.values,
        "knot": KNOTS.round(6),
        "term": np.arange(len(TERMS)),
        "spread_term": np.arange(len(SPREAD_TERMS)),
        "error_knot": ERROR_KNOTS,
        "time_scale": TIME_SCALES,
    }
    if leads:
        outputs["lead_skill"] = Output(
            "the skill with the observations so many days old", core=("lead",)
        )
        for name, dim in LEAD_DIMS.items():
            outputs[f"lead_{name}"] = Output(
                f"{_MEANINGS[name]}, with observations", core=("age", dim)
            )
        coords |= {"lead": np.array(leads), "age": np.array(ages)}
        coords |= {
            "lead_term": np.arange(len(LEAD_TERMS)),
            "lead_spread_term": np.arange(len(LEAD_SPREAD_TERMS)),
        }
    return outputs, coords


def _fit_block(
    modelled: Floats,
    observed: Floats,
    ahead: Floats,
    *,
    gate: Gate | None,
    steps: Steps,
    pairing: Pairing,
    has_memory: bool,
    leads: list[int],
    ages: list[int],
    sizes: dict[str, list[int]],
) -> Results:
    if gate is not None:
        gate(modelled, judge=False)
    cells = steps.spacing.regular(without_residue(modelled.reshape(-1, modelled.shape[-1])))
    cells = cells.reshape(len(modelled), -1, steps.spacing.size)
    observed = pairing.place(without_residue(observed), ahead)
    results = {name: np.full((len(cells), *shape), np.nan) for name, shape in sizes.items()}
    status, _ = screen_rows(cells.reshape(len(cells), -1), FEWEST_PAIRS)
    of_gauge, _ = screen_rows(observed, FEWEST_PAIRS)
    flag(status, of_gauge != OK, of_gauge)
    room = room_for(cells[0].size)
    for row in np.flatnonzero(status == OK):
        fit = StationFit(cells[row], observed[row], steps, room)
        status[row] = fit.fault()
        if status[row] == OK:
            found = fit.base(has_memory)
            found |= fit.with_observations(leads, ages) if leads else {}
            for name, values in found.items():
                results[name][row] = values
    flag(status, results["skill"] < LEAST_SKILL, NO_SKILL)
    return results | {"status": status}
