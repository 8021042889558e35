"""Longer time steps, on which most of a search runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatial.efforts import to_levels, uniform_efforts
from spatial.problem import Problem
from spatial.solver import Solver
from spatial.time_step import longest_step


def with_step(problems: Sequence[Problem], step: float) -> list[Problem]:
    return [replace(problem, schedule=replace(problem.schedule, longest_step=step)) for problem in problems]


def coarse_step(problem: Problem, baselines: dict[int, float] | None = None) -> float:
    """The longest step at which the illness that a trial plan averts is within 3% of its value at the true step.

    `baselines` is given the burdens without control that are found on the way, by their number of steps.
    """
    levels = to_levels(problem, uniform_efforts(problem, 1, 0.3)).repeat(problem.mesh.size, axis=2)

    def averted(step: float) -> float:
        solver = Solver(with_step([problem], step)[0], 0)
        without, within = (
            solver.costs(np.full(problem.mesh.size, share), levels, keep=False) for share in (0.0, 1.0)
        )
        if baselines is not None:
            baselines[solver.problem.schedule.steps] = without.burden
        return without.burden - within.burden

    step, shortest = min(5 * longest_step(problem), problem.schedule.period), problem.schedule.step
    if step < 1.5 * shortest:
        return shortest
    wanted = averted(max(shortest, longest_step(problem)))
    while step >= 1.5 * shortest:
        if abs(averted(step) - wanted) <= 0.03 * abs(wanted):
            return step
        step /= 1.6
    return shortest
