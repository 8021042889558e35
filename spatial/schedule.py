"""Time: the periods and steps of a run, and the seasons."""

import math
from dataclasses import dataclass

import numpy as np

from meshes.mesh import Floats

YEAR = 365
USUAL_DAYS_APART = {"nets": 3 * YEAR, "spraying": YEAR, "smc": YEAR}  # of campaigns
MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def year_ends(horizon: float) -> Floats:
    """Day 0 and the last day of each year. A few leap days past whole years belong to the last year."""
    years = max(int(np.ceil((horizon - horizon // (4 * YEAR) - 1) / YEAR)), 1)
    return np.r_[YEAR * np.arange(years), horizon]


def without_leap_days(horizon: float) -> float:
    """The horizon less its leap days past whole years, which are no time to begin the next year's campaign."""
    return min(horizon, YEAR * (len(year_ends(horizon)) - 1))


@dataclass(frozen=True)
class Season:
    """Factors on transmission for January to December, and the day of the year on which a run starts, from 0."""

    factors: tuple[float, ...]
    first_day: float = 0.0

    @property
    def mean(self) -> float:
        return float(np.diff(MONTH_STARTS) @ self.factors / YEAR)

    def means(self, days: Floats) -> Floats:
        """The mean factor between each day of the run and the next."""
        years, rest = np.divmod(days + self.first_day, YEAR)
        totals = np.r_[0, np.cumsum(np.diff(MONTH_STARTS) * self.factors)]
        return np.maximum(np.diff(years * totals[-1] + np.interp(rest, MONTH_STARTS, totals)), 0) / np.diff(
            days
        )


@dataclass(frozen=True)
class Schedule:
    """The horizon, in days, cut into equal periods, and each of those into equal steps of at most `longest_step`."""

    horizon: float
    periods: int
    longest_step: float

    @property
    def period(self) -> float:
        return self.horizon / self.periods

    @property
    def steps_per_period(self) -> int:
        return max(1, math.ceil(self.period / self.longest_step - 1e-9))

    @property
    def steps(self) -> int:
        return self.periods * self.steps_per_period

    @property
    def step(self) -> float:
        return self.horizon / self.steps
