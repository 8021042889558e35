"""The record of a plan: every figure comes from one run of the sharp region that is exported."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from levelset.coarse_steps import with_step
from levelset.task import Plan
from malaria_regions.inputs.memory import require_memory
from malaria_regions.language import noted
from malaria_regions.results.description import FALCIPARUM, TWO_STATE
from malaria_regions.results.record import Record
from malaria_regions.solving.accounts import Accounts
from malaria_regions.solving.course import Course
from malaria_regions.solving.district_years import allocation_table
from malaria_regions.solving.given_plans import given_plan
from malaria_regions.solving.programme import Programme
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.tables import district_table, period_table
from malaria_regions.solving.thin_land import without_false_hot_spots
from malaria_regions.solving.years import spend_by_year
from meshes.errors import InputError
from spatial.solver import Solver

_FOR_OPTIMIZE = (
    "costs.budget",
    "region.include",
    "region.exclude",
    "region.max_area_km2",
    "region.whole_districts",
    "require",
    "forbid",
)


class Outcome:
    """What a plan comes to in a scenario. With a `spend_weight`, its record also has the adjoints for that."""

    def __init__(self, setup: Setup, plan: Plan, spend_weight: float | None = None) -> None:
        problem, self._setup = setup.problem, setup
        room = require_memory(setup.scenario, problem.mesh.size, problem.mesh.spacing, problem.schedule)
        room *= spend_weight is not None
        self.accounts = Accounts(problem, plan, setup.inputs.districts, room, setup.model.drawn)
        if not np.isfinite(self.accounts.costs.burden + self.accounts.spend):
            raise InputError(
                "the cost is too large to compute; look for a price, population or rate that is out of scale"
            )
        if spend_weight is not None:
            self.accounts.add_adjoints(spend_weight)
        self._programme = Programme(setup, self.accounts) if setup.model.kind == FALCIPARUM else None

    def summary(self, status: str) -> dict[str, Any]:
        setup, accounts = self._setup, self.accounts
        costs, spend, baseline = accounts.costs, accounts.spend, accounts.baseline.costs.burden
        summary: dict[str, Any] = setup.summary(status) | {
            "steps": accounts.problem.schedule.steps,
            "gradient_evaluations": 0,
            "cost": {"total": costs.burden + spend, "illness": costs.illness, "final": costs.final}
            | {kind: float(table.sum()) for kind, table in accounts.spending.items()},
            "spend": spend,
            "spend_by_year": spend_by_year(accounts),
            **self._health(accounts.course),
            "baseline": {"cost": baseline, **self._health(accounts.baseline)},
            "region": setup.region_summary(accounts.plan.region, accounts.plan.share),
            "saving": baseline - (costs.burden + spend),
        }
        averted, lead = {name: accounts.averted(name) for name in summary["totals"]}, setup.model.lead
        effective = averted[lead] > 1e-12 * abs(summary["totals"][lead])
        outside = accounts.averted_outside(lead) / averted[lead] if effective else 0.0
        summary["averted"] = averted | {"share_outside_region": outside}
        summary["warnings"] += _step_warnings(accounts)
        if self._programme:
            summary["notes"] += self._programme.notes()
            summary |= self._programme.summary()
        return summary

    def record(self, command: str, summary: dict[str, Any], history: pd.DataFrame | None = None) -> Record:
        setup, accounts = self._setup, self.accounts
        schedule, districts = accounts.problem.schedule, setup.inputs.districts
        fields = accounts.fields()
        if setup.model.has_prevalence:
            fields = without_false_hot_spots(setup.problem, setup.inputs.prevalence, setup.fitted, fields)
        record = setup.record(
            command,
            summary,
            accounts.plan.region,
            np.linspace(0, schedule.horizon, schedule.periods + 1),
            fields,
            district_table(setup, accounts, districts, self._programme) if districts else None,
            period_table(setup, accounts, self._programme),
            history,
        )
        return replace(record, allocation=allocation_table(setup, accounts))

    def _health(self, course: Course) -> dict[str, Any]:
        """A course's totals and prevalence for the summary. The paper's model repeats its totals outside `totals`."""
        model, people = self._setup.model, self.accounts.problem.people.sum()
        totals = {name: float(table.sum()) for name, table in course.outputs.items()}
        health: dict[str, Any] = {"totals": totals, **(totals if model.kind == TWO_STATE else {})}
        if model.has_prevalence:
            ends = {"start": course.infected[0], "end": course.infected[-1]}
            health["prevalence"] = {when: float(each.sum() / people) for when, each in ends.items()}
        return health


def _step_warnings(accounts: Accounts) -> list[str]:
    """Richardson's estimate of the error that the time step leaves in the first output."""
    problem, plan, lead = accounts.problem, accounts.plan, accounts.costs.lead
    steps = problem.schedule.steps_per_period
    other = steps // 2 if steps >= 6 else 2 * steps
    solver = Solver(with_step([problem], problem.schedule.period / other)[0], 0)
    difference = solver.costs(plan.share, plan.levels, keep=False).lead - lead
    size = max(abs(lead), 0.1 * abs(accounts.baseline.costs.lead), 1e-300)
    error = abs(difference / ((steps / other) ** 2 - 1)) / size
    if error <= 0.01:
        return []
    advice = problem.schedule.step * (0.003 / error) ** 0.5
    return [
        noted(
            "time.step_days: steps of {step:.3g} days leave an error of about {error:.1%} in the total of "
            "{outputs}; set it to {advice:.2g}",
            step=problem.schedule.step,
            error=error,
            outputs=problem.outputs[0],
            advice=advice,
        )
    ]


def simulation_record(setup: Setup) -> Record:
    setup, plan = given_plan(setup)
    scenario, controls, outcome = setup.scenario, setup.model.control_names, Outcome(setup, plan, 1.0)
    summary, stated, unused = outcome.summary("converged"), "region.shape", list(_FOR_OPTIMIZE)
    unused += [f"controls.{name}.options" for name in controls if not setup.inputs.own_plan]
    if setup.inputs.own_plan:
        stated, unused = "plan.file", [*unused, "region.shape", *(f"controls.{n}.level" for n in controls)]
    elif plan.region.pieces and controls and not any(each.any() for each in setup.inputs.levels.values()):
        example = "nets" if "nets" in controls else controls[0]
        paid = " " + noted("The region itself is paid for all the same.") if summary["spend"] else ""
        summary["notes"].append(
            noted(
                "Every control's level is 0, so nothing is averted; set controls.{example}.level, for example.{paid!s}",
                example=example,
                paid=paid,
            )
        )
    elif len(scenario._net_types) > 1:
        summary["notes"].append(noted("simulate buys the first of the nets in controls.nets.type."))
    if unused := [key for key in unused if key in scenario._given()]:
        summary["notes"].append(
            noted(
                "simulate runs {stated} as it is, without regard to {unused}.",
                stated=stated,
                unused=", ".join(unused),
            )
        )
    return outcome.record("simulate", summary)
