from dataclasses import replace

import numpy as np
import pytest
import shapely

import malaria_regions as mr
from malaria_regions.study import work
from malaria_regions.study.budgets import doubtful
from malaria_regions.study.run import Run
from tests.malaria_regions.study.small import town

BUDGETS = [0, 5e4, 1e5, 2e5, 4e5, 8e5]


@pytest.fixture(scope="module")
def study():
    return mr.study.frontier(town(), [*reversed(BUDGETS), 1e5], workers=1)


def test_more_money_averts_more_and_no_budget_is_broken(study):
    table = study.table
    assert study.summary["status"] == "converged"
    assert table["budget"].tolist() == BUDGETS
    assert (table["spend"] <= table["budget"]).all()
    assert (np.diff(table["infected_days"]) < 0).all()
    assert [run["spend"] for run in study.summary["runs"]] == table["spend"].tolist()


@pytest.mark.parametrize("index", [1, 3, 4])
def test_a_warm_start_finds_what_a_cold_one_does(study, index):
    cold = mr.optimize(town(costs__budget=BUDGETS[index], solver__compare_rules=False)).summary
    run = study.summary["runs"][index]
    assert run["warm_start"]
    assert run["averted"]["infected_days"] >= 0.998 * cold["averted"]["infected_days"]


def test_the_cost_of_an_extra_infection_averted_is_the_slope(study):
    table = study.table
    slopes = table["spend"].diff() / table["infections_averted"].diff()
    np.testing.assert_allclose(table["cost_per_extra_infection"], slopes, rtol=1e-6)
    assert study.summary["runs"][0]["cost_per_extra_infection"] is None


def test_places_join_at_the_first_budget_whose_region_holds_them(study):
    findings = study._findings
    points, first = shapely.points(findings.mesh.points), findings.fields["first_budget"]
    deep = np.array([shapely.contains(region.buffer(-1), points) for region in findings.regions])
    near = np.array([shapely.dwithin(region, points, 1) for region in findings.regions])
    earliest, latest = (
        np.where(each.any(0), np.array(BUDGETS)[each.argmax(0)], np.inf) for each in (near, deep)
    )
    first = np.nan_to_num(first, nan=np.inf)
    assert ((earliest <= first) & (first <= latest)).all()
    assert len(set(first)) >= 5


def test_a_full_result_has_the_figures_of_its_run(study):
    run, result = study.summary["runs"][3], study.result(4)
    assert result.timeline["spend"].sum() == pytest.approx(run["spend"], rel=1e-6)
    assert result.timeline["infected_days"].sum() == pytest.approx(run["infected_days"], rel=1e-6)
    with pytest.raises(mr.InputError, match="give 1 to 6"):
        study.result(0)


def spoilt(monkeypatch, *, always):
    """The search for 200,000 gets the plan for a tenth of that: on its first try, or on every one."""
    real, tries = work.optimise, []

    def optimise(case, start=None):
        if case.scenario.costs.budget == 2e5 and (always or not tries):
            tries.append(case)
            return real(replace(case, scenario=case.scenario.replace({"costs.budget": 2e4})))
        return real(case, start)

    monkeypatch.setattr(work, "optimise", optimise)
    return mr.study.frontier(town(), [1e5, 2e5], workers=1).summary["runs"]


def test_a_poor_plan_is_sought_again_from_its_neighbour(study, monkeypatch):
    _, larger = spoilt(monkeypatch, always=False)
    assert larger["infected_days"] == pytest.approx(study.summary["runs"][3]["infected_days"], rel=1e-3)


def test_a_plan_that_stays_poor_gives_way_to_the_smaller_budgets(monkeypatch):
    smaller, larger = spoilt(monkeypatch, always=True)
    assert (larger["infected_days"], larger["spend"]) == (smaller["infected_days"], smaller["spend"])
    assert larger["budget"]["limit"] == 2e5 and larger["budget"]["share_used"] <= 0.5
    assert "the plan for USD 100,000" in larger["notes"][0]


@pytest.mark.parametrize(("illness", "expected"), [(55, False), (60, False), (65, True), (81, True)])
def test_a_plan_under_the_line_between_its_neighbours_is_doubted(illness, expected):
    def run(illness):
        return Run({"cost": {"illness": illness, "final": 0}, "baseline": {"cost": 100}})

    assert doubtful(2, run(illness), [(1, run(80)), (3, run(40))]) is expected


def test_a_budget_too_small_for_what_must_be_covered_fails_alone():
    study = mr.study.frontier(town(region__include="4 - hypot(x - 10, y - 10)"), [100, 1e5, 2e5], workers=1)
    assert study.table["status"].tolist() == ["failed", "converged", "converged"]
    assert study.summary["status"] == "incomplete"
    assert study.summary["warnings"][0].startswith("USD 100 failed: costs.budget: 100 is less than")
