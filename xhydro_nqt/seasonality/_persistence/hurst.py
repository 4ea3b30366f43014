"""Long-term persistence: the Hurst exponent, by Whittle's method or from block statistics."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..._jit.decorators import kernel, leaf
from ...core import checks
from ...core.blocks import Input, Output, Results, map_rows
from ...core.record import as_record
from ...core.status import ON_BOUND, STATUS, TOO_SHORT, blanked, flag, screen_rows, without_residue
from ...core.time.grid import Grid, Spacing, make_spacing, trimmed
from ...core.time.periods import resolve_periods
from ...numerics.arrays import Array, Floats, Ints
from ...pnqt._transform.transform import transform
from ...typing import Deseasonalize, HurstMethod
from .block_kernels import METHOD_CODES, SEASONAL_CELLS, WHITTLE, block_mean_rows, scaling_rows
from .correlation import checked_block_sizes
from .cycle import Seasons, anomalies

_FEWEST_FOR_WHITTLE = 10
_BLOCKS_TO_JUDGE = 200  # a long series is averaged to about so many, which hides its short memory
_AT_BOUND = 1e-6  # Whittle's search stops short of a bound by less than this


def hurst(
    q: xr.DataArray,
    *,
    method: HurstMethod = "auto",
    deseasonalize: Deseasonalize | None = "standardize",
    block_sizes: Sequence[int] | Ints | None = None,
    min_coverage: float = 0.9,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """Estimate the Hurst exponent H: 0.5 without long-term persistence, and up to 1 with it.

    Three methods take a log-log slope over blocks of ``m`` steps, whose means have variance ``V``::

        "aggregated_variance":   V ~ m^(2 H - 2)
        "differenced_variance":  -dV / d ln m ~ m^(2 H - 2)
        "rescaled_range":        mean of range / standard deviation ~ m^H

    ``"whittle"`` fits the spectrum of fractional Gaussian noise to the shortest blocks' means.

    Parameters
    ----------
    q : DataArray
        Any series. Data finer than daily are averaged to days.
    method : str
        One of the four above. ``"auto"`` is Whittle's, the only one with little bias on a record of
        decades, or ``"aggregated_variance"`` if `block_sizes` are given.
    deseasonalize : {"standardize", "filter", "pnqt", None}
        As in `remove` and `pnqt.transform`; skipped for annual and undated series. The filter
        removes the slow variation that H measures, and is there only to repeat published work.
    block_sizes : list of int, optional
        In steps of the series. By default from a year to a tenth of each station's record, because
        shorter blocks take a catchment's short memory for persistence. Annual and undated series
        start from single steps. The limit is 100,000 sizes of 100,000,000 steps.
    min_coverage : float
        The share of a block that must be there.
    dim : hashable, optional
        The time dimension, if it cannot be found.

    Returns
    -------
    Dataset
        ``hurst``, ``n_values`` and ``status``; with Whittle's method, ``hurst_stderr`` too. An
        estimate beyond 0 or 1 (0.01 or 0.99 for Whittle's) stops there, with the status
        ``on_bound``: the series has a trend or a cycle, or is too short for the method. A slope
        stays under 1 even for a random walk, so it also gets that status where Whittle's estimate
        reaches 0.99.

    Examples
    --------
    >>> import xhydro_nqt as xn
    >>> estimate = xn.datasets.delaware().seasonality.hurst()
    >>> bool((estimate.hurst > 0.5).all())
    True
    """
    record = as_record(q, dim)
    checks.one_of("method", method, ("auto", *METHOD_CODES))
    if method == "auto":
        method = "whittle" if block_sizes is None else "aggregated_variance"
    checks.one_of("deseasonalize", deseasonalize, ("standardize", "filter", "pnqt", None))
    sizes = [] if block_sizes is None else checked_block_sizes(block_sizes)
    needed = {"whittle": 1, "differenced_variance": 3}.get(method, 2)
    if 0 < len(set(sizes)) < needed:
        raise ValueError(f"{method} needs {needed} different block_sizes, not {block_sizes!r}")
    spacing = make_spacing(record, min_coverage)
    inputs, seasons = {"rows": record.input()}, None
    if deseasonalize and spacing.cells_a_year > SEASONAL_CELLS:
        if not isinstance(spacing, Grid):
            raise ValueError(
                "hurst deseasonalizes only monthly, daily or finer data; deseasonalize this series "
                "first, and give deseasonalize=None"
            )
        if deseasonalize == "pnqt":
            inputs["scores"] = Input(transform(record.array, dim=record.dim), (record.dim,))
        else:
            seasons = Seasons.of(record, resolve_periods(None, record))
    result = map_rows(
        _hurst_block,
        inputs,
        {
            "hurst": Output("Hurst exponent"),
            "hurst_stderr": Output("asymptotic standard error of the Hurst exponent"),
            "n_values": Output("number of values", dtype=np.int32),
            "status": STATUS,
        },
        spacing=spacing,
        seasons=seasons,
        filtered=deseasonalize == "filter",
        method=METHOD_CODES[method],
        sizes=np.array(sizes, np.int64),
        min_coverage=float(min_coverage),
    ).assign_attrs(method=method)
    return result if method == "whittle" else result.drop_vars("hurst_stderr")


def _hurst_block(
    rows: Floats,
    scores: Floats | None = None,
    *,
    spacing: Spacing,
    seasons: Seasons | None,
    filtered: bool,
    method: int,
    sizes: Ints,
    min_coverage: float,
) -> Results:
    status, counts = screen_rows(without_residue(rows), 2.0)
    if seasons is not None:
        grid = spacing if filtered and isinstance(spacing, Grid) else None
        scores = anomalies(rows, seasons=seasons, grid=grid)
    cells = spacing.regular(rows if scores is None else scores)
    if method == WHITTLE:
        size = int(sizes[0]) if len(sizes) else max(1, round(spacing.cells_a_year))
        estimate, error = _whittle(*block_mean_rows(cells, size, min_coverage))
        flag(status, (estimate < LOWEST + _AT_BOUND) | (estimate > HIGHEST - _AT_BOUND), ON_BOUND)
    else:
        unbounded = scaling_rows(cells, sizes, spacing.cells_a_year, method, min_coverage)
        flag(status, (unbounded <= 0) | (unbounded >= 1), ON_BOUND)
        flag(
            status,
            np.isfinite(unbounded) & _is_nonstationary(cells, spacing, min_coverage),
            ON_BOUND,
        )
        estimate = np.clip(unbounded, 0, 1)
        error = np.full(len(rows), np.nan)  # only Whittle's method has one
    flag(status, np.isnan(estimate), TOO_SHORT)
    results = blanked(status, hurst=estimate, hurst_stderr=error)
    return {**results, "n_values": counts, "status": status}


def _is_nonstationary(cells: Floats, spacing: Spacing, min_coverage: float) -> Array:
    """Whether each row's slow variation is beyond that of any stationary fractional noise."""
    lengths = np.array([len(trimmed(series)) for series in cells])
    sizes = np.maximum(lengths // _BLOCKS_TO_JUDGE, max(1, round(spacing.cells_a_year)))
    wanders = np.zeros(len(cells), bool)
    for size in np.unique(sizes).tolist():
        estimate, _ = _whittle(*block_mean_rows(cells[sizes == size], size, min_coverage))
        wanders[sizes == size] = estimate > HIGHEST - _AT_BOUND
    return wanders


def _whittle(means: Floats, counts: Ints) -> tuple[Floats, Floats]:
    estimate, error = np.full((2, len(means)), np.nan)
    for n in np.unique(counts[counts >= _FEWEST_FOR_WHITTLE]).tolist():
        spectrum = np.fft.rfft(means[counts == n, :n])[:, 1 : (n + 1) // 2]
        estimate[counts == n], error[counts == n] = whittle_rows(
            spectrum.real**2 + spectrum.imag**2, n
        )
    return estimate, error


LOWEST, HIGHEST = 0.01, 0.99
_ALIASES = 3  # on each side, that are summed one by one
_START, _TOLERANCE = 0.6, 1e-7
_DELTA = 1e-4  # half the step of the numerical derivative
_MOST_STEPS, _MOST_SCORING_STEPS = 60, 12  # bisection takes over from scoring


class _Logs(NamedTuple):
    """The logarithms in the spectrum that need no Hurst exponent, by Fourier frequency w."""

    gain: Floats  # 1 - cos w
    aliases: Floats  # w, then 2 pi k + w and 2 pi k - w for each k
    far_above: Floats  # where the remaining aliases start
    far_below: Floats


@kernel
def _log_frequencies(n: int) -> _Logs:
    size = (n - 1) // 2
    logs = _Logs(np.empty(size), np.empty((size, 2 * _ALIASES + 1)), np.empty(size), np.empty(size))
    far = 2 * np.pi * (_ALIASES + 0.5)
    for j in range(size):
        w = 2 * np.pi * (j + 1) / n
        logs.gain[j] = np.log(1 - np.cos(w))
        logs.aliases[j, 0] = np.log(w)
        for k in range(1, _ALIASES + 1):
            logs.aliases[j, 2 * k - 1] = np.log(2 * np.pi * k + w)
            logs.aliases[j, 2 * k] = np.log(2 * np.pi * k - w)
        logs.far_above[j], logs.far_below[j] = np.log(far + w), np.log(far - w)
    return logs


@leaf
def _log_spectrum(logs: _Logs, j: int, hurst: float) -> float:
    """The log spectrum at one frequency, up to a constant. An integral stands for far aliases."""
    far = np.exp(-2 * hurst * logs.far_above[j]) + np.exp(-2 * hurst * logs.far_below[j])
    total = far / (4 * np.pi * hurst)
    for k in range(logs.aliases.shape[1]):
        total += np.exp(-(2 * hurst + 1) * logs.aliases[j, k])
    return logs.gain[j] + np.log(total)


@kernel
def _scoring_step(power: Floats, logs: _Logs, hurst: float) -> tuple[float, float]:
    """Fisher's scoring step and information, with the variance profiled out."""
    ratios = weighted = slopes = squares = 0.0
    for j in range(len(power)):
        low, high = _log_spectrum(logs, j, hurst - _DELTA), _log_spectrum(logs, j, hurst + _DELTA)
        ratio = power[j] * np.exp(-(low + high) / 2)
        slope = (high - low) / (2 * _DELTA)
        ratios += ratio
        weighted += ratio * slope
        slopes += slope
        squares += slope**2
    information = squares - slopes**2 / len(power)
    return (len(power) * weighted / ratios - slopes) / information, information


@kernel
def whittle_rows(power: Floats, n: int) -> tuple[Floats, Floats]:
    """The estimate and its standard error, from periodograms of series of length n."""
    logs = _log_frequencies(n)
    estimates, errors = np.empty(len(power)), np.empty(len(power))
    for row in range(len(power)):
        low, high, hurst, information = LOWEST, HIGHEST, _START, np.nan
        for turn in range(_MOST_STEPS):
            step, information = _scoring_step(power[row], logs, hurst)
            if not (abs(step) > _TOLERANCE and high - low > _TOLERANCE):
                break
            low, high = (hurst, high) if step > 0 else (low, hurst)
            if turn < _MOST_SCORING_STEPS and low < hurst + step < high:
                hurst += step
            else:
                hurst = (low + high) / 2
        estimates[row] = np.nan if np.isnan(step) else hurst
        errors[row] = 1 / np.sqrt(information)
    return estimates, errors
