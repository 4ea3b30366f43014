import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.core.model import Kind

from ..synthetic import no_compute
from .table import assert_same, values

STORED = Path(__file__).parents[1] / "stored"


def test_a_model_is_plain(kind, q):
    model = kind.fit(q)
    assert "time" not in model.dims
    for holder in (model, *model.variables.values()):
        for value in holder.attrs.values():
            assert isinstance(value, str | int | float | np.ndarray)
            assert not isinstance(value, bool)


@pytest.mark.slow
@pytest.mark.parametrize("storage", ["netcdf", 2, 3])
def test_a_reopened_model_works_lazily(kind, q, storage, tmp_path):
    model = kind.fit(q)
    if storage == "netcdf":
        model.to_netcdf(tmp_path / "model.nc")
        reopened = xr.open_dataset(tmp_path / "model.nc", chunks={})
    else:
        kind.fit(q.chunk(station=3)).to_zarr(tmp_path, zarr_format=storage, consolidated=False)
        reopened = xr.open_zarr(tmp_path, consolidated=False)
    with no_compute():
        result = kind.use(reopened, q.chunk(station=2))
    assert_same(result, kind.use(model, q))
    masked = reopened.where(reopened.station != "0001").reindex(station=["0002", "0009"])
    assert_same(kind.use(masked.isel(station=0), q[1]), kind.use(model, q).isel(station=1))
    assert_same(kind.use(reopened.load(), q), kind.use(model, q))
    reopened.close()


def test_selection_and_masking(kind, q):
    model = kind.fit(q)
    expected = kind.use(model, q)
    assert_same(kind.use(model.isel(station=2), q.isel(station=2)), expected.isel(station=2))
    some = {"station": ["0004", "0002"]}
    assert_same(kind.use(model.sel(some), q.sel(some)), expected.sel(some))
    for masked in (
        model.where(model.station != "0001"),
        model.isel(station=[3, 1, 2]).reindex(station=q.station),
    ):
        result = kind.use(masked, q)
        assert_same(result.isel(station=[1, 2, 3]), expected.isel(station=[1, 2, 3]))
        assert all(v.isnull().all() for v in values(result.isel(station=0)).values())


def test_models_of_unequal_records_concatenate(kind, q):
    parts = [q.isel(station=[0, 1]), q.isel(station=[2, 3], time=slice(400, None))]
    models = [kind.fit(part) for part in parts]
    result = kind.use(xr.concat(models, "station", join="outer"), q)
    assert_same(result.isel(station=[2, 3]), kind.use(models[1], q.isel(station=[2, 3])))


@pytest.mark.parametrize("lazy", [False, True])
def test_concatenated_units_are_never_mixed(kind, q, lazy):
    feet = q[2:].assign_attrs(units="cfs")
    models = [kind.fit(q[:2]), kind.fit(feet)]
    joined = xr.concat(models, "station", join="outer")
    with pytest.raises(ValueError, match="differ in .*units"):
        kind.use(joined.chunk() if lazy else joined, q).compute()
    assert_same(kind.use(joined.isel(station=[2, 3]), feet), kind.use(models[1], feet))


def test_models_align_with_data_by_label(kind, q):
    if not kind.takes_flows:
        pytest.skip("its functions take no record")
    model = kind.fit(q)
    expected = kind.use(model, q)
    for dtype in ("U4", "S4", object):
        relabelled = model.assign_coords(station=model.station.values.astype(dtype))
        assert_same(kind.use(relabelled.isel(station=[3, 1, 0, 2]), q), expected)
    assert_same(kind.use(model, q.isel(station=2)), expected.isel(station=2))
    for lacking in (model.isel(station=[0, 1, 3]), model.isel(station=0)):
        with pytest.raises(ValueError, match="lacks station .*'0003'.*reindex"):
            kind.use(lacking, q)
    assert_same(kind.use(model, q.assign_attrs(units="m^3/s")), expected)
    with pytest.raises(ValueError, match="'cfs'.*'m3 s-1'"):
        kind.use(model, q.assign_attrs(units="cfs"))


def test_wrong_kind_or_newer_format(kind, q):
    model = kind.fit(q)
    with pytest.raises(ValueError, match="'other' model"):
        kind.use(model.assign_attrs(model_kind="other"), q)
    with pytest.raises(ValueError, match="upgrade"):
        kind.use(model.assign_attrs(model_format=99), q)
    with pytest.raises(ValueError, match="lacks status"):
        kind.use(model.drop_vars("status"), q)


def test_every_format_of_every_kind_is_stored():
    modules = [module for name, module in sys.modules.items() if name.startswith("xhydro_nqt.")]
    kinds = {k.name: k for module in modules for k in vars(module).values() if type(k) is Kind}
    formats = {(name, n + 1) for name, kind in kinds.items() for n in range(kind.format)}
    models = (xr.load_dataset(path, group="model") for path in STORED.glob("*.nc"))
    assert {(model.model_kind, model.model_format) for model in models} == formats


def test_a_model_of_the_format_that_is_written_now_is_stored(kind, q):
    """tests/tools/store_models.py writes the files, and tests/release uses each of them."""
    assert (STORED / f"{kind.name}-{kind.fit(q.chunk()).model_format}.nc").exists()
