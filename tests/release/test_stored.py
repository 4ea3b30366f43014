import shutil

import numpy as np
import pytest
import xarray as xr

from .changes import CORRECTED_USES
from .describe import assert_kept, layout, numbers
from .models import NAMES, store_results, stored_model, stored_results
from .public import function, groups
from .records import PINNED, RELEASES, pinned, rivers


def as_numbers(result):
    return next(iter(result.values())) if isinstance(result, xr.Dataset) else result


def assert_same_numbers(name, results, released):
    held = {use: found for use, found in released.items() if f"{name} {use}" not in CORRECTED_USES}
    assert_kept({use: numbers(result) for use, result in results.items()}, held, name)


@pytest.mark.parametrize("name", NAMES)
def test_stored_models_give_the_released_numbers(name):
    """A format that no release has written yet has no pinned numbers, but must give some."""
    results = stored_results(name)
    assert any(np.isfinite(as_numbers(result)).any() for result in results.values())
    assert_same_numbers(name, results, pinned("model_numbers").get(name, {}))


@pytest.mark.parametrize(
    ("figure", "name"),
    [("mapping", "pnqt"), ("flood_frequency", "flood"), ("flood_residuals", "flood")],
)
def test_format_1_models_are_drawn(figure, name):
    model = stored_model(f"{name}-1").isel(station=0, lead=0, missing_dims="ignore")
    assert function(f"plot.{figure}")(model).has_data()


@pytest.mark.parametrize("zarr_format", [2, 3])
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_store_opens_whole_and_its_models_work(release, zarr_format, tmp_path):
    name = f"store-{release}"
    shutil.unpack_archive(PINNED / f"{name}-zarr{zarr_format}.zip", tmp_path)
    assert xr.open_zarr(tmp_path).attrs["store_format"] == 1
    opened = groups(tmp_path)
    assert_kept({path: layout(group) for path, group in opened.items()}, pinned(f"{name}-layout"))
    assert_same_numbers(name, opened | store_results(opened), pinned(f"{name}-numbers"))


def test_a_change_of_one_value_is_noticed():
    changed = rivers()
    changed[1, 1234] += 1
    with pytest.raises(AssertionError):
        assert_kept(numbers(changed), numbers(rivers()))
