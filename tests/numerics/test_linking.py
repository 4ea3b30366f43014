"""Kernels whose helpers are left unfinished, and numba's usual way where that fails."""

import gc

import numba
import numpy as np
import pytest

from xhydro_nqt._jit import linking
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


def test_only_the_kernel_that_python_calls_is_finished():
    item, ends, outer = three_deep()
    assert outer(VALUES) == 15
    assert not item.signatures
    assert not ends.signatures
    assert gc.isenabled()
    with pytest.raises(ValueError, match="no values"):
        outer(VALUES[:0])
    assert ends(VALUES) == 5


@pytest.mark.parametrize(
    ("owner", "name"), [(linking, "_compile_helper"), (linking._Unfinished, "finalize")]
)
def test_numba_takes_over_if_its_internals_have_changed(owner, name, monkeypatch):
    monkeypatch.setattr(owner, name, None)
    _, ends, outer = three_deep()
    assert outer(VALUES) == 15
    assert ends.signatures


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
