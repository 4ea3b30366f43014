"""The formulas in plain NumPy, for one daily station and 365 periods."""

import numpy as np
from scipy.special import ndtr, ndtri

BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


class Reference:
    def __init__(self, q, window=(20, 30)):
        month, day = q.time.dt.month.values, q.time.dt.day.values
        leap = (month == 2) & (day == 29)
        self.day = BEFORE_MONTH[month - 1] + day - 1 - leap
        self.x = q.values.astype(float)
        self.sampled = np.isfinite(self.x) & ~leap
        low, high = np.broadcast_to(window, 2)
        ranges = np.array([np.ptp(self.sample(i, low)[0]) for i in range(365)])
        self.widths = low + (high - low) * (ranges - ranges.min()) / (np.ptp(ranges) or 1)

    def sample(self, period, width=None):
        away = abs(self.day - period)
        away = np.minimum(away, 365 - away)
        weights = np.clip((width or self.widths[period]) / 2 + 0.5 - away, 0, 1) * self.sampled
        return self.x[weights > 0], weights[weights > 0]

    def positions(self, period, targets):
        x, w = self.sample(period)
        below, equal = (x < targets[:, None]) @ w, (x == targets[:, None]) @ w
        return (below + (equal + 1) / 2) / (w.sum() + 1)

    def scores(self):
        z = np.full(len(self.x), np.nan)
        for period in range(365):
            rows = (self.day == period) & self.sampled
            z[rows] = ndtri(self.positions(period, self.x[rows]))
        return z

    def knots(self, period):
        x, w = self.sample(period)
        distinct, which = np.unique(x, return_inverse=True)
        equal = np.bincount(which, w)
        below = np.cumsum(equal) - equal
        ends = [np.minimum(1, (equal + 1) / 2), np.maximum(equal, (equal + 1) / 2)]
        positions = (below + np.array(ends)).T.ravel() / (w.sum() + 1)
        return ndtri(positions), np.repeat(distinct, 2)

    def flows(self, period, z):
        """The inverse with Gumbel and Weibull tails, for positive flows."""
        knots, values = self.knots(period)
        x = np.sort(self.sample(period)[0])
        count = min(50, len(x) // 2)

        def gumbel(p):
            return -np.log(-np.log(p))

        high, low = x[-count:], x[:count]
        upper = np.polyfit(gumbel(self.positions(period, high)), high, 1)[0]
        lower = np.polyfit(-gumbel(1 - self.positions(period, low)), np.log(low), 1)[0]
        above = x[-1] + upper * (gumbel(ndtr(z)) - gumbel(ndtr(knots[-1])))
        under = x[0] * np.exp(lower * (gumbel(ndtr(-knots[0])) - gumbel(ndtr(-z))))
        return np.select([z > knots[-1], z < knots[0]], [above, under], np.interp(z, knots, values))
