import numpy as np
import pytest

import malaria_regions as mr
from malaria_regions.inputs.read import read_inputs
from malaria_regions.study import cases
from tests.malaria_regions.study.small import timeless, town


def test_each_run_of_a_grid_is_what_optimize_gives():
    vary = {"costs.perimeter": [1400, 1500], "costs.illness": [0.1, 0.3]}
    study = mr.study.sweep(town(), vary, workers=1)
    table = study.table
    assert table[list(vary)].to_numpy().tolist() == [[1400, 0.1], [1400, 0.3], [1500, 0.1], [1500, 0.3]]
    alone = mr.optimize(town(costs__perimeter=1500, costs__illness=0.3, solver__compare_rules=False))
    assert timeless(alone.summary).items() <= study.summary["runs"][3].items()
    most, least = study.summary["effects"]
    cost = table["cost"].to_numpy().reshape(2, 2)
    assert (most["key"], most["range"]["cost"]) == ("costs.illness", pytest.approx(np.ptp(cost.mean(axis=0))))
    assert least["range"]["cost"] == pytest.approx(np.ptp(cost.mean(axis=1)))


def test_alone_each_key_moves_while_the_others_stay():
    vary = {"domain.resolution_km": [3, 2.5], "controls.nets.max": [0]}
    study = mr.study.sweep(town(solver__compare_rules=True), vary, alone=True, workers=1)
    assert study.table[list(vary)].to_numpy().tolist() == [[3, 0.9], [2.5, 0.9], [2, 0]]
    assert all("rules" in run for run in study.summary["runs"])
    # Regions from other meshes are carried to the first.
    areas = study._findings.shares @ study._findings.mesh.node_areas
    np.testing.assert_allclose(areas, study.table["area_km2"], rtol=1e-4)


def test_a_hole_in_the_grid_is_not_taken_for_an_effect():
    vary = {"costs.budget": [4e4, 2e5], "costs.area": [10, 3000], "name": ["a", "b"]}
    scenario = town(region__shape="4 - hypot(x - 10, y - 10)", region__fixed=True, costs__perimeter=0)
    study = mr.study.sweep(scenario, vary, workers=1)
    assert (study.table["status"] == "failed").tolist() == [False] * 2 + [True] * 2 + [False] * 4
    effects = {effect["key"]: effect["range"]["spend"] for effect in study.summary["effects"]}
    assert effects == pytest.approx({"costs.budget": 1.6e5, "costs.area": 0, "name": 0}, abs=1)


@pytest.mark.parametrize(
    ("changes", "readings"),
    [
        ({"costs.area": 7, "data.prevalence": 0.1, "model.mosquito_mortality": 0.2, "costs.perimeter": 1}, 1),
        ({"model.recovery": 0.01, "controls.nets.max": 0.5, "costs.budget": 1, "kernel.shape": "local"}, 1),
        ({"initial.prevalence": 0.2, "initial.mosquitoes_per_person": 0.1}, 2),
        ({"data.prevalence": None, "model.transmission": 0.01}, 2),
        ({"costs.area": "x"}, 2),
        ({"data.population": 40}, 2),
        ({"time.periods": 2}, 2),
        ({"region.exclude": "x - 20"}, 2),
        ({"controls.nets.level": 0.2}, 2),
    ],
)
def test_inputs_are_read_again_only_if_they_must_be(changes, readings, monkeypatch):
    read = []
    monkeypatch.setattr(
        "malaria_regions.inputs.read.read_inputs", lambda each: read.append(0) or read_inputs(each)
    )
    maker = cases.Cases(town())
    first, second = (maker.read("", each) for each in maker.scenarios([("", {}), ("", changes)]))
    assert len(read) == readings
    assert first.identity != second.identity
    for name, expected in vars(read_inputs(town().replace(changes))).items():
        if expected is None or isinstance(expected, np.ndarray):
            np.testing.assert_array_equal(getattr(second.inputs, name), expected)
