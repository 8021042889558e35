"""The default search for a region and its controls.

1. *relaxed*: each node may be partly in the region. Starting from everywhere, this finds the pieces and holes.
2. *sharp*: the best cut through those shares becomes a level set, whose boundary is moved.
3. *controls*: the controls are finished on the region that will be exported, at the true time step.

The first two run on longer time steps. A fixed region takes the place of both, as the stage *fixed*.
"""

from dataclasses import replace

import numpy as np

from levelset.blurred import BlurredRegions
from levelset.cut import Cut
from levelset.rounds import OneRegion, Regions, Rounds
from levelset.sharp import SharpRegions
from levelset.staged import Stage, StagedSearch
from levelset.task import Plan
from meshes.mesh import Floats


class FreeFormSearch(StagedSearch):
    def _stages(self) -> list[Stage]:
        final = Stage("controls", 1, 1, coarse=False)
        if self.task.fixed:
            return [Stage("fixed", 3, 1), final]
        return [Stage("relaxed", 2, 10), Stage("sharp", 1, 1), final]

    def _regions(self, stage: str) -> Regions:
        mesh, prices, limits = self.problem.mesh, self.problem.prices.perimeter, self.task.limits
        if stage == "relaxed":
            return BlurredRegions(mesh, prices, *limits.share_bounds)
        if stage == "sharp":
            return SharpRegions(mesh, prices, *limits.level_set_bounds)
        region = self._exported(self.position.region)
        return OneRegion(region.share, region.perimeter_cost(prices))

    def _first_region(self, cover: float) -> Floats:
        if self.task.fixed:
            return np.empty(0)
        share = self.task.start.region.share if self.task.start else np.ones(self.problem.mesh.size)
        return BlurredRegions.start(self.problem.mesh, np.clip(cover * share, *self.task.limits.share_bounds))

    def _hand_over(self, stage: str, rounds: Rounds) -> Floats:
        if stage == "relaxed":
            return self._best_cut(rounds.point.share)
        if (
            stage == "sharp"
            and not self.task.budget
            and rounds.point.burden + rounds.point.spend > self._baseline(True)
        ):
            least = np.full(self.problem.mesh.size, -1.0)
            return self._best_of(
                [self.position.region, np.maximum(least, self.task.limits.level_set_bounds[0])]
            )
        return self.position.region

    def _level_set(self) -> Floats:
        size, region = self.problem.mesh.size, self.position.region
        return self._best_cut(region[:size]) if self.stage == "relaxed" else region

    def _best_cut(self, share: Floats) -> Floats:
        """Cuts at a half, at about the blurred region's own area, and the shapes the user gave."""
        mesh, task = self.problem.mesh, self.task
        # Among equal shares, as on a uniform map, prefer one end of the land.
        along = mesh.points[:, np.ptp(mesh.points, axis=0).argmax()]
        share = share * (1 + 1e-4 * (along - along.min()) / np.ptp(along))
        order = np.argsort(-share)
        area = (share * mesh.node_areas).sum()
        ranks = np.searchsorted(np.cumsum(mesh.node_areas[order]), area * np.array([0.8, 1, 1.2]))
        levels = [
            0.5,
            *np.clip(
                share[order[np.minimum(ranks, mesh.size - 1)]],
                0.1 * share.max(),
                0.9 * share.max() + 0.1 * (share.min() if share.min() > 0.9 else share.max()),
            ),
        ]
        shapes = [share - level for level in dict.fromkeys(levels)]
        shapes += [each.level_set for each in (task.shape, task.start and task.start.region) if each]
        sharp = SharpRegions(mesh, self.problem.prices.perimeter, *task.limits.level_set_bounds)
        return self._best_of([sharp.start(shape) for shape in shapes])

    def _best_of(self, level_sets: list[Floats]) -> Floats:
        objective, position = self._objective(True), self.position

        def merit(phi: Floats) -> float:
            cut = Cut(self.problem.mesh, phi, self.problem.prices.perimeter)
            return objective.point(cut.share, cut.cost, position.efforts, keep=False).merit(position.goal)

        return min(level_sets, key=merit)
