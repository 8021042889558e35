"""The dates of campaigns."""

import datetime
import math
import numbers
from typing import Any

from malaria_regions.inputs.scenario.schema import Date, Kind, Number, shown
from malaria_regions.inputs.scenario.sections import Time
from spatial.schedule import USUAL_DAYS_APART, without_leap_days

MOST_CAMPAIGNS = 200


class When(Kind):
    """Days from the start, or dates. They keep their order, which is that of a list of levels."""

    def read(self, value: Any) -> tuple[float | datetime.date, ...]:
        value = value.tolist() if hasattr(value, "tolist") else value
        entries = value if isinstance(value, list | tuple) else [value]
        if not 0 < len(entries) <= MOST_CAMPAIGNS:
            raise ValueError(f"must list from 1 to {MOST_CAMPAIGNS} days or dates; for none, set max = 0")
        return tuple(
            Number().read(one) if isinstance(one, numbers.Real) else Date().read(one) for one in entries
        )


def days_of(control: Any, time: Time) -> list[float] | None:
    """A control's `when` as days from the start, in the order given; None if it has none."""
    when = getattr(control, "when", None)
    if when is None:
        return None
    return [one if isinstance(one, float) else float((one - time.start).days) for one in when]


def require_campaigns(name: str, control: Any, time: Time) -> None:
    """Each date lies in the horizon and comes once, and a list of levels has one for each."""
    key, days = f"controls.{name}", days_of(control, time)
    last = math.ceil(time.horizon_days) - 1
    for index, day in enumerate(days or ()):
        given = control.when[index]
        said = f"day {shown(day)}" if isinstance(given, float) else str(given)
        if not 0 <= day < time.horizon_days:
            raise ValueError(
                f"{key}.when: {said} is outside the horizon, which is days 0 to {last:,} ({time.start} to "
                f"{time.start + datetime.timedelta(last)}); change it, time.start or time.horizon_days"
            )
        if day in (days or [])[:index]:
            raise ValueError(f"{key}.when: {said} is given twice; give each day once")
    if not isinstance(control.level, tuple):
        return
    if name not in USUAL_DAYS_APART:
        raise ValueError(f"{key}.level: holds for the whole horizon; give one value, not a list")
    count = len(days) if days else math.ceil(without_leap_days(time.horizon_days) / USUAL_DAYS_APART[name])
    if len(control.level) != count:
        campaigns = f"{key}.when lists {count}" if days else f"without {key}.when the horizon has {count}"
        raise ValueError(
            f"{key}.level: lists {len(control.level)} values, but {campaigns}; "
            "give one for each campaign, or a single value"
        )
