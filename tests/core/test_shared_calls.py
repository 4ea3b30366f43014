import pickle
from functools import partial

import dask
import numpy as np

from xhydro_nqt.core.chunks import _SharedCall


def test_tasks_that_arrive_apart_share_their_function():
    one, other = (_SharedCall(partial(np.add, np.full(1000, n))) for n in (1, 2))
    first, second, third = (pickle.loads(pickle.dumps(call)) for call in (one, one, other))
    assert first is second
    assert (first(1)[0], third(1)[0]) == (2, 3)
    assert dask.base.tokenize(first) == dask.base.tokenize(one) != dask.base.tokenize(other)
