"""McGilchrist's generator of monthly flows, which works on ranks alone."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from ...core import checks
from ...core.blocks import Input, Output, Results, extended, map_rows
from ...core.model import Kind, make_model, read_model
from ...core.record import as_record
from ...core.simulation import CALENDAR_SETTING, Start, run_simulation, timeline
from ...core.status import STATUS, TOO_SHORT, blanked, flag
from ...numerics.arrays import Array, Floats, Ints
from ...pnqt._generator.marginals import (
    inverse_map_for,
    marginal_settings,
    table_input,
    yearly_marginals,
)
from ...pnqt._transform.array_mapping import InverseMap
from ...pnqt._transform.fit import PNQT
from ...pnqt._transform.transform import mapping_inputs
from ...pnqt._transform.upgrade import upgrade_tails
from ...typing import Tails
from .chain_kernels import median_test_rows, simulate_chain_rows
from .monthly import FEWEST_YEARS

_SIGNIFICANCE = 0.05  # of the median test that chooses the order
_CHAIN = ("order", "bins", "seasonal")
RANK_GENERATOR = Kind(
    "rank_generator",
    2,
    "seasonality.fit_generator",
    (*PNQT.variables, *_CHAIN),
    {**PNQT.settings, **CALENDAR_SETTING},
    (*PNQT.core, "trial_order"),
    upgrade=upgrade_tails,
)


def fit_generator(
    q: xr.DataArray,
    *,
    bins: int = 15,
    order: int | None = None,
    max_order: int = 3,
    seasonal: bool = False,
    tails: Tails = "extreme",
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Fit the nonparametric generator of monthly flows of McGilchrist (1974).

    ``Y0`` is each month's rank across years. Each further level takes out one lag's dependence,
    with ``G`` the empirical distribution within a class of the condition::

        Y_d(t) = G_d(Y_(d-1)(t) | Y_(d-1)(t - d))

    Parameters
    ----------
    q : DataArray
        Monthly or finer flows, of three years or more. A gauge with under two means of some
        calendar month, such as one that is closed each winter, gets the status ``too_short``.
    bins : int
        The number of classes, up to 200. It is lowered to the number of years, and to ten values a
        class.
    order : int, optional
        The number of levels, up to 12. By default the first ``d`` at which ``Y_d(t)`` and
        ``Y_d(t - d - 1)`` pass the median test at 5 %.
    max_order : int
        The most levels to try, up to 12.
    seasonal : bool
        Keep a ``G`` for each month, which needs a long record.
    tails : {"extreme", "linear", "clip"}
        Of the monthly distributions, as in `pnqt.fit`.
    min_coverage : float
        The share of a month that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model: ``order``, ``bins``, the test's ``pvalue`` by ``trial_order``, the monthly
        ``record`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> int(xn.datasets.leigh().seasonality.fit_generator().bins)
    9
    """
    record = as_record(q, dim).by_day(min_coverage)
    bins = checks.integer("bins", bins, 1, 200)
    depth = checks.integer("max_order", max_order, 1, 12)
    if order is not None:
        depth = max(depth, checks.integer("order", order, 0, 12))
    whole, model = yearly_marginals(record, "month", None, tails, min_coverage)
    chain = map_rows(
        _chain_block,
        {"months": whole.input(), "status": Input(model["status"], dtype=np.int64)},
        {
            "order": Output("order of dependence"),
            "bins": Output("number of classes"),
            "seasonal": Output("1 if each month has its own conditional distributions"),
            "pvalue": Output("of the median test of what this order leaves", core=("trial_order",)),
            "status": STATUS,
        },
        {"trial_order": np.arange(1, depth + 1)},
        bins=bins,
        order=order,
        depth=depth,
        seasonal=checks.boolean("seasonal", seasonal),
    )
    return make_model(extended(model, chain), RANK_GENERATOR, **marginal_settings(model, record))


def _chain_block(
    months: Floats, status: Ints, *, bins: int, order: int | None, depth: int, seasonal: bool
) -> Results:
    by_calendar_month = np.isfinite(months).reshape(len(months), -1, 12).sum(axis=1)
    flag(status, by_calendar_month.min(axis=1) < FEWEST_YEARS, TOO_SHORT)
    statistics, classes = median_test_rows(months, bins, depth, seasonal)
    pvalues = chdtrc(1, statistics)
    if order is None:
        suffices = ~(pvalues < _SIGNIFICANCE)  # also where the test could not be made
        suffices[:, -1] = True
        orders = suffices.argmax(axis=1) + 1
    else:
        orders = np.full(len(months), order)
    by_month = np.full(len(months), float(seasonal))
    results = blanked(status, order=orders, bins=classes, seasonal=by_month, pvalue=pvalues)
    return {**results, "status": status}


def simulate(
    model: xr.Dataset,
    years: int,
    *,
    realizations: int = 1,
    seed: int | None = None,
    start: Start = None,
) -> xr.DataArray:
    """Draw synthetic monthly flows, independently at each station.

    Uniform noise is the last level. The others follow, and then the monthly distributions::

        Y_(d-1)(t) = G_d^-1(Y_d(t) | Y_(d-1)(t - d))

    Parameters
    ----------
    model : Dataset
        The result of `fit_generator`. If it is lazy, so is the result.
    years : int
        The length of each record, up to 200,000.
    realizations : int
        The number of records for each station, up to 2,000,000, and 50,000,000 in all.
    seed : int, optional
        By default one is drawn, and kept in the attribute ``seed``.
    start : year or date, optional
        The first month, by default January 2001.

    Returns
    -------
    DataArray
        Monthly means by ``realization`` and ``time``, in the record's calendar.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> xn.datasets.leigh().seasonality.fit_generator().seasonality.simulate(100, seed=1).shape
    (1, 1200)
    """
    fitted = read_model(model, RANK_GENERATOR)
    line = timeline(fitted, years, start, monthly=True)
    inputs = mapping_inputs(fitted) | {name: fitted.input(name) for name in _CHAIN}
    inputs["months"] = table_input(fitted, "record")
    back = inverse_map_for(fitted, line)
    return run_simulation(_draw, fitted, inputs, line, realizations, seed, back=back)


def _draw(
    own_keys: Array,
    shared_keys: Array,
    months: Floats,
    order: Floats,
    bins: Floats,
    seasonal: Floats,
    *,
    slots: Ints,
    back: InverseMap,
    **mapping: Floats,
) -> Floats:
    series = months.reshape(len(months), -1)
    scores = simulate_chain_rows(
        keys=own_keys, months=series, orders=order, bins=bins, seasonal=seasonal, slots=slots
    )
    return back.flows(scores, **mapping)
