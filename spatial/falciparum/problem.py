"""The falciparum model with a programme's prices and dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from meshes.mesh import Floats
from ode_models.falciparum import text
from ode_models.falciparum.nets import USERS_PER_NET
from ode_models.statement.evaluation import evaluate
from spatial.control.controls import Control, Controls, Dates
from spatial.control.cost_curves import CostCurve, Logarithm, Reach
from spatial.falciparum.calendar import Calendar
from spatial.generated.problem import StatedProblem
from spatial.generated.signals import Existing
from spatial.schedule import YEAR

_ELIGIBLE = 0.95 * text.AGES[1].share  # the share of all people who can be given chemoprevention
_HIGHEST_PRICED = 0.95  # Today's coverage above this is priced as this, since reaching everyone has no price.
# Transmission falls about as exp(-this * level), so two halves of a node at different levels avert less than their mean
# level would. The figures were chosen to bring coarse meshes near to fine ones, and matter only on districts' borders.
_SATURATION = {"nets": 1.5, "spraying": 2.5, "smc": 0.0}
_QUANTITIES = {"nets": "nets", "spraying": "people_sprayed", "smc": "smc_courses"}


@dataclass(frozen=True, eq=False)
class Purchase:
    """What a dated control buys: "nets", "spraying" or "smc", at a price for each net, or person and round."""

    kind: str
    price: Floats | float
    when: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Today:
    """What the prevalence map already reflects: the supply of nets per person and day, and the yearly rounds."""

    routine: Floats
    net_price: Floats | float
    coverage: Mapping[str, Floats]  # of "spraying" and "smc"
    kept: bool  # by others, throughout the horizon


@dataclass(frozen=True, eq=False, kw_only=True)
class FalciparumProblem(StatedProblem):
    """The stated falciparum model, with controls that are bought in campaigns at unit prices.

    `purchases` has an entry for each of the model's dated controls.
    """

    calendar: Calendar
    purchases: Mapping[str, Purchase]
    today: Today
    hard_to_reach: float
    access_price: float  # per person and year, to take the share of cases treated from none to all

    single_precision: ClassVar[bool] = True
    may_vary: ClassVar[tuple[str, ...]] = ("season",)
    often_zero: ClassVar[tuple[str, ...]] = ("death_price",)

    @cached_property
    def controls(self) -> Controls:
        reach = Reach(hard=self.hard_to_reach)
        dated = [self._dated(name, each.price, reach) for name, each in self.purchases.items()]
        access = self.access_price * self.schedule.horizon / YEAR
        today = np.minimum(self.treated, _HIGHEST_PRICED)
        floor = today if np.ptp(today) else float(today[0])
        return Controls(
            (*dated, Control("treatment", self.maxima["treatment"], 1, reach, access, floor=floor))
        )

    @property
    def unit_counts(self) -> dict[str, tuple[str, Control]]:
        """For each kind of purchase: the name of what is bought, and a control whose `cost` counts those items."""
        return {
            each.kind: (_QUANTITIES[each.kind], self._dated(name, 1.0, CostCurve()))
            for name, each in self.purchases.items()
        }

    @property
    def treated(self) -> Floats:
        """Today's share of cases treated."""
        return np.asarray(self.values["treated"])

    @cached_property
    def constants(self) -> dict[str, Floats | float]:
        return super().constants | {"routine": self.today.routine * self.today.kept}

    @cached_property
    def existing(self) -> dict[str, Existing]:
        until = self.schedule.horizon * self.today.kept
        return {
            kind: Existing(level, self.calendar.existing(kind, until))
            for kind, level in self.today.coverage.items()
            if level.any()
        }

    @property
    def varying(self) -> dict[str, tuple[Floats, Floats]]:
        habitat = self.calendar.habitat
        return {} if habitat is None else {"season": (self.calendar.weights(self.schedule), habitat)}

    @property
    def maps(self) -> dict[str, Floats]:
        return {"emergence": np.asarray(self.values["emergence"])}

    @cached_property
    def need(self) -> Floats:
        return self.at_start(["prevalence"])[0]

    def with_values(self, **values: Floats) -> Self:
        return replace(self, values={**self.values, **values})

    def as_today(self) -> Self:
        """The problem in which today's nets and rounds are kept up, whether or not a plan buys more."""
        return replace(self, today=replace(self.today, kept=True))

    def cost_of_today(self) -> Floats:
        """What keeping up today's nets and rounds costs per person over the horizon, without treatment."""
        total = self.today.net_price * self.today.routine * self.schedule.horizon
        horizon = self.schedule.horizon
        for kind, level in self.today.coverage.items():
            days = self.calendar.existing(kind, horizon)
            rounds = (np.isfinite(days) & (days >= 0)).sum(axis=0)[self.calendar.zone]
            reach = Reach(hard=self.hard_to_reach).cost(np.minimum(level, _HIGHEST_PRICED))
            total = total + rounds * self.purchases[kind].price * (_ELIGIBLE if kind == "smc" else 1) * reach
        return total

    def fields_of(self, states: dict[str, Floats]) -> dict[str, Floats]:
        (prevalence,) = evaluate(self.structure.stated, ["prevalence"], states)
        return {
            "prevalence": prevalence,
            "mosquitoes": states["Z"],
            "net_use": states["U"],
            "exposure": YEAR * states["E"],
        }

    def adjoint_fields_of(self, adjoints: dict[str, Floats]) -> dict[str, Floats]:
        return {"adjoint_mosquitoes": adjoints["Z"]}

    def _dated(self, name: str, price: Floats | float, reach: CostCurve) -> Control:
        """A control that comes in rounds. Its slot is a campaign, or a season's rounds of chemoprevention.

        Only rounds within the horizon are paid for.
        """
        kind, zone = self.purchases[name].kind, self.calendar.zone
        days = self.calendar.campaigns(kind, self.purchases[name].when, self.schedule.horizon)
        rounds = np.isfinite(days).sum(axis=1)
        held = float(rounds.max(initial=0)) if not rounds.size or np.ptp(rounds) == 0 else rounds[:, zone]
        curve, items = (
            (Logarithm(), 1 / USERS_PER_NET) if kind == "nets" else (reach, _ELIGIBLE if kind == "smc" else 1)
        )
        return Control(
            name,
            self.maxima[name],
            len(days),
            curve,
            price * items * held,
            dates=Dates(days, zone),
            saturation=_SATURATION[kind],
        )
