"""What each field means, and how it is found in a record."""

import difflib
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from malaria_regions.results.record import Record
from meshes.errors import InputError
from meshes.mesh import Floats

CONTROLS = ("spraying", "treatment", "nets")


@dataclass(frozen=True)
class Meaning:
    title: str
    units: str  # as the CF conventions spell them
    spoken: str  # the units on a legend
    colours: str = "YlGn"  # a Matplotlib colour map
    scale: str = "linear"  # or "log", "percent" (of a fraction), "signed" (about zero)


def _prevalence(title: str) -> Meaning:
    return Meaning(title, "1", "share of people infected", "YlOrBr", "percent")


_MEANINGS = {
    "population": Meaning("Population", "km-2", "people per km²", "Greys", "log"),
    "observed_prevalence": _prevalence("Prevalence in the data"),
    "prevalence": _prevalence("Prevalence with the plan"),
    "baseline_prevalence": _prevalence("Prevalence without the plan"),
    "infected_days_averted": Meaning(
        "Infected days averted", "day km-2", "infected days per km²", "YlGn", "log"
    ),
    "mosquitoes": Meaning("Infectious mosquitoes", "km-2", "per km²", scale="log"),
    "spraying": Meaning("Spraying", "day-1", "added mosquito deaths per day", "Purples"),
    "treatment": Meaning("Treatment", "day-1", "cures per infected person per day", "Greens"),
    "nets": Meaning("Nets", "1", "share of infections blocked", "Blues", "percent"),
    "transmission": Meaning("Transmission", "day-1", "infectious mosquitoes per infected person per day"),
    "mosquito_mortality": Meaning("Mosquito mortality", "day-1", "per day"),
    "area_cost": Meaning("Cost of area", "{currency} km-2", "{currency} per km²"),
    "perimeter_cost": Meaning("Cost of perimeter", "{currency} km-1", "{currency} per km"),
    "level_set": Meaning("Level set", "1", "positive inside the region", "PuOr", "signed"),
    "region_share": Meaning(
        "Share in the region", "1", "share of the people around a node", "Blues", "percent"
    ),
    "adjoint_mosquitoes": Meaning("Cost of one more infectious mosquito", "{currency}", "{currency}"),
    "adjoint_people": Meaning("Cost of one more infected person", "{currency}", "{currency}"),
    "eigenfunction": Meaning("Where infection lasts longest", "1", "principal eigenfunction", "YlOrBr"),
}


def meanings(record: Record) -> dict[str, Meaning]:
    """The meaning of each field that the record has, the most useful first."""
    currency = record.summary["currency"]
    known = {
        name: replace(m, units=m.units.format(currency=currency), spoken=m.spoken.format(currency=currency))
        for name, m in _MEANINGS.items()
        if name in record.fields
    }
    return known | {name: Meaning(name, "1", "") for name in record.fields if name not in known}


def start_date(record: Record) -> date:
    return date.fromisoformat(str(record.scenario["time"]["start"])[:10])


def dates(record: Record) -> list[str]:
    """The ISO date on which each of the record's days falls."""
    return [(start_date(record) + timedelta(days=float(day))).isoformat() for day in record.days]


def field_values(record: Record, name: str) -> Floats:
    if name not in record.fields:
        near = "".join(f" (did you mean {m}?)" for m in difflib.get_close_matches(name, record.fields, 1))
        raise InputError(f"this result has no field {name!r}{near}; it has {', '.join(meanings(record))}")
    return record.fields[name]


def day_index(record: Record, day: float | None) -> int:
    """The position of a saved day, give or take less than a day; the last by default."""
    if day is None:
        return len(record.days) - 1
    nearest = int(np.argmin(np.abs(record.days - day)))
    if not abs(record.days[nearest] - day) < 1:
        shown = [f"{saved:g}" for saved in record.days]
        choices = ", ".join(shown if len(shown) < 16 else [*shown[:4], "...", shown[-1]])
        raise InputError(f"day {day:g} is not saved in this result; choose one of {choices}")
    return nearest
