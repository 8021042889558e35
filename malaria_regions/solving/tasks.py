"""The search that a scenario asks for. Limits that conflict are named here, before anything is solved."""

from collections.abc import Sequence
from functools import cache

import shapely

from levelset.district_choice import DistrictChoice
from levelset.region import Region
from levelset.task import Limits, Task
from malaria_regions.inputs.memory import require_memory
from malaria_regions.inputs.scenario import Scenario
from malaria_regions.results.description import FALCIPARUM, TWO_STATE
from malaria_regions.results.record import Record
from malaria_regions.solving.pilot import pilot_for
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.starts import earlier_plan, earlier_price
from meshes.errors import InputError
from meshes.mesh import Geometry, Mesh
from spatial.problem import Problem

_UNFIX = "change one, or set region.fixed = false"
_PRICES_OF_ILLNESS = {TWO_STATE: ("illness", "illness_quadratic", "final"), FALCIPARUM: ("case", "death")}


def make_task(
    setup: Setup,
    start: Record | None = None,
    problems: Sequence[Problem] | None = None,
    *,
    own_spend: float | None = None,
) -> Task:
    """What the search is to do. With `problems`, the plan is to be best on average over them.

    `own_spend` is that of plan.file, which is the budget if the scenario has none.
    """
    scenario, problem = setup.scenario, setup.problem
    budget = own_spend if scenario._budget is None else scenario._budget
    problems = problems or [problem]
    _require_packages_for_their_keys(scenario)
    _require_an_aim(scenario, budget)
    room = require_memory(
        scenario,
        problem.mesh.size,
        problem.mesh.spacing,
        problem.schedule,
        optimising=True,
        problems=len(problems),
    )
    task = Task(
        problems=problems,
        shape=setup.region(setup.inputs.shape),
        limits=_disjoint(setup.limits),
        fixed=scenario.region.fixed,
        budget=budget,
        start=earlier_plan(start, setup) if start else None,
        start_price=earlier_price(start, setup) if start else None,
        districts=setup.inputs.districts
        if scenario.region.whole_districts or scenario._by_packages
        else None,
        tolerance=scenario.solver.tolerance,
        max_iterations=scenario.solver.max_iterations,
        trajectory_bytes=room,
        pilot=cache(lambda: pilot_for(setup) if list(problems) == [problem] else None),
    )
    _require_feasible(task, scenario)
    return task


def _require_packages_for_their_keys(scenario: Scenario) -> None:
    needs = {
        "costs.budget: a sum for each year": isinstance(scenario.costs.budget, tuple),
        "require: it": scenario.require,
        "forbid: it": scenario.forbid,
        "controls.nets.type: a list": len(scenario._net_types) > 1,
    }
    if not scenario._by_packages and (given := [what for what, used in needs.items() if used]):
        raise InputError(
            f"{given[0]} is obeyed only in a choice of packages by district; list each control's levels in "
            "controls.NAME.options, or do without it"
        )


def _require_an_aim(scenario: Scenario, budget: float | None) -> None:
    statement, keys = scenario._statement, _PRICES_OF_ILLNESS.get(scenario._kind)
    if statement is not None and not (statement.controls and statement.cost.strip()):
        lacking = "cost" if statement.controls else "controls"
        raise InputError(
            f"model: its statement has no {lacking}, so there is nothing to optimise; add to it, or simulate"
        )
    if keys and budget is not None and not any(getattr(scenario.costs, key) for key in keys):
        raise InputError(
            f"costs.{keys[0]}: is 0, so within costs.budget there is nothing to minimise; set it above 0"
        )


def _overlap(mesh: Mesh, polygon: Geometry) -> float:
    """The polygon's area, unless it is no more than the slivers between two drawings of one line."""
    return 0.0 if polygon.buffer(-0.02 * mesh.spacing).is_empty else float(polygon.area)


def _disjoint(limits: Limits) -> Limits:
    include, exclude = limits.include, limits.exclude
    both = shapely.intersection(include.polygon, exclude.polygon)
    if both.area == 0:
        return limits
    if _overlap(include.mesh, both) or both.area > 0.1 * min(include.area, exclude.area):
        raise InputError(
            f"region.include and region.exclude overlap by {both.area:,.4g} km²; take that out of one of them"
        )
    return Limits(
        Region.of(include.mesh, shapely.difference(include.polygon, exclude.polygon)),
        exclude,
        limits.max_area,
    )


def _require_feasible(task: Task, scenario: Scenario) -> None:
    limits, problem = task.limits, task.problems[0]
    least, key = (task.shape, "region.shape") if task.fixed else (limits.include, "region.include")
    if task.fixed:
        if missing := _overlap(problem.mesh, shapely.difference(limits.include.polygon, least.polygon)):
            raise InputError(
                f"region.include: {missing:,.4g} km² of it lie outside the fixed region.shape; " + _UNFIX
            )
        if barred := _overlap(problem.mesh, shapely.intersection(limits.exclude.polygon, least.polygon)):
            raise InputError(
                f"region.exclude: {barred:,.4g} km² of it lie inside the fixed region.shape; " + _UNFIX
            )
    if task.districts:
        choice = DistrictChoice(task)
        if (torn := choice.required & ~choice.allowed).any():
            keys = (
                "the fixed region.shape and its limits" if task.fixed else "region.include and region.exclude"
            )
            raise InputError(
                f"region.whole_districts: {keys} disagree on {task.districts.names[torn.argmax()]}, which must be "
                "wholly in or out; change one of them"
            )
        least, key = choice.region(choice.required), f"the whole districts of {key}"
    if limits.max_area is not None and least.area > limits.max_area * (1 + 1e-9):
        raise InputError(
            f"region.max_area_km2: {limits.max_area:,.6g} is less than the {least.area:,.6g} km² of {key}; "
            "raise it or include less"
        )
    if task.budget is not None and (cost := least.footprint(problem.prices).cost) > task.budget:
        raise InputError(
            f"costs.budget: {task.budget:,.8g} is less than the {cost:,.8g} {scenario.currency} that the area, "
            f"perimeter and people of {key} cost; raise the budget or cover less"
        )
