"""What a search is asked, and what it answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.optimize import brentq

from levelset.pilot import Pilot
from levelset.region import Region
from meshes.districts import Districts
from meshes.mesh import Floats
from spatial.problem import Prices, Problem
from spatial.solver import DEFAULT_TRAJECTORY_BYTES


@dataclass(frozen=True, eq=False)
class Plan:
    """A region, the share of each node's people whom it covers, and levels of shape (rows, nodes).

    A plan of whole districts also has `chosen`, and `district_levels` of shape (rows, districts). Any other
    region may have these too, with NaN in the rows of controls that are not by district.
    """

    region: Region
    share: Floats
    levels: Floats
    chosen: Floats | None = None
    district_levels: Floats | None = None


@dataclass(frozen=True, eq=False)
class Limits:
    """What the region must cover, must avoid, and may measure."""

    include: Region
    exclude: Region
    max_area: float | None = None

    @property
    def share_bounds(self) -> tuple[Floats, Floats]:
        return self.include.share, np.maximum(1 - self.exclude.share, self.include.share)

    @cached_property
    def level_set_bounds(self) -> tuple[Floats, Floats]:
        """Bounds on a level set in [-1, 1]."""
        spacing = self.include.mesh.node_spacing
        lower, upper = np.clip([self.include.level_set / spacing, -self.exclude.level_set / spacing], -1, 1)
        return lower, np.maximum(upper, lower)

    def region(self, phi: Floats) -> Region:
        """{phi > 0} with `include` and without `exclude`, down to details smaller than a triangle."""
        region = Region.of(self.include.mesh, phi)
        if not (self.include.pieces or self.exclude.pieces):
            return region
        polygon = shapely.difference(
            shapely.union(region.polygon, self.include.polygon), self.exclude.polygon
        )
        return Region.of(region.mesh, polygon)

    def fitted(self, phi: Floats, prices: Prices, money: float | None) -> Region:
        """`region(phi)`, shrunk if it is too large or if its area and perimeter cost more than `money`."""
        mesh, region = self.include.mesh, self.region(phi)

        def excess(region: Region) -> float:
            over = -1.0 if self.max_area is None else region.area / max(self.max_area, 1e-100) - 1
            if money is None:
                return over
            return max(over, region.footprint(prices).cost / max(money, 1e-100) - 1)

        if excess(region) <= 0:
            return region
        ramp = np.linspace(0, 1, mesh.size)  # It decides among places that are all alike.
        depth = np.maximum(phi + np.maximum(region.level_set / mesh.node_spacing - 1.5, 0) * (1 + ramp), -1)
        least = self.region(np.full(mesh.size, -1.0))
        if excess(least) >= -1e-6:
            return least
        level = brentq(lambda level: excess(self.region(depth - level)) + 1e-6, 0, depth.max() + 1, xtol=1e-8)
        for margin in np.geomspace(1e-8, depth.max() + 1, 12):
            if excess(region := self.region(depth - level - margin)) <= 0:
                return region
        return least


@dataclass(frozen=True, eq=False)
class Task:
    """Find the plan that is best on average over `problems`.

    `shape` is the region if `fixed`, and otherwise competes with those the search finds. `start` is an earlier answer
    to a similar task. With `districts`, whole districts are chosen. `pilot` is asked only when it is needed.
    """

    problems: Sequence[Problem]
    shape: Region
    limits: Limits
    fixed: bool = False
    budget: float | None = None
    start: Plan | None = None
    start_price: float | None = None  # the budget's multiplier there
    start_spend: float | None = None  # what it spent, if it was made for this task with a larger budget
    districts: Districts | None = None
    tolerance: float = 1e-4
    max_iterations: int = 1000
    trajectory_bytes: float = DEFAULT_TRAJECTORY_BYTES
    pilot: Callable[[], Pilot | None] = type(None)
