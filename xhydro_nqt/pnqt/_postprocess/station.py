"""Fitting the postprocessor of one station."""

import numpy as np

from ...core.status import CONSTANT, OK, TOO_SHORT
from ...numerics.arrays import Floats
from .dates import Steps
from .marginals import flood_weights, flow_table, scores_of
from .predictors import (
    LEAD_SPREAD_TERMS,
    LEAD_TERMS,
    OF_SEASONS,
    OF_TODAY,
    SCORE,
    SPREAD_TERMS,
    TERMS,
    Errors,
    fill_lead_terms,
    fill_spread_terms,
    fill_terms,
)
from .regression import Regression, balancing_shift, describe_errors, ridge

FEWEST_PAIRS, LEAST_SKILL = 24, 0.05
_FEWEST_MONTHS = 12
# An error of the score costs most water in a flood, so floods weigh most. A dry day weighs this,
# beside 1 for each mean flow.
_LEAST_WEIGHT = 0.3
_PENALTIES, _LEAD_PENALTIES = (np.array(list(terms.values())) for terms in (TERMS, LEAD_TERMS))
_SEASON_PENALTIES = 0.02 * (np.arange(OF_SEASONS) > 0)


def room_for(values: int) -> Floats:
    """Room for the terms of so many values. Stations share it, since fresh memory is slow."""
    # Rows that lie a multiple of a page apart would push each other out of the cache.
    return np.empty((len(TERMS) + len(SPREAD_TERMS), values // 512 * 512 + 520))


class StationFit:
    """The pairs of one station's flows. An ensemble's members follow one another in each step."""

    def __init__(self, modelled: Floats, observed: Floats, steps: Steps, room: Floats) -> None:
        """Take flows by (member, step), and by step."""
        self.modelled, self.observed, self.steps, self.room = modelled, observed, steps, room
        self.step = self.place = np.flatnonzero(~np.isnan(modelled + observed).T)
        if len(modelled) > 1:
            self.step, member = np.divmod(self.step, len(modelled))
            self.place = member * len(observed) + self.step  # in all members' steps, end to end
        by_month = np.bincount(steps.months.take(self.step) - steps.months[0])
        months = (steps.months[0] + np.arange(len(by_month))) % 12
        self.years, self.n_pairs = (
            np.count_nonzero(by_month) / 12,
            np.bincount(months, by_month, 12),
        )
        self.own, self.theirs = (
            np.sort(modelled.take(self.place)),
            np.sort(observed.take(self.step)),
        )

    def fault(self) -> int:
        """Why there can be no fit; 0 if there can."""
        if len(self.step) < FEWEST_PAIRS or 12 * self.years < _FEWEST_MONTHS:
            return TOO_SHORT
        return OK if self.own[0] < self.own[-1] and self.theirs[0] < self.theirs[-1] else CONSTANT

    def base(self, has_memory: bool) -> dict[str, Floats | float]:
        """The model's variables for when nothing has been observed."""
        n, own, theirs = len(self.step), flow_table(self.own), flow_table(self.theirs)
        terms, of_spread = self.room[: len(TERMS)], self.room[len(TERMS) :]
        columns = np.full(self.modelled.shape, -1)
        columns.put(self.place, np.arange(n))
        self.own_scores = [scores_of(flows, own, self.own[-1]) for flows in self.modelled]
        for z, of_member in zip(self.own_scores, columns, strict=True):
            fill_terms(z, self.steps.waves, of_member, terms)
        self.scores = scores_of(self.observed, theirs, np.inf)
        scores, a_year = self.scores.take(self.step), n / self.years
        self.weights = flood_weights(terms[SCORE, :n], theirs, _LEAST_WEIGHT)
        used = len(TERMS) if has_memory else OF_TODAY  # forecasts are used one at a time
        weight, centres = ridge(terms, scores, self.weights, a_year * _PENALTIES[:used])
        usual, seasons = ridge(terms, scores, np.ones(n), a_year * _SEASON_PENALTIES)

        errors, anomalies = scores - centres, scores - seasons
        self.anomaly = anomalies @ anomalies / n
        skill = float(1 - errors @ errors / n / self.anomaly)
        if anomalies @ terms[SCORE, :n] <= 0:  # it is wet when the river is dry
            skill = min(skill, 0)
        if is_useless := not skill >= LEAST_SKILL:
            weight, centres, errors, used = usual, seasons, anomalies, OF_SEASONS
        terms[used:], self.weight = 0, np.zeros(len(TERMS))
        self.weight[:used] = weight
        fill_spread_terms(centres, terms, of_spread)
        fit, spreads = describe_errors(self.weight, errors, of_spread, self.years, self.place)
        shift = balancing_shift(
            centres, spreads, fit.residual, theirs, self.years, self.theirs.mean()
        )
        return {
            **fit._replace(residual=fit.residual + shift)._asdict(),
            "skill": skill if skill == skill else 0.0,
            "years": self.years,
            "n_pairs": self.n_pairs,
            "modelled_flow": own,
            "observed_flow": theirs,
            "greatest_modelled": np.inf if is_useless else self.own[-1],
        }

    def with_observations(self, leads: list[int], ages: list[int]) -> dict[str, Floats]:
        """The variables for observations of each age. Call `base` first."""
        terms = np.empty((len(TERMS), self.modelled.size))
        for z, columns in zip(
            self.own_scores, np.arange(self.modelled.size).reshape(self.modelled.shape), strict=True
        ):
            fill_terms(z, self.steps.waves, columns, terms)
        predictions = self.weight @ terms
        errors = Errors.of(np.tile(self.scores, len(self.modelled)), predictions)
        fits: dict[int, Regression] = {}
        skills, weights = {}, np.sqrt(self.weights)
        for age in ages:
            usable = (self.step >= age) & ~np.isnan(
                errors.error.take(self.place - age, mode="clip")
            )
            at = self.place[usable]
            if len(at) < len(self.place) / 10 + FEWEST_PAIRS:
                continue
            fill_lead_terms(errors, predictions, terms, at, age, np.empty(0), self.room)
            scores, penalties = errors.observed[at], len(at) / self.years * _LEAD_PENALTIES
            weight, centres = ridge(self.room, scores, weights[usable], penalties)
            of_spread = self.room[: len(LEAD_SPREAD_TERMS)]
            fill_lead_terms(errors, predictions, terms, at, age, weight, of_spread)
            fits[age], _ = describe_errors(weight, scores - centres, of_spread, self.years, at)
            skills[age] = 1 - np.mean((scores - centres) ** 2) / self.anomaly
        if not fits:
            return {}
        absent = Regression(*(np.nan * field for field in next(iter(fits.values()))))
        by_age = [fits.get(age, absent)._asdict() for age in ages]
        found = {
            f"lead_{name}": np.array([fit[name] for fit in by_age]) for name in Regression._fields
        }
        return found | {"lead_skill": np.array([skills.get(lead, np.nan) for lead in leads])}
