"""What the benchmarks share."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

import malaria_regions as mr
from levelset.taylor import trial_plan
from malaria_regions.inputs.read import read_inputs
from spatial.problem import Problem
from spatial.solver import Solver


def say(label: str, figure: str) -> None:
    print(f"  {label:58} {figure}", flush=True)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of a few runs, after one that compiles and warms up."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times[1:])


def gradient_seconds(problem: Problem, repeats: int = 5) -> float:
    solver, (_, share, levels) = Solver(problem), trial_plan(problem)
    return seconds(lambda: (solver.costs(share, levels), solver.gradient()), repeats)


def per_node_and_step(problem: Problem, duration: float) -> float:
    return 1e9 * duration / (problem.mesh.size * problem.schedule.steps)


@cache
def _area(scenario: mr.Scenario) -> float:
    return float(read_inputs(scenario).mesh.node_areas.sum())


def with_nodes(scenario: mr.Scenario, nodes: float) -> mr.Scenario:
    """The scenario at a resolution, to two figures, that gives about this many nodes."""
    spacing = np.sqrt(_area(scenario) / nodes * 2 / np.sqrt(3))
    return scenario.replace({"domain.resolution_km": float(f"{spacing:.2g}")})
