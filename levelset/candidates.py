"""Between a search's stages, candidate regions that no small step leads to are compared, each by a solve."""

from dataclasses import dataclass, replace
from itertools import product, starmap

import numpy as np

from levelset import thresholding
from levelset.alternating import AlternatingMinimisation, FixedRegion, SearchState
from levelset.sharp import SharpRegions
from levelset.task import Task
from meshes.mesh import Floats
from spatial.control.augmented_lagrangian import Constraint, Lagrangian
from spatial.control.budget import spend_exactly
from spatial.control.efforts import uniform_efforts
from spatial.control.objective import Iterate, Objective

_THIN = 0.6  # Relaxed shares are thin if the people covered have a mean share under this. No threshold is like them.
_DEAR = 0.7  # A region that costs over this share of the budget leaves too little for its controls.
_PLAIN_LEVEL = 0.2  # of each control's maximum, for regions that the relaxed controls do not suit
# Within these shares of the budget the penalty is a fair judge, and no scaling is needed.
_NEAR_BUDGET = 0.7, 1.2
_WIDE = 0.25  # Only a region with over this share of the land is compared with all of it.
_RIVAL_ROUNDS = 4  # the most rounds in which all the land may catch up
# Controls that take under this share of the budget cannot make up for an error in the region.
_CHEAP_CONTROLS = 0.05
_SPECKS_WORTH = 0.005  # Specks are kept only if they add over this share to the saving.
# A region that returns under this share of the multiplier would be given up by the next stage.
_POOR_RETURN = 0.6
# A small region's effect grows as its area, which is the square of what its perimeter costs.
_SCALE_ELASTICITY = 2
_KEPT = 0.7  # the share of a small region's own cost under which giving up more of it earns nothing
_SPECK = 1e-6  # A region under this share of a triangle's area is lost in the rounding of its polygon.


@dataclass(frozen=True, eq=False)
class Candidates:
    """Compares rival regions. Each method returns the winning level set, and leaves its efforts in `state`."""

    task: Task
    sharp: SharpRegions
    objective: Objective
    state: SearchState
    baseline: float  # the burden when nothing is done

    def best_threshold(self, share: Floats, rivals: list[Floats]) -> Floats:
        """The best of `rivals` and of the sharp regions that thresholding makes of relaxed shares."""
        problem, state, budget = self.objective.problem, self.state, self.state.lagrangian.budget
        level_sets, efforts = thresholding.superlevel_sets(self.sharp, share), [state.efforts]
        if budget is None:
            return self._best_of(level_sets + rivals, efforts, state.lagrangian)[0]
        infected, people = problem.population * problem.need, problem.people
        # The controls of a thin share suit small regions badly, so plain ones are tried too.
        with_plain = [*efforts, uniform_efforts(self.objective.controls, problem.mesh.size, _PLAIN_LEVEL)]
        small: list[Floats] = []
        thin = people @ share**2 < _THIN * (people @ share)
        if thin or not all(0 < self.sharp.measure(phi).cost < _DEAR * budget.bound for phi in level_sets):
            small, efforts = thresholding.affordable(self.sharp, share, infected, budget.bound), with_plain
        phi, point = self._best_of(level_sets + small + rivals, efforts, state.lagrangian)
        if (
            point
            and self.baseline - point.burden
            >= _POOR_RETURN * budget.multiplier * budget.room / budget.relaxation
        ):
            return phi
        level_sets += small or thresholding.affordable(self.sharp, share, infected, budget.bound)
        level_sets += thresholding.islands(self.sharp, infected, budget.bound)
        return self._best_at_budget(level_sets + rivals, with_plain, budget)

    def best_final(self, phi: Floats, *, everywhere: bool) -> Floats:
        """The best of the search's last region, the least and the largest allowed, and with `everywhere` all land."""
        limits = self.task.limits
        rivals = [limits.level_set_bounds[0]] if self.task.budget is None else []
        if limits.max_area is not None:
            rivals += thresholding.grown_to(self.sharp, phi, limits.max_area)
        lagrangian = Lagrangian(self.state.lagrangian.budget)
        phi = self._best_of([phi, *rivals], [self.state.efforts], lagrangian)[0] if rivals else phi
        return self._or_everywhere(phi, lagrangian) if everywhere else phi

    def without_specks(self, phi: Floats) -> Floats:
        """The region without pieces and holes smaller than a triangle, unless they are clearly worth having.

        Part of a crowded node protects the rest of it for almost no perimeter, more so than on a finer mesh. Nearly
        linear prices make the search seek that out. The paper's hyperbolic ones do not, and its regions are left alone.
        """
        if not self.objective.controls.can_saturate:
            return phi
        plain, lagrangian = self.sharp.without_specks(phi), self.state.lagrangian
        if np.array_equal(plain > 0, phi > 0):
            return phi
        ours, theirs = (
            self.objective.point(self.sharp.measure(each), self.state.efforts, keep=False)
            for each in (phi, plain)
        )
        worth = _SPECKS_WORTH * (self.baseline - ours.burden - (0 if lagrangian.budget else ours.spend))
        if lagrangian.budget:  # What the specks cost is spent on the rest instead.
            theirs = spend_exactly(self.objective, theirs, ours.spend, 1e-3)
        return plain if theirs.merit(lagrangian) - ours.merit(lagrangian) <= worth else phi

    def sized_to_budget(self, phi: Floats) -> Floats:
        """The region with its boundary moved until the present controls just spend the budget, if that is better.

        The last stage can meet the budget only through the controls. That is enough unless they take little of it,
        when a slightly large region would starve them, or can reach their maxima, when money would be left.
        """
        objective, budget, efforts = self.objective, self.task.budget, self.state.efforts
        footprint, limit = self.sharp.measure(phi), self.task.limits.max_area or np.inf
        if not budget or not (covered := float(footprint.share @ objective.people)):
            return phi
        if not objective.controls.can_saturate and footprint.cost < (1 - _CHEAP_CONTROLS) * budget:
            return phi
        point = objective.point(footprint, efforts, keep=False)
        per_person = (point.spend - footprint.cost) / covered

        def spend(phi: Floats) -> float:
            moved = self.sharp.measure(phi)
            return moved.cost + per_person * float(moved.share @ objective.people)

        for moved in thresholding.moved_to(self.sharp, phi, spend, budget):
            if (other := self.sharp.measure(moved)).area <= max(limit, footprint.area):
                ours, theirs = (
                    spend_exactly(objective, each, budget, 1e-3)
                    for each in (point, objective.point(other, efforts, keep=False))
                )
                if ours.spend > budget or theirs.burden < ours.burden:
                    return moved
        return phi

    def _best_of(
        self, level_sets: list[Floats], efforts: list[Floats], lagrangian: Lagrangian
    ) -> tuple[Floats, Iterate | None]:
        """The level set of least merit, and its iterate unless all cost more than the budget."""
        objective, budget = self.objective, lagrangian.budget

        def judged(phi: Floats, efforts: Floats) -> tuple[float, Floats, Iterate | None]:
            footprint = self.sharp.measure(phi)
            if budget and footprint.cost > budget.bound:
                return np.inf, phi, None
            point = objective.point(footprint, efforts, keep=False)
            if (
                budget
                and not budget.reserve
                and not _NEAR_BUDGET[0] < point.spend / budget.bound < _NEAR_BUDGET[1]
            ):
                point = spend_exactly(objective, point, budget.bound, 0.1)
            return point.merit(lagrangian), phi, point

        _, phi, point = min(starmap(judged, product(level_sets, efforts)), key=lambda each: each[0])
        if point:
            self.state.efforts = point.efforts
        return phi, point

    def _best_at_budget(self, level_sets: list[Floats], efforts: list[Floats], budget: Constraint) -> Floats:
        """The region that averts the most on spending the budget, which then gets a multiplier that suits it.

        Where the perimeter takes most of the money, returns to scale increase, and the relaxation promises far more
        than any sharp region gives. At its multiplier doing nothing would look best. So the merit cannot judge here,
        and the penalty is made flat well under the budget, where it would otherwise pay to give the region up.
        If no region helps, the multiplier becomes 0.
        """
        objective, limits, state = self.objective, self.task.limits, self.state
        least = limits.level_set_bounds[0]
        phi, best = least, objective.point(self.sharp.measure(least), np.ones(efforts[0].shape), keep=False)
        if limits.max_area is not None:
            level_sets = [
                each
                for phi in level_sets
                for each in thresholding.shrunk_to(self.sharp, phi, limits.max_area)
            ]
        for level_set in [least, *level_sets]:
            footprint = self.sharp.measure(level_set)
            if footprint.area <= _SPECK * self.sharp.mesh.spacing**2 or footprint.cost >= budget.bound:
                continue
            for each in efforts:
                point = spend_exactly(
                    objective, objective.point(footprint, each, keep=False), budget.bound, 0.05
                )
                if point.burden < best.burden:
                    phi, best = level_set, point
        averted = max(self.baseline - best.burden, 0.0) if best.area else 0.0
        unavoidable = max(budget.unavoidable, _KEPT * best.footprint.cost)
        budget = Constraint(budget.bound, _SCALE_ELASTICITY * averted / budget.bound, unavoidable)
        state.efforts, state.lagrangian, state.memory.count = (
            best.efforts,
            replace(state.lagrangian, budget=budget),
            0,
        )
        return phi

    def _or_everywhere(self, phi: Floats, lagrangian: Lagrangian) -> Floats:
        """All the land, if that is better than `phi` once its controls have had a few steps of their own.

        All the land has no perimeter to pay, and no small step from a smaller region shows that.
        """
        task, state, whole = self.task, self.state, self.task.limits.level_set_bounds[1]
        ours, theirs = self.sharp.measure(phi), self.sharp.measure(whole)
        feasible = theirs.area <= (task.limits.max_area or np.inf) and theirs.cost < (task.budget or np.inf)
        if not (feasible and _WIDE * theirs.area < ours.area < 0.999 * theirs.area):
            return phi
        objective = self.objective
        merit = objective.point(ours, state.efforts, keep=False).merit(lagrangian)
        state.memory.count = 0
        rival = AlternatingMinimisation(
            objective, FixedRegion(theirs), SearchState(whole, state.efforts, lagrangian, state.memory), 0
        )
        for _ in range(_RIVAL_ROUNDS):
            rival.advance(2)
            rival.state.lagrangian = lagrangian
            if not merit < rival.point.merit(lagrangian) < merit + rival.state.gains[-1]:
                break
        state.memory.count = 0
        if rival.point.merit(lagrangian) >= merit:
            return phi
        state.efforts = rival.point.efforts
        return whole
