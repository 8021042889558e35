"""The default method: collocation from several starts, on a grid that is refined where the cost is in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ode_models.control import collocation
from ode_models.control.collocation import Nodes, node_times
from ode_models.control.problem import Candidate, Path, Problem, resample, subdivide
from ode_models.integration import TOTALS
from ode_models.statement.kernel import Floats

_FIRST_ELEMENTS = 10
_MOST_ELEMENTS = 1000
_MOST_GRIDS = 12
_ROWS = 200  # A path has at least so many intervals.


@dataclass(frozen=True, eq=False)
class _Attempt:
    """A candidate, its grid, and each element's share in its error."""

    candidate: Candidate
    edges: Floats
    errors: Floats
    grids: int = 1

    @property
    def cost(self) -> float:
        return self.candidate.path.cost


def solve(problem: Problem, tolerance: float, known: tuple[Path, ...] = ()) -> list[Candidate]:
    """The distinct local optima that were found, the best first. `known` paths are further starts."""
    starts = {f"all at {level:g}": level * problem.active for level in (1, 0.5, 0.1)}
    attempts = _distinct(problem, list(_first_attempts(problem, starts, tolerance, known)))
    if len(attempts) > 1 and problem.active.sum() > 1:  # There are rivals, so there may be more.
        names = [name for name, on in zip(problem.model.controls, problem.active, strict=True) if on]
        alone = np.eye(len(problem.active))[problem.active]
        starts = {f"{name} alone at 1": levels for name, levels in zip(names, alone, strict=True)}
        attempts = _distinct(problem, [*attempts, *_first_attempts(problem, starts, tolerance)])
    while True:
        unfinished = [each for each in attempts if _worth_refining(problem, each, attempts[0], tolerance)]
        if not unfinished:
            return [each.candidate for each in attempts]
        refined = [_refine(problem, each, tolerance) if each in unfinished else each for each in attempts]
        attempts = _distinct(problem, refined)


def _first_attempts(
    problem: Problem, starts: dict[str, Floats], tolerance: float, known: tuple[Path, ...] = ()
) -> Iterator[_Attempt]:
    times = np.linspace(0, problem.horizon, _ROWS + 1)
    highest = np.where(problem.upper < 1, 0.9 * problem.upper, 1)
    paths = {
        name: problem.follow(times, np.tile(u * highest, (len(times), 1)), 1e-2) for name, u in starts.items()
    }
    edges = _first_grid(problem, list(paths.values()))
    paths |= {f"optimum {index} of fewer controls": path for index, path in enumerate(known, 1)}
    sizes = _sizes(np.vstack([path.states for path in paths.values()]))
    cost = min(abs(path.cost) for path in paths.values()) or 1.0
    seen: list[collocation.Solved] = []
    for name, path in paths.items():
        solved = collocation.solve(problem, edges, _guess(path, edges), sizes, cost)
        if not any(np.abs(solved.nodes.controls - other.nodes.controls).max() < 1e-2 for other in seen):
            seen.append(solved)
            yield _assess(problem, edges, solved, name, tolerance)


def _first_grid(problem: Problem, paths: list[Path]) -> Floats:
    """Short enough for the fastest growth, and graded towards both ends for the fastest decay."""
    rates = np.concatenate([problem.eigenvalues(path.states, path.controls).ravel() for path in paths])
    pace = np.maximum(rates.real, np.abs(rates.imag) + rates.real).max()
    count = int(np.clip(np.ceil(problem.horizon * pace / 3), _FIRST_ELEMENTS, _MOST_ELEMENTS / 4))
    length = problem.horizon / count
    layers = int(np.clip(np.log(length * np.abs(rates).max() / 3 + 1e-9) / np.log(3) + 0.5, 0, 6))
    graded = length / 3.0 ** np.arange(1, layers + 1)
    return np.sort([*np.linspace(0, problem.horizon, count + 1), *graded, *(problem.horizon - graded[:2])])


def _sizes(states: Floats) -> Floats:
    largest = np.abs(states).max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def _guess(path: Path, edges: Floats) -> Nodes:
    times = node_times(edges)
    return Nodes(*(resample(path.times, rows, times) for rows in (path.states, path.controls, path.adjoints)))


def _assess(
    problem: Problem, edges: Floats, solved: collocation.Solved, start: str, tolerance: float
) -> _Attempt:
    """Integrate the controls that collocation found. An element is in doubt by the Hamiltonian's gap in it, and by
    what the difference between the two solutions gains in it, priced by the adjoints."""
    nodes, knots = solved.nodes, np.append(0, node_times(edges))
    first, second = nodes.controls[:2]
    at_start = first - (second - first) * knots[1] / (knots[2] - knots[1])
    levels = np.clip(np.vstack([at_start, nodes.controls]), 0, problem.upper)
    parts = max(2, -(-_ROWS // (len(knots) - 1)))
    times = subdivide(knots, parts)
    with np.errstate(all="ignore"):
        controls = np.clip(PchipInterpolator(knots, levels)(times), 0, problem.upper)
    # An interior-point method stops just short of a bound.
    controls = np.where(
        controls < 1e-7, 0, np.where(controls > problem.upper - 1e-7, problem.upper, controls)
    )
    path = problem.follow(times, controls, tolerance)

    ends = slice(3 * parts, None, 3 * parts)
    drift = (path.adjoints[ends] * (path.states[ends] - nodes.states[2::3])).sum(axis=1)
    drift += path.values[ends, -TOTALS] - np.cumsum(solved.costs)
    stake = problem.at_stake(path.cost)
    errors = (path.gaps.reshape(len(edges) - 1, -1).sum(axis=1) + np.abs(np.diff(drift, prepend=0))) / stake
    if not solved.succeeded:
        errors = np.full_like(errors, 1 / len(errors))
    error = (path.gaps.sum() + abs(drift[-1])) / stake
    return _Attempt(Candidate(path, error, solved.iterations, start), edges, np.nan_to_num(errors, nan=1))


def _worth_refining(problem: Problem, attempt: _Attempt, best: _Attempt, tolerance: float) -> bool:
    """A rival needs only to be known well enough to be sure that it is one."""
    behind = (attempt.cost - best.cost) / problem.at_stake(attempt.cost)
    needed = max(tolerance, min(behind / 10, 100 * tolerance))
    exhausted = attempt.grids >= _MOST_GRIDS or len(attempt.edges) > _MOST_ELEMENTS
    return not attempt.candidate.error <= needed and not exhausted


def _refine(problem: Problem, attempt: _Attempt, tolerance: float) -> _Attempt:
    """Split the elements with the most error. It falls with about the fourth power of their length."""
    old, errors = attempt.candidate, attempt.errors
    goal = max(0.4 * tolerance, 1e-3 * errors.sum())
    roots = errors ** (1 / 5)
    parts = np.clip(np.ceil(roots * (roots.sum() / goal) ** (1 / 4) - 0.2), 1, 4).astype(int)
    parts[errors.argmax()] = max(2, parts[errors.argmax()])
    pieces = zip(attempt.edges, attempt.edges[1:], parts, strict=False)
    edges = np.concatenate([*(np.linspace(a, b, n, endpoint=False) for a, b, n in pieces), [problem.horizon]])
    sizes, cost = _sizes(old.path.states), abs(old.path.cost) or 1.0
    solved = collocation.solve(problem, edges, _guess(old.path, edges), sizes, cost)
    new = _assess(problem, edges, solved, old.start, tolerance)
    counted = replace(new.candidate, iterations=old.iterations + solved.iterations)
    if not solved.succeeded and not new.cost < attempt.cost:
        counted = replace(old, iterations=counted.iterations)
    return replace(new, candidate=counted, grids=attempt.grids + 1)


def _distinct(problem: Problem, attempts: list[_Attempt]) -> list[_Attempt]:
    """The cheapest of each family with much the same controls, in order of cost."""
    spans = np.linspace(0, problem.horizon, 1001)
    kept: list[tuple[_Attempt, Floats]] = []
    for attempt in sorted(attempts, key=lambda each: each.cost):
        path = attempt.candidate.path
        means = (
            resample(path.times, path.controls, spans)[1:].reshape(5, -1, len(problem.active)).mean(axis=1)
        )
        if all(np.abs(means - other).max() > 0.05 for _, other in kept):
            kept.append((attempt, means))
    return [attempt for attempt, _ in kept]
