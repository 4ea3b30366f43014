"""Estimating a station's flows from its donors, of which any may be missing at a step.

All flows here are in units of their station's mean.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Floats, Ints

OFFSET = 0.01  # added to flows before their logarithm, since rivers run dry
_RIDGE = 10.0  # in steps' worth of each predictor's variance
_TOP = 5  # the greatest flows, which set the ratio for floods beyond them
_FOLDS = 5


def to_logs(flows: Floats) -> Floats:
    """The logarithms of flows, offset so that dry days have one too."""
    return np.log(flows + OFFSET)


def predictors_of(donor_logs: Array, monthly: bool) -> Floats:
    """The donors' logarithms and square roots, by (that kind, donor, lag, step).

    The lags are a step's own flow, the one before and, for days, the one after. Where one of those
    is missing, the step's own flow stands in.
    """
    logs = np.pad(donor_logs.astype(np.float64), ((0, 0), (1, 1)), mode="edge")
    found = np.empty((2, len(logs), 2 if monthly else 3, donor_logs.shape[1]))
    for lags, padded in zip(found, (logs, np.exp(logs / 2)), strict=True):
        now, before, after = padded[:, 1:-1], padded[:, :-2], padded[:, 2:]
        # Joining needs an estimate one step beyond a gap, where a donor may have ended.
        lags[:, 0] = now
        np.fmax(before, after, out=lags[:, 0], where=np.isnan(now))
        for lag, near in zip(range(1, lags.shape[1]), (before, after), strict=False):
            lags[:, lag] = near
            np.copyto(lags[:, lag], lags[:, 0], where=np.isnan(near))
    return found


def _with_constant(predictors: Floats, team: Ints, steps: Array) -> Floats:
    """A team's predictors at a mask's steps, by (kind, term, step). The last term is 1."""
    at, lags = np.flatnonzero(steps), predictors.shape[2]
    terms = np.empty((2, len(team) * lags + 1, len(at)))
    for kind, (i, donor) in itertools.product(range(2), enumerate(team)):
        predictors[kind, donor].take(at, 1, terms[kind, i * lags : (i + 1) * lags], "clip")
    terms[:, -1] = 1
    return terms


def _ridge_weights(terms: Floats, target: Floats, folds: list[slice]) -> Floats:
    """The terms' weights without each fold, and then with all. Each fold's sums are taken once."""
    uses = 1 - np.eye(len(folds) + 1, len(folds))
    # `np.dot`, because `@` keeps the GIL when its result is small.
    products = np.tensordot(uses, [np.dot(terms[:, own], terms[:, own].T) for own in folds], 1)
    pulls = uses @ [np.dot(terms[:, own], target[own]) for own in folds]
    counts, totals, mean = products[:, -1, -1:], products[:, -1, :-1], pulls[:, -1:]
    centres, mean = totals / counts, mean / counts
    spread = products[:, :-1, :-1] - totals[:, :, None] * centres[:, None]
    # The floor keeps a donor that hardly varies in the overlap from getting a huge weight.
    variances = np.maximum(spread.diagonal(0, 1, 2) / counts, 0.01)
    spread += (_RIDGE * np.minimum(1, counts / 365) * variances)[..., None] * np.eye(len(terms) - 1)
    weights = np.linalg.solve(spread, (pulls[:, :-1] - totals * mean)[..., None])[..., 0]
    return np.hstack([weights, mean - (centres * weights).sum(axis=1, keepdims=True)])


def _index(terms: Floats, weights: Floats) -> Array:
    """A blend of both regressions, which ranks the steps by their likely flow.

    Logarithms serve low flows best. Square roots serve floods, and extrapolate gently.
    """
    low, high = weights @ terms
    np.exp(low, out=low)
    np.square(high.clip(0, out=high), out=high)
    # Rounding lets equal predictors tie exactly, as on days when all donors are dry.
    return ((high + 1) * low / (low + 1)).astype(np.float32)


class Transfer(NamedTuple):
    """The regressions of a station on one team: without each fold of the overlap, and with all."""

    flows: Floats  # of the overlap
    folds: list[slice]  # consecutive parts of it
    weights: Floats  # by (kind, fit, term)
    indices: Array  # by (fit, step of the overlap)

    @classmethod
    def fit(cls, terms: Floats, flows: Floats) -> "Transfer":
        """Fit on the steps with known flows."""
        edges = -(-np.arange(_FOLDS + 1) * len(flows) // _FOLDS)
        folds = [slice(*pair) for pair in itertools.pairwise(edges)]
        targets = to_logs(flows), np.sqrt(flows + OFFSET)
        weights = np.array(
            [_ridge_weights(x, y, folds) for x, y in zip(terms, targets, strict=True)]
        )
        return cls(flows, folds, weights, _index(terms, weights))

    def estimates(self, terms: Floats) -> Floats:
        """The flows of other steps."""
        return _match_quantiles(
            _index(terms, self.weights[:, -1:])[0], self.indices[-1], self.flows
        )

    def cross_validated(self) -> Floats:
        """The estimates of each fold from the others."""
        parts = [
            _match_quantiles(index[fold], np.delete(index, fold), np.delete(self.flows, fold))
            for index, fold in zip(self.indices, self.folds, strict=False)
        ]
        return np.concatenate(parts)


def _match_quantiles(index: Array, known_index: Array, flows: Floats) -> Floats:
    """The flow that is as rare in the overlap as the index; in proportion to it beyond the ends.

    Both samples are of the same steps, so a wet or a dry overlap does not bias the other years.
    """
    known_index, flows = np.sort(known_index).astype(np.float64), np.sort(flows)
    top = min(_TOP, len(flows) // 6)
    known_index[-top:], flows[-top:] = known_index[-top:].mean(), flows[-top:].mean()
    edges = np.flatnonzero(np.concatenate([[True], known_index[1:] != known_index[:-1], [True]]))
    knots, middles = known_index[edges[:-1]], flows[(edges[:-1] + edges[1:]) // 2]
    order, matched = np.argsort(index), np.empty(len(index))  # `interp` is quick on sorted values
    inside = np.clip(index.astype(np.float64), knots[0], knots[-1])
    matched[order] = np.interp(inside[order], knots, middles)
    return matched * index / inside


_MOST_PERSISTENCE = 0.98
_NEGLIGIBLE = 1e-3  # of an error in logarithms


def persistence_of(errors: Floats) -> float:
    """The correlation of successive errors, some of which are NaN."""
    pairs = ~np.isnan(errors[1:] + errors[:-1])
    before, after = errors[:-1][pairs], errors[1:][pairs]
    spread = np.sqrt((before @ before) * (after @ after))
    return float(np.clip(before @ after / spread, 0, _MOST_PERSISTENCE)) if spread else 0.0


def bend_to_observed(estimates: Floats, flows: Floats, persistence: float) -> None:
    """Carry the errors at a gap's ends into it, as the mean of an AR(1) process between them."""
    observed, gaps = np.flatnonzero(~np.isnan(flows)), np.flatnonzero(np.isnan(flows))
    later = np.searchsorted(observed, gaps)
    ends = observed.take([later - 1, later], mode="clip")
    before, after = np.nan_to_num(to_logs(flows[ends]) - to_logs(estimates[ends]))
    a = np.where(later > 0, persistence ** abs(gaps - ends[0]), 0)
    b = np.where(later < len(observed), persistence ** abs(ends[1] - gaps), 0)
    shift = (a * (1 - b**2) * before + b * (1 - a**2) * after) / (1 - (a * b) ** 2)
    bent = (estimates[gaps] + OFFSET) * np.exp(shift) - OFFSET
    least = flows[flows > 0].min()
    if (flows == 0).any():
        bent[bent < least / 2] = 0
    else:
        bent = np.maximum(bent, np.minimum(estimates[gaps], least))
    estimates[gaps] = np.where(abs(shift) > _NEGLIGIBLE, bent, estimates[gaps])


# Donors that do worse than this on data left out fill nothing.
LEAST_NSE, LEAST_LOG_NSE = 0.0, 0.3


class Filling(NamedTuple):
    """Estimates by step, NaN where there is none, and their skill."""

    estimates: Floats
    used: Array  # for each donor
    nse: float
    log_nse: float
    errors: Floats  # of each step's estimate, in logarithms


class _Trial(NamedTuple):
    """How one team of donors did on data left out."""

    gaps: int  # that fall to it
    nse: float
    log_nse: float
    persistence: float
    error: float  # the root mean square, in logarithms

    @property
    def is_good(self) -> bool:
        return self.nse > LEAST_NSE and self.log_nse >= LEAST_LOG_NSE


def fill_station(flows: Floats, donor_logs: Array, needed: int, monthly: bool) -> Filling:
    """Fit and judge a transfer for each team of donors that is present in some gap.

    Flows are in units of their mean, and the donors come best first.
    """
    observed, present = ~np.isnan(flows), ~np.isnan(donor_logs)
    predictors = predictors_of(donor_logs, monthly)
    estimates, used = np.full(len(flows), np.nan), np.zeros(len(present), bool)
    trials, errors = [], np.zeros(len(flows))
    for members, gaps in _teams(present, observed, needed).items():
        team = np.array(members)
        overlap = present[team].all(axis=0) & observed
        transfer = Transfer.fit(_with_constant(predictors, team, overlap), flows[overlap])
        trial = _judge(transfer.cross_validated(), transfer.flows, overlap, int(gaps.sum()))
        trials.append(trial)
        if trial.is_good:
            # The observed steps beside a gap show the error that `bend_to_observed` takes out.
            wanted = gaps | (observed & (np.convolve(gaps, [1, 1, 1], "same") > 0))
            estimates[wanted] = transfer.estimates(_with_constant(predictors, team, wanted))
            used[team], errors[gaps] = True, trial.error
    counted = [trial for trial in trials if trial.is_good] or trials
    if not counted:
        return Filling(estimates, used, np.nan, np.nan, errors)
    weights = [trial.gaps for trial in counted]
    mean = _Trial(*np.average(counted, axis=0, weights=weights))
    bend_to_observed(estimates, flows, mean.persistence)
    return Filling(estimates, used, mean.nse, mean.log_nse, errors)


def _teams(present: Array, observed: Array, needed: int) -> dict[tuple[int, ...], Array]:
    """The gaps that fall to each team. A record without gaps is judged as if it were one."""
    teams: dict[tuple[int, ...], Array] = {}
    wanted = observed if observed.all() else ~observed
    changes = np.flatnonzero((present[:, 1:] != present[:, :-1]).any(axis=0)) + 1
    team_of: dict[bytes, tuple[int, ...]] = {}
    for start, stop in zip([0, *changes], [*changes, len(observed)], strict=True):
        if not wanted[start:stop].any():
            continue
        key = present[:, start].tobytes()
        if key not in team_of:
            team_of[key] = _team(np.flatnonzero(present[:, start]), present, observed, needed)
        if team_of[key]:
            gaps = teams.setdefault(team_of[key], np.zeros(len(observed), bool))
            gaps[start:stop] = wanted[start:stop]
    return teams


def _team(available: Array, present: Array, observed: Array, needed: int) -> tuple[int, ...]:
    """The available donors, but for those that would cost the better ones most of their overlap."""
    team: list[int] = []
    overlap = observed
    for donor in available:
        shared = overlap & present[donor]
        if shared.sum() >= max(needed, overlap.sum() / 3 if team else 0):
            team.append(int(donor))
            overlap = shared
    return tuple(team)


def _judge(estimates: Floats, truth: Floats, overlap: Array, gaps: int) -> _Trial:
    errors = np.full(len(overlap), np.nan)
    estimated, logs = to_logs(estimates), to_logs(truth)
    errors[overlap], log_nse = logs - estimated, _nse(estimated, logs)
    error = max(float(np.sqrt(np.mean((logs - estimated) ** 2))), _NEGLIGIBLE)
    return _Trial(gaps, _nse(estimates, truth), log_nse, persistence_of(errors), error)


def _nse(estimates: Floats, truth: Floats) -> float:
    return float(1 - np.mean((estimates - truth) ** 2) / truth.var()) if np.ptp(truth) else np.nan
