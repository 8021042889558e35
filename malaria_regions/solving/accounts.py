"""A plan's course beside the baseline's, with what it costs by period and by district."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from levelset.task import Plan
from malaria_regions.planning.district_levels import kinds, rows_by_kind
from malaria_regions.results.description import ONCE
from malaria_regions.solving.allocation import Allocation, columns_of_one
from malaria_regions.solving.course import Course
from malaria_regions.solving.deliveries import deliveries
from meshes.districts import Districts
from meshes.mesh import Floats
from meshes.overlay import interpolation
from spatial.problem import Problem
from spatial.solver import Solver


class Accounts:
    """Runs a plan and the baseline. Of the baseline's fields it keeps those named in `compared`.

    Given `trajectory_bytes`, `add_adjoints` can follow once.

    `spending` has a table for each control and each of `ONCE`, with a row for each period and a column for each
    district or just one. Running costs that have unit prices are priced here, by district, and not in the solver.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        districts: Districts | None,
        trajectory_bytes: float,
        compared: Collection[str] = (),
    ) -> None:
        self.problem, self.plan, self.allocation = problem, plan, Allocation.of(problem, plan, districts)
        self.covered = self.allocation.paid @ (problem.people * plan.share)
        self.deliveries = deliveries(problem, plan, districts, self.allocation.paid)
        self._solver = Solver(problem.without_running_costs(), trajectory_bytes)
        self.baseline = Course(self._solver, self.allocation, kept=compared)
        self.course = Course(
            self._solver, self.allocation, (plan.share, plan.levels), for_adjoint=trajectory_bytes > 0
        )
        self.spending = {name: delivery.cost_by_period() for name, delivery in self.deliveries.items()}
        for kind, table in zip(kinds(problem), self.course.spend.values(), strict=True):
            self.spending[kind] += table
        spends = tuple(float(table.sum()) for table in self.spending.values())
        self.costs = replace(self.course.costs, spends=spends)
        self.spending |= self._paid_once()

    @property
    def spend(self) -> float:
        return float(np.sum(list(self.spending.values()), axis=0).sum())

    def total(self, output: str) -> float:
        return float(self.course.outputs[output].sum())

    def averted(self, output: str) -> float:
        return float(self.baseline.outputs[output].sum()) - self.total(output)

    def averted_outside(self, output: str) -> float:
        per_person = self.baseline.tally.outputs[output][1] - self.course.tally.outputs[output][1]
        return float(self.problem.people @ (per_person * (1 - self.plan.share)))

    def add_adjoints(self, spend_weight: float) -> None:
        dynamics = self._solver.dynamics

        def note(period: int, adjoint: Any) -> None:
            self.course.note_fields(period, dynamics.adjoint_fields(adjoint))

        note(-1, dynamics.last_adjoint())
        self._solver.gradient(spend_weight, note)
        del self._solver  # and its trajectory

    def fields(self) -> dict[str, Floats]:
        """What is drawn on maps. A control that comes in rounds shows the level of its latest, or else its first."""
        problem, plan, schedule = self.problem, self.plan, self.problem.schedule
        fields = self.course.fields | {f"baseline_{n}": each for n, each in self.baseline.fields.items()}
        for name in problem.outputs:
            planned, without = self.course.per_km2(name), self.baseline.per_km2(name)
            fields |= {name: planned, f"baseline_{name}": without, f"{name}_averted": without - planned}
        ends, nodes = schedule.period * np.arange(1, schedule.periods + 1), np.arange(len(plan.share))
        controls = dict(zip(kinds(problem), problem.controls, strict=True))
        for name, rows in rows_by_kind(problem).items():
            control, levels = controls[name], plan.levels[rows].sum(axis=0)
            shown = np.array([levels[control.slot_by(end, schedule.horizon), nodes] for end in ends])
            shown = np.maximum(shown, control.floor) * (plan.share > 0)
            fields[name] = np.r_[shown, shown[-1:]].astype(np.float32)
        return fields | {"region_share": plan.share}

    def _paid_once(self) -> dict[str, Floats]:
        problem, plan, allocation = self.problem, self.plan, self.allocation
        on_nodes = np.zeros(problem.mesh.size)
        if len(boundary := plan.region.boundary):
            on_nodes = plan.region.boundary_costs(problem.prices.perimeter) @ interpolation(
                problem.mesh, boundary.mean(axis=1)
            )
        once = (
            allocation.area @ problem.prices.area,
            columns_of_one(allocation.area, allocation.paid) @ on_nodes,
            allocation.paid @ (plan.share * problem.mesh.node_areas * problem.prices.people),
        )
        first = np.arange(problem.schedule.periods) == 0
        return {name: np.outer(first, spend) for name, spend in zip(ONCE, once, strict=True)}
