"""Fitting the periodic normal quantile transform, and checking its `window` argument."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows, require_free_names
from ...core.labels import align_to
from ...core.model import Kind, fitted_steps, make_model, with_steps
from ...core.record import Record, as_record
from ...core.status import STATUS, without_residue
from ...core.time.axis import DAY
from ...core.time.durations import Clock, clock_of, thin_to_one_step
from ...core.time.periods import Periods, resolve_periods
from ...numerics.arrays import Array, Floats, Ints
from ...typing import PeriodsLike, Tails, WindowLike
from .layout import Cycle, table_rows
from .tail_kernels import TAIL_CODES
from .upgrade import TAIL_FLAGS, upgrade_transform
from .window_kernels import FEWEST_VALUES, WindowFit, fit_rows

USUAL_WINDOW = (20, 30)  # days, around each day
PNQT = Kind(
    "pnqt",
    2,
    "pnqt.fit",
    ("record", "window", "tails", "status"),
    {
        "units": "units of the fitted flows",
        "periods": "division of the year",
        "year_days": "days in the annual cycle",
        "slot": "part of the year that each record_day stands for",
    },
    ("period", "record_day", "record_sample"),
    upgrade=upgrade_transform,
)


def fit(
    q: xr.DataArray,
    *,
    periods: PeriodsLike = None,
    window: WindowLike = None,
    tails: Tails = "extreme",
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Fit the periodic normal quantile transform of Montanari (2005).

    Each period's distribution is that of all values in a window around it. The window grows with
    the range ``y`` of the values that it holds at ``w_min``::

        w = w_min + (w_max - w_min) (y - min y) / (max y - min y)

    Parameters
    ----------
    q : DataArray
        Flows, with any dimensions beside time.
    periods : {"day", "month"}, int or list of str, optional
        A kind of period, a count of equal ones, or start dates such as ``["03-01", "10-15"]``.
        By default days for daily or finer data, months for weekly to quarterly data, and else 1.
    window : float, (float, float), DataArray or Dataset, optional
        A width in days, ``(w_min, w_max)``, widths by station, or the result of `select_window`.
        By default (20, 30) for daily periods, and else the period itself. Unless the periods are
        months of daily data or longer, a station with under ten years gets a wider default.
    tails : {"extreme", "linear", "clip"}
        The mapping beyond the sample: Gumbel above and Weibull below, straight lines fitted to the
        outer values, or the sample's ends.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        The model, with ``window`` by ``period``, the ``record``, ``n_values`` and ``status``.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> model = xn.datasets.delaware().pnqt.fit()
    >>> float(model.window.min()), float(model.window.max())
    (20.0, 30.0)
    """
    record = as_record(q, dim, by_value=True)
    return fit_record(record, resolve_periods(periods, record), window, tails)


def fit_record(
    record: Record, periods: Periods, window: WindowLike, tails: str, *, in_sample: bool = False
) -> xr.Dataset:
    """The model of `fit`, from a record and periods that are already checked.

    A model that is only used `in_sample`, as a generator's is, keeps narrow windows on few years.
    """
    checks.one_of("tails", tails, TAIL_CODES)
    bounds = bounds_input(window, periods, record)
    fitting = Fitting.of(record, periods, default_window=window is None and not in_sample)
    described = {"source_name": record.array.name}
    described["standard_name"] = record.array.attrs.get("standard_name")
    result = map_rows(
        _fit_block,
        {"rows": record.input(), "bounds": bounds},
        {
            "record": Output(
                str(record.array.attrs.get("long_name", "flow")),
                record.units,
                ("record_day", "record_sample"),
                record.dtype,
                {key: value for key, value in described.items() if isinstance(value, str)},
            ),
            "window": Output("width of the window", "d", ("period",)),
            "n_values": Output("number of values in the samples", dtype=np.int32),
            "status": STATUS,
        },
        {
            "period": periods.coordinate,
            "record_day": (periods.edges[:-1] + 1).astype(np.int16),
            # With labels, `concat` can pad records of different lengths.
            "record_sample": np.arange(fitting.source.shape[1], dtype=np.int32),
        },
        fitting=fitting,
    )
    require_free_names([*result.dims, *result.coords], ["tails"])
    result["tails"] = xr.Variable(
        result["status"].dims,
        np.full(result["status"].shape, TAIL_CODES[tails], np.int8),
        {"long_name": "mapping beyond the sample", **TAIL_FLAGS},
    )
    model = make_model(
        result,
        PNQT,
        units=record.units,
        periods=periods.name,
        year_days=periods.year_days,
        slot=periods.slot,
    )
    return with_steps(model, fitted_steps(record))


class Sampling(NamedTuple):
    """How much time a record's values stand for, and how much of it a fit needs."""

    clock: Clock | None
    step_days: float  # of the axis; with a clock, each station has its own
    year_days: int
    years_needed: float

    @classmethod
    def of(cls, record: Record, periods: Periods) -> "Sampling":
        """The sampling of a record. A fit needs most of a year, or of three in monthly values."""
        clock, days = clock_of(record.dates), periods.year_days
        if record.dates is None or periods.count == 1:
            return cls(clock, 1.0, days, 0.0)
        if periods.slot == "month":
            return cls(clock, days / 12, days, 0.9 * FEWEST_VALUES)
        return cls(clock, record.dates.step_seconds / DAY, days, 0.9)

    def level(self, rows: Floats) -> Floats:
        """Thin rows in place to values of equal weight, and return how many make a year in each."""
        if self.clock is None:
            return np.full(len(rows), self.year_days / self.step_days)
        return self.year_days / thin_to_one_step(rows, self.clock)

    def values_needed(self, a_year: Floats) -> Floats:
        """The fewest values that are fitted, from the result of `level`."""
        return np.maximum(FEWEST_VALUES, self.years_needed * a_year)


class Fitting(NamedTuple):
    """The part of `fit` that depends on the dates alone."""

    source: Ints
    sampling: Sampling
    cycle: Cycle
    widen: bool

    @classmethod
    def of(cls, record: Record, periods: Periods, *, default_window: bool) -> "Fitting":
        """The plan for fitting a record. It widens a default window at stations with few years."""
        # Longer periods are seasons that the user wants kept apart.
        coarse_rows = record.dates is not None and record.dates.step in ("month", "other")
        fine = periods.count > 12 or (periods.count == 12 and coarse_rows)
        source, sampling = table_rows(record, periods), Sampling.of(record, periods)
        return cls(source, sampling, Cycle.of(periods), default_window and fine)

    def fit(self, rows: Floats, bounds: Floats) -> WindowFit:
        """Fit each row. The rows are changed."""
        a_year = self.sampling.level(without_residue(rows))
        fit = fit_rows(rows, bounds, self.source, self.sampling.values_needed(a_year), self.cycle)
        if self.widen:
            return fit._replace(widths=widened(fit.widths, fit.counts / a_year, fit.gauged))
        return fit


def bounds_input(window: WindowLike, periods: Periods, record: Record) -> Input:
    """The least and greatest width, as `Fitting.fit` takes them."""
    return Input(xr.DataArray(resolve_window(window, periods, record).variable), ("bound",))


def _fit_block(rows: Floats, bounds: Floats, *, fitting: Fitting) -> Results:
    fit = fitting.fit(rows, bounds)
    return {
        "record": fit.tables,
        "window": fit.widths,
        "n_values": fit.counts,
        "status": fit.status,
    }


# The least default width in days, by years of record. On years left out, these map flows about as
# well as one period does, and still take out most of the season.
_SHORT_YEARS, _SHORT_WIDTHS = (1, 5, 8, 10), (270, 190, 130, 0)


def check_bounds(window: Any, periods: Periods, name: str = "window") -> tuple[float, float]:
    """Check one width, or a least and a greatest one."""
    pair = list(window) if isinstance(window, list | tuple | np.ndarray) else [window, window]
    if len(pair) != 2 or not all(map(checks.is_number, pair)):
        raise ValueError(f"{name} must be a number of days or (w_min, w_max), not {window!r}")
    low, high = map(float, pair)
    if not 0 < low <= high <= periods.year_days:
        raise ValueError(f"{name} needs 0 < w_min <= w_max <= {periods.year_days}, not {window!r}")
    if high < periods.lengths.min():
        raise ValueError(
            f"{name}={window!r} is shorter than the periods, which have at least "
            f"{periods.lengths.min()} days; widen it, or leave it out"
        )
    return low, high


def resolve_window(window: WindowLike, periods: Periods, record: Record) -> xr.DataArray:
    """The least and greatest width along `bound`, for all stations or for each."""
    if window is None:
        shortest = float(periods.lengths.min())  # kernels widen a window to its period
        window = USUAL_WINDOW if periods.name == "day" else shortest
    if isinstance(window, xr.Dataset):
        if "best" not in window:
            raise ValueError("a Dataset given as window must be the result of select_window")
        window = window["best"]
    if not isinstance(window, xr.DataArray):
        return xr.DataArray(np.array(check_bounds(window, periods)), dims="bound")
    if "bound" not in window.dims:
        window = window.expand_dims(bound=2)
    window = align_to(window, record.stations, name="window", core=["bound"])
    foreign = [dim for dim in window.dims if dim != "bound" and dim not in record.stations.dims]
    if foreign or window.sizes["bound"] != 2:
        raise ValueError(
            f"window has the dimensions {dict(window.sizes)}; expected only those of the stations, "
            "and optionally 'bound' for (w_min, w_max)"
        )
    if window.chunks is None:
        pairs = np.unique(window.transpose(..., "bound").values.reshape(-1, 2), axis=0)
        for pair in pairs[~np.isnan(pairs).any(axis=1)]:
            check_bounds(tuple(pair.tolist()), periods)
    return window


def widened(widths: Floats, years: Floats, gauged: Array) -> Floats:
    """Widen the default windows, by (station, period), of the stations with few years of values.

    `gauged` marks the windows that hold a value. The others stay empty, so that a season that was
    never gauged does not take another's flows, and the years are counted in the rest of the year.
    """
    share = np.maximum(gauged.sum(axis=1), 1) / gauged.shape[1]
    least = np.interp(years / share, _SHORT_YEARS, _SHORT_WIDTHS)
    return np.maximum(widths, least[:, None] * gauged)
