"""What a worker is asked to do. These functions touch no file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from levelset.district_choice import DistrictChoice
from levelset.task import Plan, Task
from malaria_regions.planning.district_levels import DistrictLevels
from malaria_regions.planning.whole_districts import DistrictObjective, district_plan
from malaria_regions.results.record import Record
from malaria_regions.results.tables import plain
from malaria_regions.solving.accounts import Accounts
from malaria_regions.solving.optimum import answer_record
from malaria_regions.solving.outcome import Outcome
from malaria_regions.solving.own_plan import OwnPlan, district_means
from malaria_regions.solving.searching import Answer, Searching
from malaria_regions.solving.setup import Setup
from malaria_regions.solving.tasks import make_task
from malaria_regions.study import by_packages
from malaria_regions.study.cases import Case
from malaria_regions.study.interventions import kept_columns
from malaria_regions.study.run import KeptPlan, Run
from malaria_regions.study.spreading import fitted_draws
from meshes.mesh import Floats
from spatial.control.budget import JUST_UNDER, spend_exactly
from spatial.control.efforts import to_efforts, to_levels
from spatial.control.objective import Objective, mean_problem
from spatial.problem import Problem


def optimise(case: Case, start: Run | None = None) -> Run:
    if case.scenario._by_packages:
        setup, answer, record = by_packages.optimum(case)
        record.summary["warm_start"] = False
        return _run(record, KeptPlan.of(answer.plan, setup.problem), answer.price)
    setup = case.set_up()
    own = OwnPlan.of(setup)
    task = make_task(setup, own_spend=own.spend if own else None)
    # A plan that spends ten times the budget says little about it.
    if start and task.budget and (spend := start.summary["spend"]) < 10 * task.budget:
        task = replace(_starting(task, start), start_spend=spend if spend > task.budget else None)
    answer = _search(task, case)
    record = answer_record(setup, task, answer, adjoints=False)
    record.summary["warm_start"] = task.start is not None
    record = own.beside(record, setup, task, answer.plan, changes=False) if own else record
    return _run(record, KeptPlan.of(answer.plan, setup.problem), answer.price)


def optimise_on_average(central: Case, draws: Sequence[Case], start: Run | None = None) -> Run:
    """The plan that is best on average over the draws, with its figures at the central values."""
    setup = central.set_up()
    with fitted_draws(draws) as problems:
        if central.scenario._by_packages:
            answer = by_packages.on_average(setup, problems, [_packages_of(start, setup)] if start else [])
        else:
            answer = _search(_starting(make_task(setup, None, problems), start), central)
    more = {"status": answer.status, "gradient_evaluations": len(answer.history)}
    return _described(setup, KeptPlan.of(answer.plan, problems[0]), answer.price, more)


def afford_on_average(central: Case, draws: Sequence[Case], start: Run | None = None) -> Run:
    """The plan of `start`, its running costs scaled to make its mean spend over the draws the budget."""
    if start is None or start.plan is None:
        return Run.failure("there is no plan for the central values")
    setup = central.set_up()
    with fitted_draws(draws) as problems:
        plan = _afforded(setup, problems, start)
    more = {key: start.summary[key] for key in ("status", "gradient_evaluations")}
    return _described(setup, plan, start.price, more)


def _afforded(setup: Setup, problems: list[Problem], start: Run) -> KeptPlan:
    task, problem = make_task(setup, None, problems), mean_problem(problems)
    assert task.budget is not None and start.plan
    plan, budget = start.plan.under(problem), task.budget * JUST_UNDER
    footprint = replace(plan.region, share=plan.share).footprint(problem.prices)
    if setup.scenario._by_packages and task.districts:
        levels = by_packages.afforded_on_average(setup, problems, _packages_of(start, setup))
        plan = DistrictLevels(problem, task.districts).plan(levels)
    elif plan.chosen is None or plan.district_levels is None:
        objective = Objective(problems, 0)
        point = objective.point(footprint, to_efforts(objective.controls, plan.levels), keep=False)
        plan = replace(
            plan, levels=to_levels(objective.controls, spend_exactly(objective, point, budget).efforts)
        )
    else:
        choice = DistrictChoice(task)
        objective = DistrictObjective(problems, choice, 0, lambda _: None)
        efforts = to_efforts(objective.controls, plan.district_levels)
        point = objective.point(replace(footprint, share=plan.chosen), efforts, keep=False)
        plan = district_plan(choice, problem, plan.chosen, spend_exactly(objective, point, budget).efforts)
    return KeptPlan.of(plan, problem)


def try_plans(case: Case, plans: dict[str, KeptPlan]) -> Run:
    """What plans that were made for other values come to under this case's."""
    problem, summary = case.set_up().problem, dict[str, Any](status="converged")
    for name, plan in plans.items():
        districts = None if plan.chosen is None else case.inputs.districts
        accounts = Accounts(problem, plan.under(problem), districts, 0)
        illness, spend = accounts.costs.burden, accounts.spend
        summary[name] = {"cost": illness + spend, "illness": illness, "spend": spend} | {
            f"{output}_averted": accounts.averted(output) for output in problem.outputs
        }
    return Run(summary)


def full_record(case: Case, run: Run) -> Record:
    """Every field and table of a run, from one more simulation of its plan."""
    assert run.plan is not None
    setup = case.set_up()
    return Outcome(setup, run.plan.under(setup.problem), run.price).record("optimize", run.summary)


def _packages_of(run: Run, setup: Setup) -> Floats:
    assert run.plan
    return district_means(setup, run.plan.under(setup.problem))


def _starting(task: Task, start: Run | None) -> Task:
    if start is None or start.plan is None:
        return task
    plan = start.plan.under(task.problems[0])
    return replace(task, start=Plan(plan.region, plan.share, plan.levels), start_price=start.price)


def _search(task: Task, case: Case) -> Answer:
    searching = Searching(task, case.scenario.solver.method)
    searching.run()
    answer = searching.answer()
    if answer.status == "interrupted":
        raise KeyboardInterrupt
    return answer


def _described(setup: Setup, plan: KeptPlan, price: float, more: dict[str, Any]) -> Run:
    outcome = Outcome(setup, plan.under(setup.problem))
    summary = outcome.summary("converged") | {"method": setup.scenario.solver.method} | more
    return _run(outcome.record("optimize", summary), plan, price)


def _run(record: Record, plan: KeptPlan, price: float) -> Run:
    districts = None if record.districts is None else plain(record.districts.to_dict("list"))
    levels = (
        None if record.allocation is None else kept_columns(record.allocation, record.model).to_dict("list")
    )
    return Run(plain(record.summary), plan, districts, float(price), plain(levels))
