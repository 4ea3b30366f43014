import dask
import dask.array
import numpy as np
import pint
import pytest
import xarray as xr

from xhydro_nqt.core.chunks import CHUNK_BYTES
from xhydro_nqt.core.units import conversion, same_units

from ..synthetic import dates, rivers


@pytest.mark.parametrize(
    "text",
    ["m3/s", "m^3/s", "m³/s", "m**3 s**-1", "m3.s-1", "CMS", "meter ** 3 / second", "m3s-1",
     "cubic metres per second", "M3/S"],
)  # fmt: skip
def test_spellings_of_one_unit(text):
    assert same_units(text, "m3 s-1")


def test_conversions():
    assert conversion("cfs", "m3/s") == pytest.approx(0.028316846592)
    assert conversion("ML/day", "l/s") == pytest.approx(1e6 / 86400)
    assert conversion("mm/day", "m3/s") is None
    assert same_units("kg m-2 s-1", "kg  m-2 s-1")
    assert not same_units("kg m-2 s-1", "m3/s")


def test_pint_quantities_keep_their_units():
    q = rivers(1, 2)
    quantified = q.copy(data=pint.Quantity(q.values, "ft**3/s")).drop_attrs(deep=False)
    assert same_units(quantified.pnqt.fit().units.attrs["value"], "cfs")


def test_an_archive_chunked_by_year_is_split_by_station():
    time = dates(40)
    data = dask.array.zeros((5000, len(time)), chunks=(-1, 365))
    z = xr.DataArray(data, {"time": time}, ("station", "time")).pnqt.transform()
    assert len(z.chunks[1]) == 1
    assert CHUNK_BYTES / 2 < np.prod(z.data.chunksize) * 8 <= CHUNK_BYTES


def test_a_record_is_not_sorted_again_for_each_level():
    curves = rivers(300, 30).chunk(station=100).fdc.empirical()
    assert curves.chunks == ((100,) * 3, (99,))


def test_uneven_chunks_can_be_written_later(tmp_path):
    q = rivers(5, 2)
    z = q.chunk(station=(1, 3, 1), time=100).pnqt.transform()
    dask.compute(z.to_zarr(tmp_path, zarr_format=2, compute=False))
    np.testing.assert_array_equal(xr.open_zarr(tmp_path).z, q.pnqt.transform())


def test_results_that_differ_only_in_an_argument_in_memory_are_kept_apart():
    q = rivers(2, 4)
    models = [q.pnqt.fit(), (2 * q).pnqt.fit()]
    together = dask.compute(*[q.chunk(station=1).pnqt.transform(model) for model in models])
    for found, model in zip(together, models, strict=True):
        np.testing.assert_array_equal(found, q.pnqt.transform(model))
