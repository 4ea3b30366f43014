import numpy as np
from scipy import signal, stats

from xhydro_nqt.numerics.random import normal_rows, substream
from xhydro_nqt.seasonality._ranks.dependence import _RecordRanks, _surrogates, sort_columns


def test_columns_of_any_length_are_sorted():
    rng = np.random.default_rng(0)
    for length in [*range(1, 70), 127, 128, 129, 1000]:
        table = rng.standard_normal((length, 50)).round(1)
        expected = np.sort(table, axis=0)
        sort_columns(table)
        np.testing.assert_array_equal(table, expected)


def test_surrogates_put_the_records_ranks_in_the_order_of_an_autoregression():
    present = np.arange(33) % 7 != 3
    table = np.random.default_rng(0).integers(0, 9, (present.sum(), 12))
    pools = np.sort(2 * stats.rankdata(table, axis=0).T).astype(np.int64, order="C")
    key = np.uint64(5)
    for lane, found in enumerate(_surrogates(_RecordRanks(present, pools, key), 0.6, 16, 1)):
        noise = normal_rows(np.array([substream(key, 16 + lane)], np.uint64), 12 * 33 + 1)[0]
        series, _ = signal.lfilter([0.8], [1, -0.6], noise[:-1], zi=0.6 * noise[-1:])
        places = series.reshape(-1, 12)[present].argsort(axis=0).argsort(axis=0)
        expected = np.zeros((33, 12))
        expected[present] = np.take_along_axis(pools.T, places, axis=0)
        np.testing.assert_array_equal(found, expected.ravel())
