"""The record of an optimisation: the plan, why it is as it is, and what it is worth."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from levelset.rules import apply_rules
from levelset.task import Plan, Task
from malaria_regions.results.record import Record
from malaria_regions.solving.accounts import Accounts
from malaria_regions.solving.checkpoint import Checkpoint
from malaria_regions.solving.notes import explanations
from malaria_regions.solving.outcome import account_for, plan_record, plan_summary
from malaria_regions.solving.searching import Answer, Searching
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.tasks import make_task
from spatial.efforts import scaled, to_efforts, to_levels
from spatial.problem import CONTROLS


def optimum_record(
    setup: Setup,
    *,
    start: Record | None = None,
    progress: bool = False,
    checkpoint: Path | None = None,
    resume: bool = False,
) -> Record:
    task, solver = make_task(setup, start), setup.scenario.solver
    searching = Searching(task, solver.method, Checkpoint(checkpoint, setup, task) if checkpoint else None)
    searching.run(progress=progress, resume=resume)
    answer = searching.answer()
    del searching  # and its memory
    try:
        return answer_record(setup, task, answer)
    except KeyboardInterrupt:  # The plan is there; only the comparisons can be spared.
        return answer_record(setup, task, replace(answer, status="interrupted"))


def answer_record(setup: Setup, task: Task, answer: Answer) -> Record:
    solver, accounts = setup.scenario.solver, account_for(setup, answer.plan)
    accounts.add_adjoints(answer.price)
    summary = plan_summary(setup, accounts, answer.status)
    summary |= {"method": solver.method, "gradient_evaluations": len(answer.history)}
    summary["warnings"] += answer.warnings
    if task.budget is not None:
        summary["budget"] = _budget(setup, accounts, task.budget, summary["averted"])
    if answer.free_form:
        summary["whole_districts"] = _against_free_form(setup, task, answer.plan, answer.free_form, summary)
    if solver.compare_rules and answer.status != "interrupted" and summary["spend"] > 0:
        summary["rules"] = _rules(setup, task, summary)
    summary["notes"] += explanations(task, summary)
    return plan_record("optimize", setup, accounts, summary, answer.history)


def _budget(setup: Setup, accounts: Accounts, budget: float, averted: dict[str, float]) -> dict[str, Any]:
    """At the optimum every use of one more unit of money is equally good, so try it on running the controls harder."""
    problem, plan, spend = setup.problem, accounts.plan, accounts.total("spend")

    def harder(levels: Any) -> Any:
        return None if levels is None else to_levels(problem, scaled(to_efforts(problem, levels), 1.002))

    more = Accounts(
        problem,
        Plan(plan.region, plan.share, harder(plan.levels), plan.chosen, harder(plan.district_levels)),
        setup.inputs.districts if plan.chosen is not None else None,
        0,
    )
    extra = more.total("spend") - spend
    days = (
        (accounts.total("infected_days") - more.total("infected_days")) / extra
        if extra > 1e-9 * spend
        else 0.0
    )
    return {
        "limit": budget,
        "share_used": spend / budget if budget else 1.0,
        "infected_days_per_unit": days,
        # Only illness is averted alike by every use, so infections are taken in the plan's own proportion.
        "infections_per_unit": days * averted["infections"] / averted["infected_days"] if days > 0 else 0.0,
    }


def _against_free_form(
    setup: Setup, task: Task, plan: Plan, free_form: Plan, summary: dict[str, Any]
) -> dict[str, Any]:
    assert task.districts and plan.chosen is not None
    accounts = Accounts(setup.problem, free_form, None, 0)
    spend, days = accounts.total("spend"), accounts.total("infected_days")
    return {
        "chosen": [task.districts.names[index] for index in np.flatnonzero(plan.chosen)],
        "free_form": {"cost": accounts.costs.burden + spend, "spend": spend, "infected_days": days},
        "extra_cost": summary["cost"]["total"] - accounts.costs.burden - spend,
        "extra_infected_days": summary["infected_days"] - days,
    }


def _rules(setup: Setup, task: Task, summary: dict[str, Any]) -> dict[str, Any]:
    problem, observed, rules = setup.problem, setup.inputs.prevalence, {}
    prevalence = problem.start_prevalence if observed is None else observed
    for name, rule in apply_rules(
        problem, task.limits, prevalence, summary["spend"], task.trajectory_bytes
    ).items():
        averted = max(summary["baseline"]["infected_days"] - rule.infected_days, 0.0)
        effective = averted > 1e-9 * rule.infected_days
        rules[name] = {
            "spend": rule.spend,
            "coverage": rule.coverage,
            "levels": dict(zip(CONTROLS, rule.levels, strict=True)),
            "infected_days": rule.infected_days,
            "infected_days_averted": averted,
            "margin": summary["averted"]["infected_days"] / averted - 1 if effective else None,
        }
    return rules
