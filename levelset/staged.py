"""What the searches share: stages of rounds, prices for the limits, saved progress, and a plan that keeps the limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from levelset.coarse import coarse_step, with_step
from levelset.region import Region
from levelset.rounds import Position, Regions, Rounds
from levelset.task import Plan, Task
from meshes.mesh import Floats
from spatial.efforts import to_efforts, to_levels, uniform_efforts
from spatial.goal import Goal, Limit
from spatial.objective import Objective, Point, mean_problem
from spatial.optimal_controls import first_price, spend_exactly
from spatial.quasi_newton import Memory


@dataclass(frozen=True)
class Stage:
    name: str
    control_steps: int  # in each round
    slack: float  # times the task's tolerance
    coarse: bool = True


class StagedSearch(ABC):
    """Call `advance` until it returns False, then `plan`. Between calls, `save` gives all that `restore` needs."""

    def __init__(self, task: Task, observe: Callable[[str, Point], None] | None = None) -> None:
        self.task, self.problem, self._observe = task, mean_problem(task.problems), observe
        self.iterations, self.converged, self._index = 0, False, 0
        self._rounds: Rounds | None = None
        self._current: tuple[bool, Objective] | None = None
        self._baselines: dict[bool, float] = {}
        self._region: tuple[Floats, Region] | None = None

    @abstractmethod
    def _stages(self) -> list[Stage]: ...

    @abstractmethod
    def _regions(self, stage: str) -> Regions: ...

    @abstractmethod
    def _first_region(self, cover: float) -> Floats:
        """The region to start from, thinned to this share so that it is within the limits."""

    @abstractmethod
    def _hand_over(self, stage: str, rounds: Rounds) -> Floats:
        """The region with which the stage after this one starts."""

    @abstractmethod
    def _level_set(self) -> Floats:
        """The present region as a level set in [-1, 1]."""

    @property
    def stage(self) -> str:
        return self._stages()[self._index].name

    @cached_property
    def position(self) -> Position:
        task, efforts = self.task, self._first_efforts()
        self.position = position = Position(self._first_region(1), efforts, Goal(), Memory.empty(efforts))
        if task.budget is None and task.limits.max_area is None:
            return position
        objective, regions, least = self._objective(True), self._regions(self.stage), task.limits.include
        point = objective.point(*regions.measure(position.region), efforts, keep=False)
        cover = 1.0
        if task.budget is not None:
            base = (
                point.perimeter + objective.fixed_cost(point.share)
                if task.fixed
                else objective.fixed_cost(least.share)
            )
            budget = first_price(self._baseline(True), point, task.budget, point.spend, base)
            position.goal, cover = Goal(budget), 1 / max(budget.use(point.spend), 1)
        if task.limits.max_area is not None and not task.fixed:
            area = first_price(self._baseline(True), point, task.limits.max_area, point.area, least.area)
            position.goal = replace(position.goal, area=replace(area, price=area.price / 2))
            cover = min(cover, 1 / max(area.use(point.area), 1))
        position.region = self._first_region(cover)
        if task.fixed and task.budget is not None:
            position.efforts = spend_exactly(objective, point, task.budget, 0.1).efforts
        return position

    def advance(self) -> bool:
        """One round. Returns whether there is more to do."""
        stages, position = self._stages(), self.position
        stage = stages[self._index]
        if self._rounds is None:
            self._rounds = self._new_rounds(stage)
        steps = stage.control_steps + 2 * (self.iterations == 0)
        steps = min(steps, self.task.max_iterations - self.iterations)
        self._rounds.advance(steps)
        self.iterations += steps
        if self._rounds.settled(stage.slack * self.task.tolerance):
            if self._index + 1 == len(stages):
                self.converged = True
                return False
            region, self._rounds = self._hand_over(stage.name, self._rounds), None
            position.region, position.gains, self._index = region, [], self._index + 1
            if not stages[self._index].coarse:
                self._fix_region()
        return self.iterations < self.task.max_iterations

    def plan(self) -> Plan:
        """The plan so far, sharp and within the limits."""
        self._rounds = None
        region, efforts = self._exported(self._level_set()), self.position.efforts
        return Plan(region, to_levels(self.problem, self._within_budget(region.share, region, efforts)))

    def save(self) -> dict[str, Any]:
        position = self.position
        limits = [
            (0, 0, 0) if each is None else (each.bound, each.price, each.base)
            for each in (position.goal.budget, position.goal.area)
        ]
        return {
            "counts": np.array([self._index, self.iterations, position.memory.count]),
            "region": position.region,
            "efforts": position.efforts,
            "changes": position.memory.changes,
            "limits": np.array(limits, float),
            "caution": np.array(position.caution),
            "gains": np.array(position.gains),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._index, self.iterations, count = saved["counts"].tolist()
        goal = Goal(*(Limit(*numbers) if any(numbers) else None for numbers in saved["limits"].tolist()))
        memory, caution = Memory(saved["changes"], count), float(saved["caution"])
        self.position = Position(
            saved["region"], saved["efforts"], goal, memory, caution, saved["gains"].tolist()
        )

    def _new_rounds(self, stage: Stage) -> Rounds:
        baseline = self._baseline(stage.coarse)
        return Rounds(self._objective(stage.coarse), self._regions(stage.name), self.position, baseline)

    def _first_efforts(self) -> Floats:
        efforts = uniform_efforts(self.problem, self.problem.mesh.size, 0.4)
        if self.task.start:
            known = self.task.start.region.share > 0
            efforts[:, :, known] = to_efforts(self.problem, self.task.start.levels[:, :, known])
        return efforts

    def _fix_region(self) -> None:
        """From here on only the running costs can meet the budget."""
        budget, (share, perimeter) = (
            self.position.goal.budget,
            self._regions(self.stage).measure(self.position.region),
        )
        fixed = perimeter + self._objective(False).fixed_cost(share)
        self.position.goal = Goal(budget and replace(budget, base=fixed))

    def _exported(self, phi: Floats) -> Region:
        if self.task.fixed:
            return self.task.shape
        if self._region is None or self._region[0] is not phi:
            prices = (self.problem.prices.area, self.problem.prices.perimeter)
            self._region = (phi, self.task.limits.fitted(phi, prices, self.task.budget))
        return self._region[1]

    def _within_budget(self, share: Floats, region: Region, efforts: Floats) -> Floats:
        if self.task.budget is None:
            return efforts
        objective, perimeter = self._objective(False), region.perimeter_cost(self.problem.prices.perimeter)
        point = objective.point(share, perimeter, efforts, keep=False)
        scaled = spend_exactly(objective, point, self.task.budget * (1 - 1e-9))
        return (
            efforts if point.spend <= self.task.budget and point.burden <= scaled.burden else scaled.efforts
        )

    @cached_property
    def coarse_step(self) -> float:
        return coarse_step(self.task.problems[0])

    def _objective(self, coarse: bool) -> Objective:
        """One at a time is kept, since each holds a trajectory."""
        if self._current is None or self._current[0] != coarse:
            self._current = None
            problems = with_step(self.task.problems, self.coarse_step) if coarse else self.task.problems
            self._current = (coarse, self._new_objective(problems))
        return self._current[1]

    def _new_objective(self, problems: Any) -> Objective:
        return Objective(problems, self.task.trajectory_bytes, self._seen)

    def _seen(self, point: Point) -> None:
        if self._observe:
            self._observe(self.stage, point)

    def _baseline(self, coarse: bool) -> float:
        if coarse not in self._baselines:
            self._baselines[coarse] = self._objective(coarse).baseline()
        return self._baselines[coarse]
