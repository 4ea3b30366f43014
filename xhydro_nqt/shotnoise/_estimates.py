"""What a fit at one step yields, alone and in a table of many."""

from typing import NamedTuple

import numpy as np

from .._jit.decorators import kernel
from ..numerics.arrays import Floats, signed


class Estimate(NamedTuple):
    """One fit at one step. Its arrays are by component."""

    c: Floats
    k: Floats
    c_stderr: Floats
    k_stderr: Floats
    nse: float
    surface_variance: float
    status: int


class Estimates(NamedTuple):
    """Each field of `Estimate` by (row, trial), where a trial is a step or a window."""

    c: Floats
    k: Floats
    c_stderr: Floats
    k_stderr: Floats
    nse: Floats
    surface_variance: Floats
    status: Floats  # NaN where no fit was tried


@kernel
def no_estimate(status: int) -> Estimate:
    """The estimate of a fit that could not be made."""
    unknown = np.full(4, np.nan)
    return Estimate(
        c=unknown,
        k=unknown,
        c_stderr=unknown,
        k_stderr=unknown,
        nse=np.nan,
        surface_variance=np.nan,
        status=signed(status),
    )


def empty_estimates(rows: int, trials: int) -> Estimates:
    """A table of NaN, for `store` to fill."""
    return Estimates(
        c=np.full((rows, trials, 4), np.nan),
        k=np.full((rows, trials, 4), np.nan),
        c_stderr=np.full((rows, trials, 4), np.nan),
        k_stderr=np.full((rows, trials, 4), np.nan),
        nse=np.full((rows, trials), np.nan),
        surface_variance=np.full((rows, trials), np.nan),
        status=np.full((rows, trials), np.nan),
    )


@kernel
def store(table: Estimates, row: int, trial: int, estimate: Estimate) -> None:
    """Put an estimate in its place."""
    for i in range(4):
        table.c[row, trial, i] = estimate.c[i]
        table.k[row, trial, i] = estimate.k[i]
        table.c_stderr[row, trial, i] = estimate.c_stderr[i]
        table.k_stderr[row, trial, i] = estimate.k_stderr[i]
    table.nse[row, trial] = estimate.nse
    table.surface_variance[row, trial] = estimate.surface_variance
    table.status[row, trial] = estimate.status
