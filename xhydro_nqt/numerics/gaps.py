"""Straight lines across short gaps."""

import numpy as np

from .._jit.decorators import kernel
from .arrays import Floats


@kernel
def bridge(series: Floats, longest: int) -> Floats:
    """A copy in which gaps of up to so many steps are interpolated."""
    result, last = series.copy(), -1
    for t, value in enumerate(series):
        if not np.isnan(value):
            if last >= 0 and t - last <= longest + 1:
                for gap in range(last + 1, t):
                    result[gap] = series[last] + (value - series[last]) * (gap - last) / (t - last)
            last = t
    return result


def bridge_rows(rows: Floats, longest: int) -> Floats:
    """Interpolate the gaps of up to so many steps in each row."""
    return np.array([bridge(row, longest) for row in rows]).reshape(rows.shape)
