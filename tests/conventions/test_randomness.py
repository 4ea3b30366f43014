import pytest

from .table import RANDOM, assert_same, values

pytestmark = pytest.mark.parametrize("draw", RANDOM.values(), ids=RANDOM)


def test_a_seed_fixes_each_stations_numbers(draw, q):
    expected = draw(q, 1)
    assert_same(draw(q.chunk(station=1, time=999), 1), expected)
    assert_same(draw(q.isel(station=[3, 1]), 1), expected.isel(station=[3, 1]))
    assert_same(draw(q.isel(station=2), 1), expected.isel(station=2))
    assert not values(draw(q, 2)).equals(values(expected))


def test_without_a_seed_one_is_drawn_and_kept(draw, q):
    result = draw(q.chunk(), None)
    assert 0 <= result.attrs["seed"] < 2**63
    assert_same(draw(q, result.attrs["seed"]), result)
    assert draw(q.chunk(), None).attrs["seed"] != result.attrs["seed"]


@pytest.mark.parametrize("seed", [-1, 1.5, "a", True])
def test_wrong_seeds(draw, q, seed):
    with pytest.raises(ValueError, match="seed"):
        draw(q, seed)
