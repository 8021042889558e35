"""The pilot mesh of a large one. Here a mesh counts as large from 4,000 nodes."""

import numpy as np
import pytest
import shapely

import malaria_regions as mr
from levelset.region import Region
from levelset.search import FreeFormSearch
from levelset.task import Plan
from malaria_regions.solving import pilot, sensitivity
from malaria_regions.solving.outcome import Outcome
from malaria_regions.solving.setup import set_up
from malaria_regions.solving.tasks import make_task
from spatial.solver import Solver
from tests.falciparum.places import BUSY
from tests.malaria_regions.solving.towns import districts, towns

FINE = towns({"domain.resolution_km": 0.7, "costs.budget": 4e5, "solver.compare_rules": True})


@pytest.fixture
def small_is_large(monkeypatch):
    def change():
        monkeypatch.setattr(pilot, "LARGE", 4000)
        monkeypatch.setattr("levelset.search._FEW_NODES", 30)

    return change


@pytest.mark.parametrize("scenario", [FINE, BUSY.replace({"domain.resolution_km": 0.8})])
def test_a_pilot_has_the_same_people_and_nearly_the_same_costs(scenario, small_is_large, tmp_path):
    small_is_large()
    setup = set_up(scenario.replace(districts(tmp_path)))
    fine, rough = setup.problem, pilot.pilot_for(setup).problem
    assert rough.mesh.size < fine.mesh.size / 4
    assert rough.people.sum() == pytest.approx(fine.people.sum(), rel=1e-12)
    costs = []
    for problem in (fine, rough):
        levels = problem.no_levels() + 0.005
        costs.append(Solver(problem, 0).costs(np.ones(problem.mesh.size), levels, keep=False))
    assert costs[1].burden == pytest.approx(costs[0].burden, rel=0.01)
    assert costs[1].spend == pytest.approx(costs[0].spend, rel=0.01)


def test_the_plan_and_the_rules_are_as_good_as_without_a_pilot(small_is_large):
    direct = mr.optimize(FINE).summary
    small_is_large()
    piloted = mr.optimize(FINE).summary
    assert piloted["status"] == "converged"
    assert piloted["gradient_evaluations"] < direct["gradient_evaluations"]
    assert piloted["spend"] <= 4e5
    assert piloted["saving"] == pytest.approx(direct["saving"], rel=0.005)
    for name in ("everywhere", "highest_prevalence", "most_infected"):
        ours, theirs = piloted["rules"][name], direct["rules"][name]
        assert 0.999 * piloted["spend"] <= ours["spend"] <= piloted["spend"]
        assert ours["infected_days_averted"] == pytest.approx(theirs["infected_days_averted"], rel=0.005)


def test_the_assumptions_move_a_plan_on_the_pilot_as_on_the_mesh(monkeypatch):
    tried = {key: sensitivity._CHANGES[key] for key in ("data.prevalence", "existing.net_use")}
    monkeypatch.setattr(sensitivity, "_CHANGES", tried)
    setup = set_up(BUSY.replace({"domain.resolution_km": 1.5}))
    region = Region.of(setup.problem.mesh, shapely.box(-1, -1, 37, 41))
    plan = Plan(region, region.share, setup.problem.no_levels() + 0.7)
    summary = Outcome(setup, plan).summary("converged")
    direct = sensitivity.most_sensitive(setup, plan, summary)
    monkeypatch.setattr(pilot, "LARGE", 1000)
    piloted = sensitivity.most_sensitive(setup, plan, summary)
    assert piloted != direct
    assert [row["key"] for row in piloted] == [row["key"] for row in direct]
    assert [row["change"] for row in piloted] == pytest.approx([row["change"] for row in direct], abs=0.005)


def test_a_piloted_search_resumes_to_the_same_plan(small_is_large):
    small_is_large()
    task = make_task(set_up(FINE))
    whole, resumed = FreeFormSearch(task), FreeFormSearch(task)
    whole.advance()
    assert whole.stage == "sharp"
    resumed.restore({name: np.copy(values) for name, values in whole.save().items()})
    for search in (whole, resumed):
        while search.unfinished:
            search.advance()
    np.testing.assert_allclose(resumed.plan().share, whole.plan().share, atol=1e-9)
    np.testing.assert_allclose(resumed.plan().levels, whole.plan().levels, atol=1e-9)


def test_a_pilot_too_coarse_for_the_kernel_takes_no_part_in_the_search(small_is_large):
    small_is_large()
    search = FreeFormSearch(make_task(set_up(FINE.replace({"kernel.scale_km": 1}))))
    search.advance()
    assert search.stage == "relaxed"
