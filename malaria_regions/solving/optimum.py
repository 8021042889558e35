"""The record of an optimisation: the plan, why it is as it is, and what it is worth."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from levelset.task import Plan, Task
from malaria_regions.results.description import FALCIPARUM
from malaria_regions.results.record import Record
from malaria_regions.solving.accounts import Accounts
from malaria_regions.solving.checkpoint import Checkpoint
from malaria_regions.solving.comparisons import against_rules
from malaria_regions.solving.notes import explanations
from malaria_regions.solving.outcome import Outcome
from malaria_regions.solving.own_plan import OwnPlan, district_means
from malaria_regions.solving.packages.choosing import Choosing, Market
from malaria_regions.solving.packages.record import package_record
from malaria_regions.solving.searching import Answer, Searching
from malaria_regions.solving.sensitivity import most_sensitive
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.tasks import make_task
from malaria_regions.solving.worth import budget_figures


def optimum_record(
    setup: Setup,
    *,
    start: Record | None = None,
    progress: bool = False,
    checkpoint: Path | None = None,
    resume: bool = False,
) -> Record:
    own = OwnPlan.of(setup)
    task = make_task(setup, start, own_spend=own.spend if own else None)
    saved = Checkpoint(checkpoint, setup, task) if checkpoint else None
    if setup.scenario._by_packages:
        starts = ([own.levels] if own else []) + ([district_means(setup, task.start)] if task.start else [])
        choosing = Choosing(setup, task, Market(setup, task), starts)
        choosing.run(progress=progress, checkpoint=saved, resume=resume)
        answer, record_of = choosing.answer(), partial(package_record, setup, task, choosing)
    else:
        searching = Searching(task, setup.scenario.solver.method, saved)
        searching.run(progress=progress, resume=resume)
        answer, record_of = searching.answer(), partial(answer_record, setup, task)
        del searching  # and its memory

    def compared(answer: Answer) -> Record:
        return own.beside(record_of(answer), setup, task, answer.plan) if own else record_of(answer)

    try:
        return _with_sensitivity(setup, answer, compared(answer))
    except KeyboardInterrupt:  # The plan is there; only the comparisons can be spared.
        return compared(replace(answer, status="interrupted"))


def _with_sensitivity(setup: Setup, answer: Answer, record: Record) -> Record:
    """The record with the assumptions that move a falciparum plan most.

    A study's runs go without, since a sweep or an ensemble is the fuller answer.
    """
    if setup.model.kind == FALCIPARUM and answer.status != "interrupted":
        record.summary["sensitivity"] = most_sensitive(setup, answer.plan, record.summary)
    return record


def answer_record(setup: Setup, task: Task, answer: Answer, *, adjoints: bool = True) -> Record:
    solver, outcome = setup.scenario.solver, Outcome(setup, answer.plan, answer.price if adjoints else None)
    summary = outcome.summary(answer.status)
    summary |= {"method": solver.method, "gradient_evaluations": len(answer.history)}
    summary["warnings"] += answer.warnings
    if task.budget is not None:
        summary["budget"] = budget_figures(setup, task.budget, answer, summary)
    if answer.free_form:
        summary["whole_districts"] = _against_free_form(setup, task, answer.plan, answer.free_form, summary)
    if solver.compare_rules and answer.status != "interrupted" and summary["spend"] > 0:
        summary["rules"] = against_rules(setup, task, answer.plan, summary)
    summary["notes"] += explanations(task, summary)
    return outcome.record("optimize", summary, answer.history)


def _against_free_form(
    setup: Setup, task: Task, plan: Plan, free_form: Plan, summary: dict[str, Any]
) -> dict[str, Any]:
    assert task.districts and plan.chosen is not None
    accounts = Accounts(setup.problem, free_form, None, 0)
    spend, lead = accounts.spend, setup.model.lead
    return {
        "chosen": [task.districts.names[index] for index in np.flatnonzero(plan.chosen)],
        "free_form": {"cost": accounts.costs.burden + spend, "spend": spend, lead: accounts.total(lead)},
        "extra_cost": summary["cost"]["total"] - accounts.costs.burden - spend,
        f"extra_{lead}": summary["totals"][lead] - accounts.total(lead),
    }
