from typing import NamedTuple

import numpy as np
import pytest

from xhydro_nqt._jit import gufunc
from xhydro_nqt._jit.decorators import kernel
from xhydro_nqt._jit.gufunc import Gufunc, fields


class Line(NamedTuple):
    slope: float
    offsets: np.ndarray


@kernel
def apply_line(values, line, result):
    for i in range(len(values)):
        result[i] = line.slope * values[i] + line.offsets[i]


def declared():
    line = fields(Line, slope="f8()", offsets="f8(t)")
    return Gufunc(apply_line, values="f8(t)", line=line, result="f8(t)")


@pytest.mark.parametrize("short_cut", sorted({gufunc.NUMBA_IS_TESTED, False}))
def test_rows_are_broadcast_with_or_without_the_short_cut(short_cut, monkeypatch):
    monkeypatch.setattr(gufunc, "NUMBA_IS_TESTED", short_cut)
    values, slopes, offsets = np.arange(6.0).reshape(2, 3), np.array([2.0, -1.0]), np.arange(3.0)
    rows = declared()
    found = rows(line=Line(slopes, offsets), values=values)
    np.testing.assert_array_equal(found, slopes[:, None] * values + offsets)


def test_names_are_checked():
    with pytest.raises(TypeError, match="not the arguments of apply_line"):
        Gufunc(apply_line, line="f8()", values="f8(t)", result="f8(t)")
    with pytest.raises(TypeError, match="takes"):
        declared()(values=np.ones(3))
