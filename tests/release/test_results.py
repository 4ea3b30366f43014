import pytest

from .calls import CALLS
from .changes import CORRECTED_CALLS
from .describe import assert_kept, layout, numbers
from .public import analyze_all, function, groups
from .records import RELEASES, pinned, write_table


@pytest.mark.parametrize("call", pinned("layouts"))
def test_results_keep_their_layout_and_numbers(call):
    result = CALLS[call](function(call.split()[0]))
    assert_kept(layout(result), pinned("layouts")[call], call)
    if call in pinned("default_numbers") and call not in CORRECTED_CALLS:
        assert_kept(numbers(result), pinned("default_numbers")[call], call)


def test_every_function_but_the_figures_is_called():
    assert {name for name in pinned("signatures") if "plot." not in name} <= set(pinned("layouts"))


@pytest.mark.slow
def test_a_new_store_has_all_that_a_released_one_had(tmp_path):
    analyze_all(write_table(tmp_path), tmp_path / "out.zarr", 2)
    found = {path: layout(group) for path, group in groups(tmp_path / "out.zarr").items()}
    assert_kept(found, pinned(f"store-{RELEASES[-1]}-layout"), "store")
