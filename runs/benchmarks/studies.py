"""Time two workers against one, and a ten-point frontier against one optimisation.

    python runs/benchmarks/studies.py [SCENARIO] [--resolution-km KM] [--side N]

The default is the bundled example. Times are on the clock, from the Python call to its return, so they
include reading the inputs and starting the workers, but no saving. It needs a quiet machine with two cores.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from importlib.resources import files

import loky
import numpy as np

import malaria_regions as mr


def timed(what: str, work: Callable[[], mr.Result | mr.study.Study]) -> tuple[float, dict]:
    began = time.perf_counter()
    summary = work().summary
    seconds = time.perf_counter() - began
    print(f"{what:<44}{seconds:8.1f} s   {summary['status']}", flush=True)
    return seconds, summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "scenario", nargs="?", default=files("malaria_regions") / "demo/senegal/scenario.toml"
    )
    parser.add_argument("--resolution-km", type=float)
    parser.add_argument("--side", type=int, default=7, help="the sweep is a grid of N by N runs")
    arguments = parser.parse_args()
    scenario = mr.load(arguments.scenario)
    if arguments.resolution_km:
        scenario = scenario.replace({"domain.resolution_km": arguments.resolution_km})

    free = mr.optimize(scenario.replace({"costs.budget": None})).summary  # This also compiles.
    print(f"{free['name']}, {free['nodes']:,} nodes, {loky.cpu_count()} cores")
    budgets = np.linspace(0.1, 1, 10) * free["spend"]
    middle = scenario.replace({"costs.budget": budgets[3]})
    one, cold = timed("One optimisation, at the fourth budget", lambda: mr.optimize(middle))
    bare, _ = timed(
        "  without the rules", lambda: mr.optimize(middle.replace({"solver.compare_rules": False}))
    )
    ten, frontier = timed("Ten-point frontier", lambda: mr.study.frontier(scenario, budgets))
    ratio = frontier["runs"][3]["averted"]["infected_days"] / cold["averted"]["infected_days"]

    vary = {
        "costs.perimeter": np.linspace(1000, 3000, arguments.side).tolist(),
        "costs.area": np.linspace(200, 500, arguments.side).tolist(),
    }
    clock, running = {1: 0.0, 2: 0.0}, {1: 0.0, 2: 0.0}
    for workers in (1, 2, 2, 1):  # In this order, a drift in the machine's speed falls on both alike.
        work = partial(mr.study.sweep, scenario, vary, workers=workers)
        seconds, sweep = timed(f"Sweep of {arguments.side**2}, workers = {workers}", work)
        clock[workers] += seconds
        running[workers] += sum(run["seconds"] for run in sweep["runs"])

    print(
        f"Frontier over one optimisation: {ten / one:.2f} (target: under 5); without rules {ten / bare:.2f}"
    )
    print(f"The frontier's fourth plan averts {ratio:.4%} of what the single optimisation does")
    print(f"Two workers over one: {clock[1] / clock[2]:.2f} times as fast (target: 1.7 or more)")
    print(f"  The two are at work for {running[2] / clock[2] / 2:.0%} of the time")
    print(f"  Beside another, a run takes {running[2] / running[1]:.2f} times as long")


if __name__ == "__main__":
    main()
