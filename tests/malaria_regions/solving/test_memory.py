"""The memory estimate counts one trajectory."""

import gc
import weakref

import pytest

import malaria_regions as mr
from spatial.solver import Solver
from tests.falciparum.places import BUSY
from tests.malaria_regions.solving.towns import towns


@pytest.mark.parametrize("scenario", [towns(), BUSY], ids=["two_state", "falciparum"])
def test_an_optimisation_holds_one_trajectory_at_a_time(scenario, monkeypatch):
    alive, counts, real = weakref.WeakSet(), [], Solver.__init__

    def counting(self, *given):
        real(self, *given)
        if len(self._trajectories) > 1:
            alive.add(self)
            counts.append(len(alive))

    monkeypatch.setattr(Solver, "__init__", counting)
    monkeypatch.setattr("spatial.solver._LARGE_BYTES", 0)
    gc.disable()
    try:
        result = mr.optimize(scenario.replace({"costs.budget": 4e5, "solver.compare_rules": True}))
    finally:
        gc.enable()
    assert result.summary["rules"]
    assert len(counts) >= 4
    assert set(counts) == {1}
