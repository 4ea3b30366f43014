"""Estimating a station's flows from its donors, of which any may be missing at a step.

All flows here are in units of their station's mean.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Floats

OFFSET = 0.01  # added to flows before their logarithm, since rivers run dry
_RIDGE = 10.0  # in steps' worth of each predictor's variance
_TOP = 5  # the greatest flows, which set the ratio for floods beyond them
_FOLDS = 5


def to_logs(flows: Floats) -> Floats:
    """The logarithms of flows, offset so that dry days have one too."""
    return np.log(flows + OFFSET)


class Predictors(NamedTuple):
    """The logarithms and square roots of the donors' flows, by (step, donor, lag)."""

    logs: Floats
    roots: Floats

    def select(self, steps: Array, donors: Array | None = None) -> "Predictors":
        """Some donors' predictors at a mask's steps. Indexing is slower, and keeps the GIL."""
        chosen = (values.compress(steps, axis=0) for values in self)
        return Predictors(*(x if donors is None else x.take(donors, axis=1) for x in chosen))


def predictors_of(donor_logs: Array, monthly: bool) -> Predictors:
    """Each donor's flow, with those a step before and, for days, a step after.

    Where one of those is missing, the step's own flow stands in.
    """
    now = donor_logs.T.astype(np.float64, order="C")
    padded = np.pad(now, ((1, 1), (0, 0)), mode="edge")
    before, after = padded[:-2], padded[2:]
    # Joining needs an estimate one step beyond a gap, where a donor may have ended.
    now = np.where(np.isnan(now), np.fmax(before, after), now)
    around = [before] if monthly else [before, after]
    logs = np.stack([now, *(np.where(np.isnan(near), now, near) for near in around)], axis=-1)
    return Predictors(logs, np.exp(logs / 2))


@dataclass(frozen=True)
class _Ridge:
    weights: Floats
    intercept: float

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> "_Ridge":
        x = x.reshape(len(x), -1)
        # `np.dot`, because `@` keeps the GIL when its result is small.
        centre = np.dot(np.ones(len(x)), x) / len(x)
        products = np.dot(x.T, x) - len(x) * np.outer(centre, centre)
        # The floor keeps a donor that hardly varies in the overlap from getting a huge weight.
        penalty = _RIDGE * min(1, len(x) / 365) * np.maximum(products.diagonal() / len(x), 0.01)
        weights = np.linalg.solve(products + np.diag(penalty), np.dot(y - y.mean(), x))
        return cls(weights, y.mean() - centre @ weights)

    def __call__(self, x: Floats) -> Floats:
        return x.reshape(len(x), -1) @ self.weights + self.intercept


def _index(x: Predictors, of_logs: _Ridge, of_roots: _Ridge) -> Floats:
    """A blend of both regressions, which ranks the steps by their likely flow.

    Logarithms serve low flows best. Square roots serve floods, and extrapolate gently.
    """
    low, high = np.exp(of_logs(x.logs)), np.maximum(of_roots(x.roots), 0) ** 2
    share = low / (low + 1)
    # Rounding lets equal predictors tie exactly, as on days when all donors are dry.
    return ((1 - share) * low + share * high).astype(np.float32).astype(np.float64)


def transfer(known: Predictors, flows: Floats, wanted: Predictors) -> Floats:
    """Fit on the steps with known flows, and estimate the flows of others."""
    logs = to_logs(flows)
    ridges = _Ridge.fit(known.logs, logs), _Ridge.fit(known.roots, np.exp(logs / 2))
    return _match_quantiles(_index(wanted, *ridges), _index(known, *ridges), flows)


def _match_quantiles(index: Floats, known_index: Floats, flows: Floats) -> Floats:
    """The flow that is as rare in the overlap as the index; in proportion to it beyond the ends.

    Both samples are of the same steps, so a wet or a dry overlap does not bias the other years.
    """
    known_index, flows = np.sort(known_index), np.sort(flows)
    top = min(_TOP, len(flows) // 6)
    known_index[-top:], flows[-top:] = known_index[-top:].mean(), flows[-top:].mean()
    knots, first, ties = np.unique(known_index, return_index=True, return_counts=True)
    inside = np.clip(index, knots[0], knots[-1])
    return np.interp(inside, knots, flows[first + ties // 2]) * index / inside


def cross_validated(known: Predictors, flows: Floats) -> Floats:
    """Estimate each of some consecutive parts of the overlap from the other parts."""
    fold = np.arange(len(flows)) * _FOLDS // len(flows)
    parts = [
        transfer(known.select(fold != k), flows[fold != k], known.select(fold == k))
        for k in range(_FOLDS)
    ]
    return np.concatenate(parts)


_MOST_PERSISTENCE = 0.98
_NEGLIGIBLE = 1e-3  # of an error in logarithms


def persistence_of(errors: Floats) -> float:
    """The correlation of successive errors, some of which are NaN."""
    pairs = ~np.isnan(errors[1:] + errors[:-1])
    before, after = errors[:-1][pairs], errors[1:][pairs]
    spread = np.sqrt((before @ before) * (after @ after))
    return float(np.clip(before @ after / spread, 0, _MOST_PERSISTENCE)) if spread else 0.0


def bent_to_observed(estimates: Floats, flows: Floats, persistence: float) -> Floats:
    """Carry the errors at a gap's ends into it, as the mean of an AR(1) process between them."""
    observed = ~np.isnan(flows)
    errors = np.nan_to_num(to_logs(flows) - to_logs(estimates))
    before, since = _last_observed(errors, observed)
    after, until = (values[::-1] for values in _last_observed(errors[::-1], observed[::-1]))
    a, b = persistence**since, persistence**until
    shift = (a * (1 - b**2) * before + b * (1 - a**2) * after) / (1 - (a * b) ** 2)
    bent = (estimates + OFFSET) * np.exp(shift) - OFFSET
    least = flows[flows > 0].min()
    if (flows == 0).any():
        bent[bent < least / 2] = 0
    else:
        bent = np.maximum(bent, np.minimum(estimates, least))
    return np.where(abs(shift) > _NEGLIGIBLE, bent, estimates)


def _last_observed(errors: Floats, observed: Array) -> tuple[Floats, Floats]:
    """The error at the last observed step, and the steps since then; infinite before the first."""
    steps = np.arange(len(errors))
    last = np.maximum.accumulate(np.where(observed, steps, -1))
    return errors[last], np.where(last < 0, np.inf, steps - last)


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
        known, truth = predictors.select(overlap, team), flows[overlap]
        trial = _judge(cross_validated(known, truth), truth, overlap, int(gaps.sum()))
        trials.append(trial)
        if trial.is_good:
            # The observed steps beside a gap show the error that `bent_to_observed` takes out.
            wanted = gaps | (observed & (np.convolve(gaps, [1, 1, 1], "same") > 0))
            estimates[wanted] = transfer(known, truth, predictors.select(wanted, team))
            used[team], errors[gaps] = True, trial.error
    counted = [trial for trial in trials if trial.is_good] or trials
    if not counted:
        return Filling(estimates, used, np.nan, np.nan, errors)
    weights = [trial.gaps for trial in counted]
    mean = _Trial(*np.average(counted, axis=0, weights=weights))
    bent = bent_to_observed(estimates, flows, mean.persistence)
    return Filling(bent, used, mean.nse, mean.log_nse, errors)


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
    errors[overlap] = to_logs(truth) - to_logs(estimates)
    log_nse = _nse(to_logs(estimates), to_logs(truth))
    error = max(float(np.sqrt(np.mean(errors[overlap] ** 2))), _NEGLIGIBLE)
    return _Trial(gaps, _nse(estimates, truth), log_nse, persistence_of(errors), error)


def _nse(estimates: Floats, truth: Floats) -> float:
    return float(1 - np.mean((estimates - truth) ** 2) / truth.var()) if np.ptp(truth) else np.nan
