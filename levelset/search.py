"""The default search for a region and its controls.

1. *relaxed*: the total-variation relaxation, in which each node may be partly in the region. Starting from
   everywhere, this finds the pieces and holes.
2. *sharp*: the best threshold of those shares becomes a level set, whose boundary is moved.
3. *controls*: the controls are finished on the region that will be exported, at the true time step.

Each stage is an alternating minimisation. The first two run on longer time steps. A fixed region takes the place of
both, as the stage *fixed*.

On a large mesh the first two stages run on the task's pilot mesh, and the second is then repeated from their answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from levelset.alternating import AlternatingMinimisation, FixedRegion, RegionFamily, SearchState
from levelset.candidates import Candidates
from levelset.coarse_steps import coarse_step, with_step
from levelset.first_guess import first_efforts, first_lagrangian
from levelset.pilot import Pilot
from levelset.region import Region
from levelset.relaxation import RelaxedRegions
from levelset.sharp import SharpRegions
from levelset.task import Limits, Plan, Task
from meshes.mesh import Floats
from spatial.control.augmented_lagrangian import Lagrangian
from spatial.control.budget import spend_exactly, within_budget
from spatial.control.crumbs import without_crumbs
from spatial.control.efforts import highest_efforts, to_levels
from spatial.control.lbfgs import Memory
from spatial.control.line_search import ControlStep, lbfgs_step
from spatial.control.objective import Iterate, Objective, mean_problem

_FIRST_STEPS = 2  # extra steps on the controls before the region first moves
# With under this share of the budget left for them, the controls say nothing of what money is worth.
_LITTLE_ROOM = 0.02
_FEW_NODES = 300  # A region of no more nodes of the pilot mesh says too little about the large mesh's.


@dataclass(frozen=True)
class Stage:
    name: str
    control_steps: int  # in each round
    looseness: float  # its tolerance over the task's
    coarse: bool = True
    improve: ControlStep = lbfgs_step
    brief: bool = False  # one round that gains little is enough


class FreeFormSearch:
    """Call `advance` while `unfinished`, then `plan`. Between calls, `save` gives all that `restore` needs."""

    def __init__(self, task: Task, observe: Callable[[str, Iterate], None] = lambda *_: None) -> None:
        if not task.fixed and 0 in (task.budget, task.limits.max_area):  # There is nothing to choose.
            task = replace(task, fixed=True, shape=task.limits.include)
        self.task, self.problem, self._observe = task, mean_problem(task.problems), observe
        self.iterations, self.converged, self._index = 0, task.budget == 0, 0
        self._region_multiplier = 0.0
        self._alternation: AlternatingMinimisation | None = None
        self._current: tuple[bool, Objective] | None = None
        self._baselines: dict[int, float] = {}  # by the number of steps
        self._region: tuple[Floats, Region] | None = None

    @property
    def stage(self) -> str:
        return self._stages()[self._index].name

    @property
    def unfinished(self) -> bool:
        return not self.converged and self.iterations < self.task.max_iterations

    @property
    def done(self) -> float:
        """A guess at the share of the work that is done."""
        return (self._index + 1 - 0.8 ** len(self.state.gains)) / len(self._stages())

    @property
    def multiplier(self) -> float:
        """The budget's multiplier: the burden that one more unit of money would avert. Without a budget it is 1."""
        budget = self.state.lagrangian.budget
        if (
            self.stage == "controls"
            and budget
            and budget.room < _LITTLE_ROOM * budget.bound
            and self._region_multiplier
        ):
            return self._region_multiplier
        return self.state.lagrangian.multipliers()[0]

    @property
    def ample(self) -> bool:
        """Whether the budget is more than can be put to use."""
        return self.state.lagrangian.ample

    @cached_property
    def state(self) -> SearchState:
        if self._pilot and (state := self._piloted(self._pilot)):
            self._index = 1
            return state
        task, region, lagrangian = self.task, self._first_region(), Lagrangian()
        efforts = first_efforts(task, self.problem.controls)
        if task.budget is not None or task.limits.max_area is not None:
            coarse = self._stages()[0].coarse
            objective, baseline = self._objective(coarse), self._baseline(coarse)
            point = objective.point(self._regions(self.stage).measure(region), efforts, keep=False)
            if task.fixed and task.budget is not None:
                point = spend_exactly(objective, point, task.budget, 0.1)
            efforts, lagrangian = point.efforts, first_lagrangian(task, self.problem.prices, point, baseline)
        return SearchState(region, efforts, lagrangian, Memory.empty(efforts))

    def advance(self) -> None:
        """One round of the present stage, and the hand-over to the next if that has converged."""
        stages, state = self._stages(), self.state
        stage = stages[self._index]
        if self._alternation is None:
            baseline, regions = self._baseline(stage.coarse), self._regions(stage.name)
            self._alternation = AlternatingMinimisation(
                self._objective(stage.coarse), regions, state, baseline
            )
        steps = min(
            stage.control_steps + _FIRST_STEPS * (self.iterations == 0),
            self.task.max_iterations - self.iterations,
        )
        self._alternation.advance(steps, stage.improve)
        self.iterations += steps
        if stage.brief and len(state.gains) == 1:
            state.gains.insert(0, 0.0)
        tolerance = stage.looseness * self.task.tolerance
        if self._index + 1 == len(stages):
            self.converged = self._alternation.converged(tolerance)
            return
        # A region that costs more than it can afford to move, or that has no use for the budget, stalls its stage.
        if not (self._alternation.converged(tolerance) or self._alternation.stalled(tolerance)):
            return
        region, self._alternation = self._hand_over(stage.name), None
        state.region, state.gains, state.gaps, self._index = region, [], [], self._index + 1
        budget = state.lagrangian.budget
        if budget and budget.multiplier == 0:  # No region is both affordable and of use.
            self._index = len(stages) - 1
        if self.stage == "controls":  # From here on only the running costs can meet the budget.
            cost = self._exported(region).footprint(self.problem.prices).cost
            self._region_multiplier = 0.0 if self.task.fixed else state.lagrangian.multipliers()[0]
            state.lagrangian = Lagrangian(budget and replace(budget, unavoidable=cost))

    def plan(self) -> Plan:
        """The plan so far, sharp and within the limits."""
        self._alternation = None
        region = self._exported(self._level_set())
        objective, footprint = self._objective(False), region.footprint(self.problem.prices)
        efforts = without_crumbs(objective, footprint, self.state.efforts, self.multiplier)
        if self.task.budget is not None:
            point = objective.point(footprint, efforts, keep=False)
            efforts = within_budget(objective, point, self.task.budget, ample=self.ample)
        self._current = None
        return Plan(region, region.share, to_levels(self.problem.controls, efforts) * (region.share > 0))

    def save(self) -> dict[str, Any]:
        progress = [self._index, self.iterations, self.converged, self._region_multiplier]
        return self.state.to_arrays() | {"progress": np.array(progress, float)}

    def restore(self, saved: dict[str, Any]) -> None:
        index, iterations, converged, self._region_multiplier = saved["progress"].tolist()
        self._index, self.iterations, self.converged = int(index), int(iterations), bool(converged)
        self.state = SearchState.from_arrays(saved)

    @cached_property
    def _pilot(self) -> Pilot | None:
        """None with a given start, which is nearer, or if what must be included might break a limit on the pilot."""
        task, limits = self.task, self.task.limits
        tight = limits.include.pieces and (task.budget is not None or limits.max_area is not None)
        if self._stages()[0].name != "relaxed" or task.start or tight:
            return None
        return pilot if (pilot := task.pilot()) and pilot.resolves_the_kernel else None

    def _piloted(self, pilot: Pilot) -> SearchState | None:
        """The state in which the sharp stage ends on the pilot mesh, carried over to this one."""
        task, limits = self.task, self.task.limits
        search = FreeFormSearch(
            replace(
                task,
                problems=[pilot.problem],
                shape=pilot.region(task.shape),
                limits=Limits(pilot.region(limits.include), pilot.region(limits.exclude), limits.max_area),
                pilot=type(None),
            )
        )
        state, lagrangian = search.state, None
        while search.unfinished and search.stage != "controls":
            lagrangian = state.lagrangian if search.stage == "sharp" else None
            search.advance()
        if lagrangian is None or (state.region > 0).sum() <= _FEW_NODES:
            return None
        highest = highest_efforts(self.problem.controls)[:, None]
        efforts = np.clip(state.efforts @ pilot.carry.T, 1, highest, order="C")
        region = self._sharp.start(pilot.carry @ state.region)
        return SearchState(region, efforts, lagrangian, Memory.empty(efforts), state.proximal_weight)

    def _stages(self) -> list[Stage]:
        final = Stage("controls", 1, 1, coarse=False)
        if self.task.fixed:
            return [Stage("fixed", 3, 1), final]
        if self.task.start_spend:  # The pieces are nearly known, and have only to shrink.
            return [Stage("relaxed", 1, 30), Stage("sharp", 1, 1), replace(final, brief=True)]
        return [Stage("relaxed", 2, 10), Stage("sharp", 1, 1), final]

    def _regions(self, stage: str) -> RegionFamily:
        prices = self.problem.prices
        if stage == "relaxed":
            return RelaxedRegions(self.problem.mesh, prices, *self.task.limits.share_bounds)
        if stage == "sharp":
            return self._sharp
        region = self.task.shape if self.task.fixed else self._exported(self.state.region)
        return FixedRegion(region.footprint(prices))

    @cached_property
    def _sharp(self) -> SharpRegions:
        return SharpRegions(self.problem.mesh, self.problem.prices, *self.task.limits.level_set_bounds)

    def _first_region(self) -> Floats:
        start = self.task.start
        share = start.share if start and start.share.any() else np.ones(self.problem.mesh.size)
        return RelaxedRegions.start(self.problem.mesh, np.clip(share, *self.task.limits.share_bounds))

    def _hand_over(self, stage: str) -> Floats:
        """The region with which the next stage starts."""
        if stage == "sharp":
            candidates = self._candidates()
            phi = candidates.best_final(self.state.region, everywhere=not self._pilot)
            return candidates.sized_to_budget(candidates.without_specks(phi))
        phi = self._level_set()
        return self._candidates().sized_to_budget(phi) if stage == "descent" else phi

    def _candidates(self) -> Candidates:
        coarse = self._stages()[self._index].coarse
        return Candidates(self.task, self._sharp, self._objective(coarse), self.state, self._baseline(coarse))

    def _level_set(self) -> Floats:
        if self.stage != "relaxed":
            return self.state.region
        shapes = (self.task.shape, self.task.start and self.task.start.region)
        given = [self._sharp.start(each.level_set) for each in shapes if each]
        return self._candidates().best_threshold(self.state.region[: self.problem.mesh.size], given)

    def _exported(self, phi: Floats) -> Region:
        if self.task.fixed:
            return self.task.shape
        if self._region is None or self._region[0] is not phi:
            self._region = (phi, self.task.limits.fitted(phi, self.problem.prices, self.task.budget))
        return self._region[1]

    @cached_property
    def _coarse_step(self) -> float:
        if pilot := self._pilot:
            return coarse_step(pilot.problem).days
        found = coarse_step(self.task.problems[0])
        if len(self.task.problems) == 1:
            self._baselines |= found.baselines
        return found.days

    def _objective(self, coarse: bool) -> Objective:
        """One is kept at a time, since each holds a trajectory."""
        if self._current is None or self._current[0] != coarse:
            self._current = None
            problems = with_step(self.task.problems, self._coarse_step) if coarse else self.task.problems
            objective = Objective(
                problems, self.task.trajectory_bytes, lambda point: self._observe(self.stage, point)
            )
            self._current = (coarse, objective)
        return self._current[1]

    def _baseline(self, coarse: bool) -> float:
        objective = self._objective(coarse)
        if (steps := objective.problem.schedule.steps) not in self._baselines:
            self._baselines[steps] = objective.baseline()
        return self._baselines[steps]
