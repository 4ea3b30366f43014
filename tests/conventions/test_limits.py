"""Every size argument has a limit, and a quick refusal that states it."""

import itertools
import json
import re
import subprocess
import sys
from pathlib import Path

import dask.array
import numpy as np
import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.core import checks

from ..synthetic import dates, no_compute, rivers

if sys.platform != "linux":
    pytest.skip("the cap on memory needs Linux", allow_module_level=True)

from . import absurd_sizes

ROOT = Path(__file__).parents[2]
SIZES = [(name, argument) for name, _, argument, _ in absurd_sizes.sizes_to_try()]


@pytest.fixture(scope="module")
def answers():
    command = [sys.executable, "-m", absurd_sizes.__name__]
    try:
        done = subprocess.run(command, capture_output=True, cwd=ROOT, timeout=240, check=False)
    except subprocess.TimeoutExpired as error:
        pytest.fail(f"no answer to {(error.stderr or b'').splitlines()[-1:]}")
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_sizes_are_found_in_the_signatures():
    assert set(SIZES) >= {
        ("compare", "draft"),
        ("datasets.synthetic_region", "stations"),
        ("fdc.predict", "realizations"),
        ("plot.mapping", "dates"),
        ("pnqt.fit_generator", "order"),
        ("pnqt.select_window", "candidates"),
        ("seasonality.transitions", "lag"),
        ("shotnoise.jackknife", "window_years"),
        ("shotnoise.response", "step_days"),
        ("shotnoise.moments", "lags"),
    }


@pytest.mark.parametrize(("function", "argument"), SIZES)
@pytest.mark.slow
def test_an_absurd_size_is_refused_at_once(answers, function, argument):
    own = [a for a in answers if (a["function"], a["argument"]) == (function, argument)]
    assert own
    for answer in own:
        assert answer["refused"], answer
        assert argument in answer["message"], answer
        # Some lists are refused for what they hold, before their length matters.
        if not answer["value"].startswith("range"):
            assert re.search(r"(to|at most|and) \d", answer["message"]), answer


def test_every_size_is_on_the_page_of_limits():
    page = (ROOT / "docs/data/limits.md").read_text("utf-8")
    listed, functions = set(), []
    for heading, arguments in re.findall(r"^\|(.*?)\|(.*?)\|", page, re.M):
        if heading.strip():  # A row without a function goes on with those of the row above.
            functions = re.findall(r"`(?:xn\.)?([\w.]+)`", heading) or [heading.strip()]
        listed |= set(itertools.product(functions, re.findall(r"`(\w+)`", arguments)))
    unlisted = {
        (name, argument)
        for name, _, argument, values in absurd_sizes.sizes_to_try()
        if not all(isinstance(value, range) for value in values)
        and listed.isdisjoint({(name, argument), ("any function", argument)})
    }
    assert unlisted == set()


def test_a_check_without_a_stated_limit_has_one():
    assert checks.integer("n", 10_000_000, 0) == 10_000_000
    for check, message in [
        (lambda: checks.integer("n", 10_000_001, 0), "n must .* 0 to 10,000,000"),
        (lambda: checks.integers("n", [1, 10**9], 0), "n must .* 0 to 10,000,000"),
        (lambda: checks.integers("n", np.zeros(1_000_001, int), 0), "at most 1,000,000 values"),
        (lambda: checks.lags(1_000_001), "lags must .* 0 to 1,000,000"),
        (lambda: checks.number("x", 10**400, 0), "x must be a number"),
    ]:
        with pytest.raises(ValueError, match=message):
            check()


def test_sizes_that_multiply_are_limited_together():
    with pytest.raises(ValueError, match="stations times years .* 1,000,000"):
        xn.datasets.synthetic_region(10_000, 10_000)
    model = xn.datasets.apennines().isel(station=[0] * 100).chunk()
    with pytest.raises(ValueError, match="stations times realizations .* 50,000,000"):
        model.shotnoise.simulate(1, realizations=1_000_000)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap", "julian"])
def test_too_many_cftime_dates_are_refused_with_advice(calendar):
    model = rivers(1, 12, calendar=calendar).chunk().pnqt.fit_generator()
    with pytest.raises(ValueError, match=f"years .* 20,000 .*{calendar}.*more realizations"):
        model.pnqt.simulate(100_000)


def test_too_many_grid_points_are_refused():
    model = xn.shotnoise.from_parameters([0.5, 0.3, 0.2], [2, 20], 0.1, 10)
    grids = dict.fromkeys(["k1", "k2", "k3"], range(1, 1000))
    with pytest.raises(ValueError, match="grids"):
        rivers(1, 3)[0].shotnoise.objective(model, grids)


@pytest.mark.parametrize("process", ["arma", "farima"])
def test_too_many_stations_for_a_matrix_of_all_pairs(process):
    flows = dask.array.ones((200, 200, 60), chunks=(50, -1, -1))
    q = xr.DataArray(flows, {"time": dates(5, freq="MS")}, ("y", "x", "time"))
    with no_compute():
        with pytest.raises(ValueError, match="at most 10,000, not 40,000.*joint=False"):
            q.pnqt.fit_generator(process=process)
        assert q.pnqt.fit_generator(process=process, joint=False).d.size == 40_000
        assert q[:50].pnqt.fit_generator(process=process).d.size == 10_000
