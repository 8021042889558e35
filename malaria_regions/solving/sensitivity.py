"""Which assumptions move a falciparum plan's answer most.

Each is changed by about as much as it is commonly in doubt, the model is fitted to the map again, and the same plan is
run. The answer is the cost of each case averted. The sizes of the changes are themselves assumed.

A large mesh leaves this to its pilot mesh, since the fits would take longer than the search.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from levelset.task import Plan
from malaria_regions.solving.pilot import pilot_for
from malaria_regions.solving.setup import Setup, set_up
from meshes.errors import InputError
from meshes.mesh import Floats
from spatial.solver import Solver

_STEP = 15.0  # days. The error of so long a step cancels between the runs that are compared.
_REFITTED = ("values", "start", "today", "purchases", "kernel_shape", "travel")

# Each key, with what to multiply it by or add to it, and its largest value. One near that is lowered instead.
_CHANGES = {
    "data.prevalence": ("times", 1.25, 1.0),
    "existing.net_use": ("plus", 0.15, 0.9),
    "existing.treated": ("plus", 0.15, 0.9),
    "existing.resistance": ("plus", 0.2, 1.0),
    "controls.nets.keep_days": ("times", 0.7, np.inf),
    "model.imported": ("plus", 0.05, 0.9),
    "kernel.scale_km": ("times", 2.0, np.inf),
    "travel.share": ("plus", 0.03, 0.9),
}
_PRICE_RISE = 1.25


def most_sensitive(setup: Setup, plan: Plan, summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Every assumption tried, by the size of `change`: the relative change in the cost of each case averted."""
    spend = summary["spend"]
    if not (spend > 0 and summary["averted"]["cases"] > 0):
        return []
    share, levels = plan.share, plan.levels
    if (pilot := pilot_for(setup)) and pilot.resolves_the_kernel:
        setup, (share, levels) = pilot.setup, pilot.averaged(share, levels)
    running, averted = _outcome(setup, share, levels, "model.imported", lambda value: value)
    rows = [
        {
            "key": f"controls.{name}.price",
            "times": _PRICE_RISE,
            "change": (_PRICE_RISE - 1) * summary["cost"][name] / spend,
        }
        for name in ("nets", "spraying", "smc")
        if summary["cost"][name] > 0
    ]
    for key, (how, amount, most) in _CHANGES.items():
        if key == "travel.share" and setup.inputs.nights is not None:
            continue
        if how == "plus" and np.mean(setup.inputs.value(setup.scenario, key)) + amount > most:
            amount = -amount
        try:
            other_running, other_averted = _outcome(setup, share, levels, key, _changing(how, amount, most))
        except InputError:  # Such as travel on a map with nowhere to go.
            continue
        if other_averted > 0:
            change = (spend + other_running - running) / spend * averted / other_averted - 1
            rows.append({"key": key, how: amount, "change": change})
    return sorted(rows, key=lambda row: -abs(row["change"]))


def _changing(how: str, amount: float, most: float) -> Callable[[Any], Any]:
    return lambda value: np.clip(
        value * amount if how == "times" else value + amount, 0, np.maximum(most, value)
    )


def _outcome(
    setup: Setup, share: Floats, levels: Floats, key: str, changed: Callable[[Any], Any]
) -> tuple[float, float]:
    """The plan's running costs and the cases that it averts, with one key changed."""
    scenario, inputs, step = setup.scenario, setup.inputs, max(_STEP, setup.problem.schedule.step)
    value, changes = changed(inputs.value(scenario, key)), dict[str, Any]({"time.step_days": step})
    if key == "data.prevalence":
        inputs = replace(inputs, prevalence=value * np.ones(inputs.mesh.size))
    elif np.ndim(value):
        inputs = replace(inputs, fields=inputs.fields | {key: value})
    else:
        changes[key] = float(value)
    refitted = set_up(scenario.replace(changes), inputs).problem
    problem = replace(setup.problem, **{name: getattr(refitted, name) for name in _REFITTED}).with_step(step)
    solver = Solver(problem, 0)
    without, within = (solver.costs(each, levels, keep=False) for each in (0 * share, share))
    return within.spend, without.lead - within.lead
