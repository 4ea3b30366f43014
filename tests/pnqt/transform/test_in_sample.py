"""A model's own record takes a short cut, which must give the scores of the sliding window."""

import numpy as np
import pytest
import xarray as xr

from xhydro_nqt.pnqt._transform import count_kernels, transform

from ...synthetic import rivers


@pytest.fixture(scope="module")
def q():
    """Untied, tied, mostly dry, with a season of gaps, with leap days in the tails, and empty."""
    q = rivers(6, 12)
    leap = ((q.time.dt.month == 2) & (q.time.dt.day == 29)).values
    q[1], q[2], q[5] = q[1].round(), (q[2] - 6).clip(0).round(1), np.nan
    q[3, q.time.dt.month.isin([3, 4, 12]).values] = np.nan
    q[3, 5], q[3, 900], q[4, leap] = np.inf, -np.inf, [1e4, 1e-4, 3]
    return q


def both_ways(monkeypatch, q, model, **options):
    """The scores, the rows that the short cut finished, and the scores without it."""
    finished = []

    def spy(*arguments):
        count_kernels.score_by_counting(*arguments)
        finished.extend(arguments[-1])

    monkeypatch.setattr(transform, "score_by_counting", spy)
    quick = q.pnqt.transform(model, **options)
    monkeypatch.setattr(transform, "_CELLS_FOR_A_COUNT", np.inf)
    monkeypatch.setattr(transform.Strays, "of", lambda *_: (None, np.array(False)))
    return quick, finished, q.pnqt.transform(model, **options)


@pytest.mark.parametrize("ties", ["average", "random"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"window": (7.2, 9)},
        {"window": 364.5},
        {"window": 365},
        {"periods": ["10-15", "03-01"]},
        {"periods": "month", "window": 45.5},
    ],
)
def test_the_short_cut_changes_no_bit(monkeypatch, q, settings, ties):
    quick, finished, slow = both_ways(monkeypatch, q, q.pnqt.fit(**settings), ties=ties, seed=0)
    np.testing.assert_array_equal(quick, slow)
    assert finished[:5] == [True, True, True, True, False]


def test_a_part_of_the_record_with_gaps_and_a_few_new_values(monkeypatch, q):
    changed = q[:3, :3000].copy()
    changed[:, 200:300], changed[0, 10], changed[1, 20] = np.nan, 5.123, q[1, 21]
    changed[2] += 0.05
    members = changed.expand_dims(member=2).copy()
    members[1, 0, 30] = 4.321
    model = q[:3].pnqt.fit()
    quick, finished, slow = both_ways(monkeypatch, members, model, ties="random", seed=0)
    np.testing.assert_array_equal(quick, slow)
    assert finished == [True, True, False]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_model_that_is_not_kept_gives_the_same_scores(q, dtype):
    q = q.astype(dtype)
    q[0, 1500:], q[2, ::50] = np.nan, -1e-13  # a short record, and rounding errors on dry days
    xr.testing.assert_identical(q.pnqt.transform(), q.pnqt.transform(q.pnqt.fit()))


def test_a_record_too_long_for_short_integers(monkeypatch):
    q = rivers(1, 100, calendar="360_day").round(1)
    quick, finished, slow = both_ways(monkeypatch, q, q.pnqt.fit(window=300.5))
    np.testing.assert_array_equal(quick, slow)
    assert finished == [True]


def test_windows_narrowed_by_hand_go_the_long_way(monkeypatch, q):
    model = q[:1].pnqt.fit(periods="month")
    model["window"] = model.window.clip(max=10)
    quick, finished, slow = both_ways(monkeypatch, q[:1], model)
    np.testing.assert_array_equal(quick, slow)
    assert finished == [False]


@pytest.mark.parametrize("ties", ["average", "random"])
@pytest.mark.parametrize("settings", [{}, {"window": 365}, {"periods": "month", "window": 45.5}])
@pytest.mark.parametrize("first", [0, 56, 360, 470])
def test_a_few_new_days_are_counted_to_the_same_bit(monkeypatch, q, settings, ties, first):
    new = q[:, first : first + 8].copy()
    new[:, ::2], new[0, 3] = 1.013 * new[:, ::2], 1e5
    quick, finished, slow = both_ways(monkeypatch, new, q.pnqt.fit(**settings), ties=ties, seed=0)
    np.testing.assert_array_equal(quick, slow)
    assert not finished[0]
    assert any(finished[1:5])
