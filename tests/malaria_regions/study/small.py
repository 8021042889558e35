"""A scenario that is optimised in a fraction of a second."""

import malaria_regions as mr

UNCERTAINTY = {
    "model.recovery": [0.003, 0.008],
    "kernel.scale_km": {"distribution": "loguniform", "low": 1, "high": 4},
    "controls.nets.max": [0.5, 0.95],
    "controls.nets.cost": [0.002, 0.008],
    "costs.area": [100, 900],
}


def town(**changes):
    scenario = mr.Scenario(
        name="Town",
        domain={"rectangle_km": [30, 20], "resolution_km": 2},
        data={"population": "5 + 500 * exp(-((x - 10)**2 + (y - 10)**2) / 32)", "prevalence": 0.3},
        kernel={"scale_km": 2},
        time={"horizon_days": 540, "periods": 3, "step_days": 20},
    )
    return scenario.replace({key.replace("__", "."): value for key, value in changes.items()})


def timeless(summary):
    """Without what differs from one time to the next."""
    if isinstance(summary, dict):
        return {key: timeless(value) for key, value in summary.items() if key not in ("seconds", "jobs")}
    return [timeless(each) for each in summary] if isinstance(summary, list) else summary
