"""The keys of plans by district: your own plan, the levels to choose from, and budgets by year."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from malaria_regions.inputs.scenario.files import FieldFile
from malaria_regions.inputs.scenario.schema import Kind, Number, Table, about, shown
from malaria_regions.inputs.scenario.spatial_values import TableFile
from spatial.schedule import USUAL_DAYS_APART, without_leap_days, year_ends

if TYPE_CHECKING:
    from malaria_regions.inputs.scenario.scenario import Scenario

MOST_OPTIONS = 12


def entries(value: Any) -> list[Any] | None:
    """The entries of a list or an array; None for a single value."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, list | tuple) else None


@dataclass(frozen=True)
class Options(Kind):
    """Levels above 0, in rising order. Doing nothing is always an option, so a 0 among them is dropped."""

    each: Number

    def read(self, value: Any) -> tuple[float, ...]:
        listed = entries(value)
        levels = {self.each.read(one) for one in ([value] if listed is None else listed)} - {0}
        if not 0 < len(levels) <= MOST_OPTIONS:
            raise ValueError(f"must list from 1 to {MOST_OPTIONS} levels above 0, not {shown(value)}")
        return tuple(sorted(levels))


class Sums(Kind):
    """A sum of money, or a list of them."""

    def read(self, value: Any) -> float | tuple[float, ...]:
        listed = entries(value)
        return Number(0).read(value) if listed is None else tuple(map(Number(0).read, listed))


Budget = Annotated[float | tuple[float, ...] | None, Sums()]
LevelOptions = Annotated[tuple[float, ...] | None, Options(Number(0, 1000))]


def options_key(units: str = "fraction") -> Any:
    return about(None, "For optimize: each district gets one of these levels, or none.", units=units)


class OwnPlan(Table):
    file: Annotated[FieldFile | None, TableFile(takes=("key",), units=("fraction", "percent"))] = about(
        None, "Your own plan, as a table by district with a column for each control."
    )


def year_names(scenario: "Scenario") -> list[int]:
    """Each year of the plan is named by the calendar year in which it begins."""
    time = scenario.time
    return [time.start.year + year for year in range(len(year_ends(time.horizon_days)) - 1)]


def year_index(scenario: "Scenario", year: float) -> int:
    """From a calendar year, or from a year of the plan counted from 1."""
    names = year_names(scenario)
    for known in (names, list(range(1, len(names) + 1))):
        if year in known:
            return known.index(int(year))
    span = f"{names[0]} to {names[-1]} (or 1 to {len(names)})" if len(names) > 1 else f"{names[0]} (or 1)"
    raise ValueError(
        f"the year {year:g} is outside the horizon, which is {span}; change it, time.start or time.horizon_days"
    )


def slots_by_year(scenario: "Scenario", control: str) -> list[tuple[int, ...]]:
    """The control's campaigns or periods in each year. One that lasts for several years is in each of them."""
    horizon, periods = scenario.time.horizon_days, scenario.time.periods
    ends = year_ends(horizon)
    if hasattr(getattr(scenario.controls, control), "when"):
        usual = np.arange(0, without_leap_days(horizon), USUAL_DAYS_APART[control])
        days, lasting = np.array(scenario._when(control) or usual), False
    else:
        periods = 1 if scenario._in_campaigns else periods
        days, lasting = (np.arange(periods) + 0.5) * horizon / periods, True
    years = np.searchsorted(ends[1:-1], days, "right")
    under_way = ((ends[1:] + ends[:-1]) / 2 / horizon * periods).astype(int)
    return [
        tuple(np.flatnonzero(years == year).tolist()) or (int(slot),) * lasting
        for year, slot in enumerate(under_way)
    ]
