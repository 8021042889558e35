"""A plan against the usual targeting rules, at the same spend."""

from typing import Any

from levelset.task import Plan, Task
from malaria_regions.planning.district_levels import rows_by_kind
from malaria_regions.planning.rules import RuleOutcome, apply_rules
from malaria_regions.solving.setup import Setup
from spatial.solver import Solver
from spatial.two_state.problem import TwoStateProblem

_CLEARLY = 0.01  # A rule beats the plan if it averts this share more.


def against_rules(
    setup: Setup,
    task: Task,
    plan: Plan,
    summary: dict[str, Any],
    outcomes: dict[str, RuleOutcome] | None = None,
) -> dict[str, Any]:
    """The summary's `rules`: each usual rule's figures, and the plan's margins over it.

    Margins are in infected days for the paper's model, and for others in the burden that the plan minimises.
    `outcomes` are those of the rules, if the caller has applied them in its own way.
    """
    problem, observed, baseline = setup.problem, setup.inputs.prevalence, summary["baseline"]
    in_days, plan_averts = isinstance(problem, TwoStateProblem), summary["saving"] + summary["spend"]
    without, ours = (
        (baseline["infected_days"], summary["averted"]["infected_days"])
        if in_days
        else (baseline["cost"], plan_averts)
    )

    def averted(rule: RuleOutcome) -> float:
        return max(without - rule.burden, 0.0)

    def margin(amount: float, rule: RuleOutcome) -> float | None:
        return amount / averted(rule) - 1 if averted(rule) > 1e-9 * rule.burden else None

    def figures(rule: RuleOutcome) -> dict[str, Any]:
        days = {"infected_days": rule.burden, "infected_days_averted": averted(rule)}
        return {
            "spend": rule.spend,
            "coverage": rule.coverage,
            "totals": rule.totals,
            "averted": {name: baseline["totals"][name] - total for name, total in rule.totals.items()},
            **(days if in_days else {"illness_averted": averted(rule)}),
        }

    def beats_plan(rule: RuleOutcome) -> bool:
        """By what the plan minimises, which may count more than infected days."""
        if averted(rule) <= (1 + _CLEARLY) * ours:
            return False
        burden = Solver(problem, 0).costs(rule.share, rule.nodal_levels(), keep=False).burden
        return bool(baseline["cost"] - burden > (1 + _CLEARLY) * plan_averts)

    need = problem.need if observed is None else observed
    outcomes = outcomes or apply_rules(
        problem, task.limits, need, summary["spend"], task.trajectory_bytes, plan, task.pilot()
    )
    return {
        name: figures(rule)
        | {
            "levels": dict(zip(rows_by_kind(problem), rule.levels, strict=True)),
            "margin": margin(ours, rule),
            "margin_same_timing": margin(ours, timed := rule.timed or rule),
            "gain_from_timing": margin(averted(timed), rule),
            "same_timing": figures(timed),
            "beats_plan": beats_plan(timed),
        }
        for name, rule in outcomes.items()
    }
