"""Where the usual rules act: regions that grow with a coverage."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from levelset.cut_cells import people_cost
from levelset.sharp import SharpRegions
from levelset.task import Limits
from meshes.mesh import Floats
from spatial.control.objective import Footprint
from spatial.problem import Problem


class Rule(Protocol):
    """A family of regions that grow with the coverage."""

    def footprint(self, coverage: float) -> Footprint:
        """The region for a coverage in [0, 1], to within a triangle at the limits."""

    def exact(self, coverage: float, spend: float) -> Footprint:
        """The same region, which keeps the limits exactly and costs no more than `spend`."""


@dataclass(frozen=True, eq=False)
class Everywhere:
    """The same share of every place. Of perimeter it pays only what remains of that of `include`."""

    problem: Problem
    limits: Limits

    def footprint(self, coverage: float) -> Footprint:
        include, prices, (lower, upper) = self.limits.include, self.problem.prices, self.limits.share_bounds
        least = include.footprint(prices)
        reachable = (1 - self.limits.exclude.area_share) * include.mesh.node_areas
        area, cost = (1 - coverage) * np.array([least.area, least.cost]) + coverage * np.array(
            [reachable.sum(), reachable @ prices.area + people_cost(include.mesh, upper, prices)]
        )
        return Footprint(lower + coverage * (upper - lower), float(area), float(cost))

    def exact(self, coverage: float, _: float) -> Footprint:
        return self.footprint(coverage)


class Ranked:
    """Places in falling order of a score. Among equals it goes along the map."""

    def __init__(self, problem: Problem, limits: Limits, sharp: SharpRegions, score: Floats) -> None:
        self._prices = problem.prices
        self._limits = limits
        self._sharp = sharp
        areas = problem.mesh.node_areas
        self._limited = limits.include.pieces or limits.exclude.pieces
        order = np.argsort(-np.round(score / max(score.max(), 1e-300), 9), kind="stable")
        rank = np.empty(len(score))
        rank[order] = np.cumsum(areas[order]) - areas[order] / 2
        self._rank = (rank - rank.min()) / np.ptp(rank) * (1 - 1e-9)

    def footprint(self, coverage: float) -> Footprint:
        return self._sharp.measure(self._level_set(coverage))

    def exact(self, coverage: float, spend: float) -> Footprint:
        if not self._limited:
            return self.footprint(coverage)
        return self._limits.fitted(self._level_set(coverage), self._prices, spend).footprint(self._prices)

    def _level_set(self, coverage: float) -> Floats:
        return self._sharp.start(coverage - self._rank) if self._limited else coverage - self._rank
