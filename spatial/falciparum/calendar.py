"""Seasons that differ by place, and the dates of campaigns that follow them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshes.mesh import Floats, Integers
from spatial.schedule import MONTH_STARTS, USUAL_DAYS_APART, YEAR, Schedule, Season, without_leap_days

_HABITAT_LAGS = (34.9, 4.9)  # Today's new infectious mosquitoes were larvae between so many days ago.
# Days before the middle of the wettest month. That of spraying is assumed.
_BEFORE_THE_PEAK = {"spraying": 90, "smc": 30}
_SMC_ROUNDS = (0, 30, 60, 90)
_PAST_YEARS = 6  # Earlier rounds have no effect left.


@dataclass(frozen=True, eq=False)
class Calendar:
    """When each place's rains come, and so when its rounds are held.

    `habitat` has twelve monthly factors of mean 1 for each node, or is None. `first_day` is the day of the year on
    which the run starts, from 0. Nodes whose rains peak in the same month form a *zone*, and share their dates.
    """

    nodes: int
    first_day: float = 0.0
    habitat: Floats | None = None

    @cached_property
    def _peaks(self) -> tuple[Floats, Integers]:
        """The day of the year on which each zone's rains peak, NaN if it has no season; and each node's zone."""
        if self.habitat is None:
            return np.array([np.nan]), np.zeros(self.nodes, int)
        # With its neighbours, so that a month that is wettest by a hair does not decide.
        wetness = 2 * self.habitat + np.roll(self.habitat, 1, axis=0) + np.roll(self.habitat, -1, axis=0)
        months, zone = np.unique(
            np.where(np.ptp(wetness, axis=0) > 1e-6, wetness.argmax(axis=0), 12), return_inverse=True
        )
        return np.r_[(MONTH_STARTS[1:] + MONTH_STARTS[:-1]) // 2, np.nan][months], zone

    @property
    def zone(self) -> Integers:
        return self._peaks[1]

    def weights(self, schedule: Schedule) -> Floats:
        """(steps, 12): how much each month's habitat counts in the middle of each step."""
        middles = (np.arange(schedule.steps) + 0.5) * schedule.step
        edges = (middles[:, None] - _HABITAT_LAGS).ravel()
        # The spans from one step's end to the next one's start are dropped.
        with np.errstate(invalid="ignore"):
            return np.column_stack(
                [Season(tuple(month), self.first_day).means(edges)[::2] for month in np.eye(12)]
            )

    def campaigns(self, kind: str, when: tuple[float, ...] | None, horizon: float) -> Floats:
        """The days of "nets", "spraying" or "smc", as `Dates.days`. `when` replaces the usual first days."""
        span = without_leap_days(horizon)
        if when is not None:
            firsts = np.tile(np.array(when, float)[:, None], len(self._peaks[0]))
        elif kind == "nets":
            firsts = np.tile(np.arange(0.0, span, USUAL_DAYS_APART[kind])[:, None], len(self._peaks[0]))
        else:
            firsts = self._yearly(kind, np.arange(math.ceil(span / YEAR)))
        days = self._rounds(kind, firsts)
        return np.where(days < horizon, days, np.inf)

    def existing(self, kind: str, until: float) -> Floats:
        """The days of the yearly rounds of "spraying" or "smc" before day `until`, as `Existing.days`."""
        years = np.arange(-_PAST_YEARS, math.ceil(without_leap_days(until) / YEAR))
        days = self._rounds(kind, self._yearly(kind, years))
        return np.where(days < until, days, np.inf).reshape(-1, days.shape[2])

    def _yearly(self, kind: str, years: Integers) -> Floats:
        """The first day of each year's rounds in each zone. Without a season, it is the anniversary of day 0."""
        return YEAR * years[:, None] + np.nan_to_num(
            (self._peaks[0] - _BEFORE_THE_PEAK[kind] - self.first_day) % YEAR
        )

    @staticmethod
    def _rounds(kind: str, firsts: Floats) -> Floats:
        return firsts[:, None] + np.array(_SMC_ROUNDS if kind == "smc" else [0.0])[:, None]
