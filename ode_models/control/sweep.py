"""The forward-backward sweep of Lenhart and Workman (2007), with damping that adapts.

Integrate the states forwards and the adjoints backwards, then move the controls part of the way to those that
minimise the Hamiltonian. The share comes from the last two moves (Aitken's rule) and is halved until the cost falls.
"""

from collections.abc import Callable

import numpy as np

from ode_models.control.problem import Candidate, Path, Problem, subdivide
from ode_models.statement.kernel import Floats

MOST_SWEEPS = 1000
_FIRST_STEPS = 400
_MOST_STEPS = 20_000


def solve(problem: Problem, tolerance: float) -> list[Candidate]:
    """Start from no control, as the papers do, and halve the time step while it limits the accuracy."""
    times = np.linspace(0, problem.horizon, _FIRST_STEPS + 1)
    path = problem.follow(times, np.zeros((len(times), len(problem.upper))), tolerance)
    rates = [problem.eigenvalues(path.states, path.controls + level * problem.upper) for level in (0, 1)]
    parts = int(np.ceil(np.abs(rates).max() * times[1] / 1.5)) or 1
    stiff, sweeps = parts * _FIRST_STEPS > _MOST_STEPS, 0
    parts = 1 if stiff else parts
    while True:
        grid = subdivide(path.times, parts), subdivide(path.controls, parts)
        run, most = (problem.implicit, MOST_SWEEPS // 10) if stiff else (problem.explicit, MOST_SWEEPS)
        last, used = _iterate(problem, run, *grid, tolerance / 10, most - sweeps)
        path, sweeps = problem.follow(last.times, last.controls, tolerance), sweeps + used
        error = path.gaps.sum() / problem.at_stake(path.cost)
        if error <= tolerance or sweeps >= most or 2 * len(path.times) > _MOST_STEPS:
            return [Candidate(path, error, sweeps, "all at 0")]
        parts = 2


def _iterate(
    problem: Problem,
    run: Callable[[Floats, Floats], Path],
    times: Floats,
    controls: Floats,
    tolerance: float,
    most: int,
) -> tuple[Path, int]:
    path, share, sweeps = run(times, controls), 0.5, 1
    recent, cheapest = [path.cost], path
    while sweeps < most and share > 1e-9:
        if not path.gaps.sum() > tolerance * problem.at_stake(path.cost):
            return path, sweeps
        move = path.best - path.controls
        trial, sweeps = run(times, path.controls + share * move), sweeps + 1
        if not (trial.cost < max(recent) and np.isfinite(trial.adjoints).all() and _positive(trial)):
            share /= 2
            continue
        change = move - (trial.best - trial.controls)
        along = np.vdot(move, change)
        share = min(1.0, share * along / np.vdot(change, change) if along > 0 else 2 * share)
        path, recent = trial, [*recent[-4:], trial.cost]
        cheapest = min(cheapest, path, key=lambda each: each.cost)
    return cheapest, sweeps


def _positive(path: Path) -> bool:
    """An explicit step that is too long shows itself by negative states."""
    return bool((path.states.min(axis=0) >= -1e-3 * np.abs(path.states).max(axis=0)).all())
