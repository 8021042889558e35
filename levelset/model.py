"""A cheap model of the merit as the region changes and the controls stay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshes.mesh import Floats
from spatial.goal import Goal
from spatial.objective import Point, Slopes


@dataclass(frozen=True, eq=False)
class RegionModel:
    """First order in the shares, with the perimeter and the limits exact, plus a quadratic term.

    That term stands for diminishing returns: on joining the region, a place loses `caution` times its effect.
    """

    goal: Goal
    point: Point
    slopes: Slopes
    areas: Floats
    caution: float

    @cached_property
    def stiffness(self) -> Floats:
        effect = np.abs(self.slopes.effect)
        return self.caution * (effect + 1e-3 * np.average(effect, weights=self.areas) + 1e-100)

    def amounts(self, share: Floats, perimeter: float) -> tuple[float, float]:
        """The spend and the area."""
        gained = self.areas * (share - self.point.share)
        spend = self.point.spend + (gained * self.slopes.outlay).sum() + perimeter - self.point.perimeter
        return float(spend), float(self.point.area + gained.sum())

    def quadratic(self, share: Floats) -> float:
        return float((self.areas * self.stiffness * (share - self.point.share) ** 2).sum() / 2)

    def change(self, share: Floats, perimeter: float) -> float:
        linear = (self.areas * (share - self.point.share) * self.slopes.effect).sum()
        charge = self.goal.charge(*self.amounts(share, perimeter)) - self.goal.charge(
            self.point.spend, self.point.area
        )
        return float(linear + self.quadratic(share) + charge)
