"""The record of a plan by packages."""

from typing import Any

import numpy as np

from levelset.task import Task
from malaria_regions.inputs.selection import idle_warning
from malaria_regions.language import noted
from malaria_regions.planning.district_levels import rows_by_kind
from malaria_regions.planning.packages.search import Trial
from malaria_regions.planning.packages.usual_rules import Ruled
from malaria_regions.planning.rules import RuleOutcome
from malaria_regions.results.description import TWO_STATE
from malaria_regions.results.record import Record
from malaria_regions.solving.comparisons import against_rules
from malaria_regions.solving.notes import ALL_OF_BUDGET, unfinished_note
from malaria_regions.solving.outcome import Outcome
from malaria_regions.solving.packages.choosing import Choosing
from malaria_regions.solving.searching import Answer
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.worth import budget_figures, margin


def package_record(
    setup: Setup, task: Task, choosing: Choosing, answer: Answer, *, adjoints: bool = True
) -> Record:
    outcome, market = Outcome(setup, answer.plan, answer.price if adjoints else None), choosing.market
    summary: dict[str, Any] = outcome.summary(answer.status) | {
        "method": "packages",
        "gradient_evaluations": choosing.gradients,
    }
    unbound = [each.condition for each in market.offer.bindings if not each.districts.any()]
    idle = [f"{condition.key}: {idle_warning(condition)}" for condition in unbound]
    summary["warnings"] += answer.warnings + [text for text in idle if text not in summary["warnings"]]
    if task.budget is not None:
        summary["budget"] = budget_figures(setup, task.budget, answer, summary)
        if isinstance(setup.scenario.costs.budget, tuple):
            summary["budget"]["by_year"] = list(setup.scenario.costs.budget)
    summary["notes"] += market.offer.notes + _notes(setup, task, choosing, summary)
    summary["packages"] = {"count": market.menu.size, "solves": choosing.solves}
    if answer.status != "interrupted":
        summary["packages"] |= _quality(choosing, summary)
        summary |= {"limits": _conditions(choosing)} if choosing.without else {}
        if choosing.rules and summary["spend"] > 0:
            summary["rules"] = _rules(setup, task, choosing, answer, summary)
    return outcome.record("optimize", summary, answer.history)


def _quality(choosing: Choosing, summary: dict[str, Any]) -> dict[str, Any]:
    """How good the choice is. `bound` is on what is minimised: the cost of illness, and without a budget the spend
    too.
    """
    assert choosing.independent is not None
    best, independent = (choosing.market.run(plan) for plan in (choosing.best, choosing.independent))
    baseline, value = summary["baseline"], choosing.means.value
    gain = baseline["cost"] - best.burden
    return {
        "gap": choosing.slack / gain if gain > 1e-9 * abs(best.burden) else 0.0,
        "bound": value(best) - choosing.slack,
        "independent": {
            "spend": independent.spend,
            "totals": independent.totals,
            "averted": _less(baseline["totals"], independent),
            "margin": margin(baseline["cost"], value(best), value(independent)),
        },
    }


def _conditions(choosing: Choosing) -> list[dict[str, Any]]:
    best, rows = choosing.market.run(choosing.best), []
    for binding, plan in choosing.without.items():
        free = choosing.market.run(plan)
        rows.append(
            {
                "rule": binding.condition.key,
                "text": binding.condition.text,
                "districts": int(binding.districts.sum()),
                "cost": _less(best.totals, free),
                "spend": best.spend - free.spend,
            }
        )
    return rows


def _rules(
    setup: Setup, task: Task, choosing: Choosing, answer: Answer, summary: dict[str, Any]
) -> dict[str, Any]:
    market, levels = choosing.market, choosing.market.menu.levels

    def outcome(ruled: Ruled, timed: RuleOutcome | None = None) -> RuleOutcome:
        trial, layout = market.run(ruled.plan), market.trials.layout
        return RuleOutcome(
            min(trial.area / float(market.trials.areas.sum()), 1.0),
            tuple(
                float(levels[rows[:, 0], ruled.package].sum())
                for rows in rows_by_kind(setup.problem).values()
            ),
            trial.spend,
            trial.totals["infected_days"] if setup.model.kind == TWO_STATE else trial.burden,
            trial.totals,
            *layout.on_nodes(layout.useful(levels[:, ruled.plan])),
            timed,
        )

    outcomes = {name: outcome(constant, outcome(timed)) for name, (constant, timed) in choosing.rules.items()}
    return against_rules(setup, task, answer.plan, summary, outcomes)


def _notes(setup: Setup, task: Task, choosing: Choosing, summary: dict[str, Any]) -> list[str]:
    notes = []
    if unused := [name for name, control in setup.scenario.controls if not control.options and control.max]:
        notes.append(
            noted(
                "The plan adds no {controls!s}, for which the scenario lists no options.",
                controls=_either(*unused),
            )
        )
    if setup.scenario.solver.method == "descent":
        notes.append(
            noted("solver.method is not used: with options, packages are chosen by an integer programme.")
        )
    if summary["status"] == "not_converged":
        notes.append(unfinished_note(task))
    elif summary["status"] == "converged" and not np.any(choosing.best):
        reason = (
            noted("is worth its cost")
            if task.budget is None
            else noted("that averts anything is within the budget")
        )
        notes.append(noted("No district gets anything, because no package {reason!s}.", reason=reason))
    elif summary["status"] == "converged" and task.budget and summary["spend"] < ALL_OF_BUDGET * task.budget:
        notes.append(
            noted("Part of the budget is left, because it buys no whole package that would avert more.")
        )
    return notes


def _either(first: str, *rest: str) -> str:
    return noted("{key} or {rest!s}", key=first, rest=_either(*rest)) if rest else first


def _less(totals: dict[str, float], trial: Trial) -> dict[str, float]:
    return {name: totals[name] - each for name, each in trial.totals.items()}
