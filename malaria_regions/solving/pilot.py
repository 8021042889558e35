"""A large mesh's inputs, averaged onto a pilot mesh and fitted again there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from levelset.pilot import Pilot
from malaria_regions.inputs.nodal import Inputs, never_empty
from malaria_regions.inputs.scenario.sections import STATED
from malaria_regions.solving.setup import Setup, set_up
from meshes.errors import InputError
from meshes.mesh import Floats, Mesh
from meshes.overlay import interpolation
from meshes.triangulate import triangulate

LARGE = 100_000  # nodes, from which a pilot mesh pays
_FEWER = 12  # It has so many times fewer nodes,
_LEAST_SHARE = 0.2  # and at least this share of LARGE.
_OF_THE_PEOPLE = ("prevalence", "initial_prevalence", "initial_mosquitoes_per_person", "season")
_OF_THE_LAND = ("transmission", "mosquito_mortality", "area_cost", "perimeter_cost")


@dataclass(frozen=True, eq=False)
class FittedPilot(Pilot):
    """With the setup from which its problem came, so that it can be fitted again."""

    setup: Setup


def pilot_for(setup: Setup) -> FittedPilot | None:
    """None for a mesh that is small, or already coarse in places, and for a stated model, which may have thresholds."""
    inputs, fine = setup.inputs, setup.inputs.mesh
    if fine.size < LARGE or setup.scenario._kind == STATED:
        return None
    nodes = max(fine.size / _FEWER, _LEAST_SHARE * LARGE)
    spacing = float(np.sqrt(2 / np.sqrt(3) * fine.node_areas.sum() / nodes))
    if fine.node_spacing.max() > spacing:
        return None
    try:
        mesh = triangulate(fine.land, spacing)
        if mesh.size > 2 * nodes:  # The land is narrow.
            return None
        carry = interpolation(mesh, fine.points)
        by_people = _mean(mesh, fine, carry, never_empty(inputs.population, fine) * fine.node_areas)
        small = set_up(setup.scenario, _averaged(inputs, mesh, carry, by_people))
    except InputError:  # The large mesh will do the work itself.
        return None
    slots = [[control.slots for control in each.controls] for each in (small.problem, setup.problem)]
    return FittedPilot(small.problem, carry, by_people, small) if slots[0] == slots[1] else None


def _mean(mesh: Mesh, fine: Mesh, carry: sparse.csr_array, weights: Floats) -> sparse.csr_array:
    """(pilot nodes, fine nodes). A pilot node that no fine one reaches takes the values at its own place."""
    sums = carry.T @ sparse.diags_array(weights)
    sums = sums + sparse.diags_array(1.0 * (sums.sum(axis=1) == 0)) @ interpolation(fine, mesh.points)
    return sparse.csr_array(sparse.diags_array(1 / sums.sum(axis=1)) @ sums)


def _averaged(inputs: Inputs, mesh: Mesh, carry: sparse.csr_array, by_people: sparse.csr_array) -> Inputs:
    """Only what the problem is built from. The people add up to the same."""
    fine, districts = inputs.mesh, inputs.districts
    by_land = _mean(mesh, fine, carry, fine.node_areas)

    def averaged(values: Any, mean: sparse.csr_array) -> Any:
        return values if values is None or values.shape[-1] != fine.size else (mean @ values.T).T

    fields = {name: averaged(getattr(inputs, name), by_people) for name in _OF_THE_PEOPLE}
    fields |= {name: averaged(getattr(inputs, name), by_land) for name in _OF_THE_LAND}
    if districts:
        area = (districts.area / fine.node_areas) @ by_land.T * mesh.node_areas
        districts = replace(districts, area=sparse.csr_array(area), people=districts.people @ by_people.T)
    return replace(
        inputs,
        mesh=mesh,
        population=carry.T @ (inputs.population * fine.node_areas) / mesh.node_areas,
        fields={key: averaged(values, by_people) for key, values in inputs.fields.items()},
        districts=districts,
        **fields,
    )
