"""Each declared process, started from a given state."""

import numpy as np
import pytest

from xhydro_nqt.core.model import read_model
from xhydro_nqt.pnqt._generator.generator import GENERATOR, PROCESSES
from xhydro_nqt.pnqt._generator.process import Streams

from ...synthetic import monthly_autoregression


@pytest.mark.parametrize("name", PROCESSES)
def test_a_process_forgets_its_state_as_an_autoregression_does(name):
    process = PROCESSES[name]
    model = monthly_autoregression(1, 300, [0.7]).pnqt.fit_generator(process=name)
    assert set(process.variables) <= set(model)
    inputs = process.inputs(read_model(model, GENERATOR))
    variables = {key: item.array.values.astype(float) for key, item in inputs.items()}
    keys = np.random.default_rng(0).integers(0, 2**63, (1, 1000)).astype(np.uint64)
    past = np.array([[2 * 0.7**2, 2 * 0.7, 2, np.nan]])  # the last value is a month old
    scores = process.simulate(Streams(keys, keys), np.arange(12), past, **variables)[0]
    kept = 0.7 ** np.arange(2, 14)
    np.testing.assert_allclose(scores.mean(axis=0), 2 * kept, atol=0.15)
    np.testing.assert_allclose(scores.std(axis=0), np.sqrt(1 - kept**2), atol=0.1)
