"""Gap marks: the numbers that agencies write where they have no value, such as -999.

One rule judges a station's whole record. A value is a mark if it stands apart from the river's
flows and is a well-known code, or comes and goes whatever the river is doing. A net inflow's losses
do neither: they follow its lowest flows. What is neither a mark nor such a loss is doubtful, and is
kept.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Floats

# This attribute of a record says, with the value "none", that all its numbers are flows.
MARKS_ATTRIBUTE = "gap_marks"


def _nines(*digits: int) -> list[float]:
    return [float(f"{'9' * whole}.{'9' * decimals}") for whole in digits for decimals in range(5)]


def _stored(*codes: float) -> Floats:
    """Codes as float64 and float32 hold them, unless the latter makes a round number of one."""
    singles = [single for code in codes if (single := float(np.float32(code))) % 1]
    return np.array([*codes, *singles], float)


_LARGE_CODES = _stored(*_nines(4, 5, 6, 7), 9998, 8888, 7777, 32767, 32768, 65535)
LEAST_LARGE_CODE = float(_LARGE_CODES.min())
_POSITIVE_CODES = np.r_[_stored(*_nines(3)), _LARGE_CODES]
_SURE_NEGATIVE_CODES = -np.r_[998, _POSITIVE_CODES]
_NEGATIVE_CODES = np.r_[_SURE_NEGATIVE_CODES, -_stored(*_nines(1, 2), 888, 777)]
_FAR_BELOW, _FAR_ABOVE = -99998.5, 1e19  # -99999 and beyond; 1e20 and NetCDF's default fill
_COMMONEST_CODE = 9999.0

# How many times as far from zero as the next value a code stands, and how far any other mark does.
_CODE_APART, _OTHER_APART = 3.0, 10.0
ROUNDING = 1e-6  # of the greatest value; arithmetic leaves such errors in place of zeros
_FEW_VALUES = 3  # a net inflow has more distinct losses than this, or a single floor
_FEWEST_RUNS = 3  # that show what a value follows
_LOW_RANK, _ANY_RANK = 0.15, 0.25  # the mean rank of the flows before a loss, and before a mark


class Marks(NamedTuple):
    """The values of one record that stand for gaps, and those that may."""

    sure: list[float]
    doubtful: list[float]


def is_sure_code(values: Array) -> Array:
    """Which values no river has, so that a reader may blank them before it has seen the rest."""
    return np.isin(values, _SURE_NEGATIVE_CODES) | (values < _FAR_BELOW) | (values > _FAR_ABOVE)


def is_known_code(values: Array) -> Array:
    """Which values are negative codes that agencies commonly write."""
    return np.isin(values, _NEGATIVE_CODES) | (values < _FAR_BELOW)


def without_codes_of_a_day(values: Array) -> Array:
    """Values that are about to be averaged to days, with NaN for the well-known codes.

    A mean would disguise a code, and loses next to nothing if one of its values was real.
    """
    large = (values <= _SURE_NEGATIVE_CODES.max()) | (values >= LEAST_LARGE_CODE)
    found = values[large]
    is_code = is_sure_code(found) | np.isin(found, _LARGE_CODES)
    if not is_code.any():
        return values
    values = values.copy(order="K")
    values[large] = np.where(is_code, np.nan, found)
    return values


def may_have_marks(rows: Floats, greatest: Floats) -> Array:
    """Which rows `find_marks` must look at. Most records are spared by their two extremes."""
    suspect = (np.fmin.reduce(rows, axis=1) < 0) | (greatest > _FAR_ABOVE)
    suspect |= (greatest[:, None] == _POSITIVE_CODES).any(axis=1)
    if (large := greatest > _COMMONEST_CODE).any():
        suspect |= large & (rows == _COMMONEST_CODE).any(axis=1)
    return suspect


def find_marks(series: Array) -> Marks:
    """Judge one station's whole record, in the order of time.

    >>> find_marks(np.array([1.2, -100, -100, 0.8, 9999, 0.7]))
    Marks(sure=[9999.0, -100.0], doubtful=[])
    >>> find_marks(np.array([1.2, -3, -3, -1.5, -0.4, -2]))
    Marks(sure=[], doubtful=[])
    """
    values = series[np.isfinite(series)].astype(np.float64)
    sure = np.unique(values[values > _FAR_ABOVE]).tolist()
    sure += _positive_codes(values[(values >= 0) & (values <= _FAR_ABOVE)])
    values = values[~np.isin(values, sure)]
    sure += _negative_codes(values[values < 0])
    values = values[~np.isin(values, sure)]
    values[abs(values) <= ROUNDING * abs(values).max(initial=0.0)] = 0.0

    apart, doubtful = _negatives_apart(values), []
    flows = np.sort(values[~np.isin(values, apart)]) if apart else values
    for value in apart:
        if _is_mark(value, values, flows):
            sure.append(value)
        elif not _is_loss(value, values, flows):
            doubtful.append(value)
    return Marks(sure, doubtful)


def _positive_codes(values: Floats) -> list[float]:
    """The codes, such as 9999, that the flow jumps to and from, as it does not to a real value."""
    is_code = np.isin(values, _POSITIVE_CODES)
    if is_code.all():
        return []
    greatest, found = values[~is_code].max(), []
    for code in np.unique(values[is_code]).tolist():
        before, after = (_flows_before(code, values[::step]) for step in (1, -1))
        jumps = _CODE_APART * np.median(np.r_[before, after]) < code if len(values) > 1 else False
        repeats = code >= _COMMONEST_CODE and (values == code).sum() >= _FEW_VALUES
        if jumps and (code > _CODE_APART * greatest or repeats):
            found.append(code)
    return found


def _negative_codes(negatives: Floats) -> list[float]:
    """The codes, such as -999, that lie well below a record's other values."""
    is_code = is_known_code(negatives)
    limit = _CODE_APART * negatives[~is_code].min(initial=0.0)
    return np.unique(negatives[is_code & (negatives < limit)]).tolist()


def _negatives_apart(values: Floats) -> list[float]:
    """The lowest negative values, as far as they do not run on into the record's other values."""
    negatives, counts = np.unique(values[values < 0], return_counts=True)
    if len(negatives) == 0:
        return []
    if len(negatives) > 1 and not (len(negatives) <= _FEW_VALUES and counts.min() > 1):
        breaks = np.flatnonzero(negatives[:-1] <= _OTHER_APART * negatives[1:])
        # Among many losses, one close to zero makes a break too.
        breaks = breaks[(breaks < _FEW_VALUES) & (breaks + 1 < len(negatives) / 2 + 1)]
        return negatives[: breaks[-1] + 1].tolist() if len(breaks) else []
    above = np.unique(values[values >= 0])[: _FEW_VALUES + 1]
    if len(above) > _FEW_VALUES:
        steps = np.diff(np.r_[negatives, above])
        if steps[: len(negatives)].max() <= 1.5 * steps[len(negatives) :].max():
            return []  # they are the next steps in the rounding of the flows
    return negatives.tolist()


def _flows_before(value: float, values: Floats) -> Floats:
    """The value before each run of this one."""
    return values[:-1][(values[1:] == value) & (values[:-1] != value)]


def _rank_before(value: float, values: Floats, flows: Floats) -> tuple[float, int]:
    """The mean rank, from 0 to 1, of the flows before a value's runs, and their number."""
    before = _flows_before(value, values)
    before = before[before >= flows[0]]
    if len(before) == 0:
        return np.nan, 0
    places = np.searchsorted(flows, before) + np.searchsorted(flows, before, "right")
    return float(places.mean() / (2 * len(flows))), len(before)


def _is_mark(value: float, values: Floats, flows: Floats) -> bool:
    repeats = (values == value).sum() > 1
    if len(flows) < 2 or (-value > flows[-1] > 0 and repeats):
        return bool(repeats)
    if -value > _OTHER_APART * abs(flows).max() > 0:
        return True
    # A flow that never varies shows nothing by what the value follows.
    return bool(
        repeats and flows[0] < flows[-1] and not _rank_before(value, values, flows)[0] < _ANY_RANK
    )


def _is_loss(value: float, values: Floats, flows: Floats) -> bool:
    """Whether a value is small, and follows the lowest flows, as a net inflow's losses do."""
    if len(flows) == 0 or not (flows > 0).any():
        return True
    rank, runs = _rank_before(value, values, flows)
    is_shown = runs >= _FEWEST_RUNS or value != round(value)
    return bool(rank < _LOW_RANK and is_shown and -value <= flows[flows > 0].mean())
