"""What `check` shows: the inputs in figures and as a picture."""

from typing import TYPE_CHECKING, Any

from malaria_regions.inputs.nodal import Inputs
from malaria_regions.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_summary(inputs: Inputs) -> dict[str, Any]:
    mesh = inputs.mesh
    people = inputs.population * mesh.node_areas
    summary: dict[str, Any] = {
        "area_km2": float(mesh.node_areas.sum()),
        "population": float(people.sum()),
        "nodes": mesh.size,
        "warnings": list(inputs.warnings),
    }
    if inputs.prevalence is not None:
        summary["data"] = {"prevalence": float(people @ inputs.prevalence / people.sum())}
    return summary


def draw_inputs(inputs: Inputs, scenario: Scenario) -> "Figure":
    """The mesh, and a map of each field that varies."""
    from malaria_regions.inputs.picture import picture

    summary = check_summary(inputs)
    caption = f"{summary['area_km2']:,.0f} km², {summary['population']:,.0f} people"
    if "data" in summary:
        caption += f" of whom {summary['data']['prevalence']:.1%} are infected"
    if inputs.districts:
        caption += f", {len(inputs.districts.names):,} districts"
    return picture(inputs, scenario.name, f"{caption}, {summary['nodes']:,} nodes.", scenario.currency)
