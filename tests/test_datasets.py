import numpy as np
import pandas as pd


def test_delaware_is_the_published_record(delaware, shared):
    table = pd.read_csv(shared / "data/delaware_cfs.csv", index_col=0, parse_dates=True)
    np.testing.assert_allclose(delaware.T, table * 0.028316846592, rtol=1e-14)
    assert delaware.indexes["time"].equals(table.index)
    assert list(delaware.station.values) == list(table.columns)
