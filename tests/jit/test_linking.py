"""Kernels whose helpers are left unfinished, and numba's usual way under an untested release."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from xhydro_nqt._jit import NUMBA_IS_TESTED
from xhydro_nqt._jit.decorators import kernel, leaf

VALUES = np.array([1.0, 2.0, 4.0])


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def three_deep():
    @leaf
    def item(values, i):
        return values[i]

    @kernel
    def ends(values, last=-1):
        if len(values) == 0:
            raise ValueError("no values")
        return item(values, 0) + item(values, last)

    @kernel
    def outer(values):
        return ends(values) * ends(values, last=1)

    return item, ends, outer


@pytest.mark.skipif(not NUMBA_IS_TESTED, reason="this numba takes the public way")
def test_only_the_kernel_that_python_calls_is_finished():
    item, ends, outer = three_deep()
    assert outer(VALUES) == 15
    assert not item.signatures
    assert not ends.signatures
    assert gc.isenabled()
    with pytest.raises(ValueError, match="no values"):
        outer(VALUES[:0])
    assert ends(VALUES) == 5


@pytest.mark.slow
def test_an_untested_numba_takes_the_public_way(tmp_path):
    script = """
import sys, numba, numpy as np, xarray as xr
numba.version_info = numba.version_info._replace(short=(0, 999))
import xhydro_nqt as xn
assert "xhydro_nqt._jit.linking" not in sys.modules
model = xn.shotnoise.from_parameters([0.5, 0.3, 0.2], [2, 20], 0.1, 10)
rain = xr.DataArray(np.ones(900), {"time": xr.date_range("2000", periods=900)})
np.testing.assert_allclose(rain.shotnoise.route(model)[-1], 1)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], check=True, env=environment)


def test_a_function_of_plain_numba_may_call_a_kernel():
    item, _, _ = three_deep()
    assert numba.njit(lambda values: item(values, 1))(VALUES) == 2


def test_a_helper_may_print(capsys):
    @kernel
    def show(value):
        print("value", value)

    kernel(lambda value: show(value + 1))(1)
    assert capsys.readouterr().out == "value 2\n"


def test_a_mistake_in_a_helper_is_named():
    @kernel
    def wrong(value):
        return value.no_such_field

    with pytest.raises(numba.TypingError, match="no_such_field"):
        kernel(lambda value: wrong(value + 1))(1)
    assert gc.isenabled()
