"""Three rules that programmes use, each with the coverage and constant levels that make the most of a given spend."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize

from levelset.coarse import with_step
from levelset.cut import Cut
from levelset.task import Limits
from meshes.mesh import Floats
from spatial.efforts import HIGHEST, to_levels
from spatial.objective import Footprint, Objective
from spatial.optimal_controls import spend_exactly
from spatial.problem import Problem
from spatial.time_step import longest_step

# From a coverage in [0, 1] to a region.
_Rule = Callable[[float], Footprint]


@dataclass(frozen=True)
class RuleOutcome:
    coverage: float
    levels: tuple[float, ...]
    spend: float
    infected_days: float


def apply_rules(
    problem: Problem, limits: Limits, prevalence: Floats, spend: float, trajectory_bytes: float
) -> dict[str, RuleOutcome]:
    """The rules keep the same limits as the plan.

    `everywhere` reaches the same share of every place, and is charged no perimeter.
    """
    lower, upper = limits.share_bounds

    def everywhere(coverage: float) -> Footprint:
        share = lower + coverage * (upper - lower)
        areas = share * problem.mesh.node_areas
        return Footprint(share, float(areas.sum()), float(areas @ problem.prices.area))

    rules: dict[str, _Rule] = {
        "everywhere": everywhere,
        "highest_prevalence": _ranked(problem, limits, prevalence),
        "most_infected": _ranked(problem, limits, prevalence * problem.population),
    }
    # Rules are tuned for infected days, the measure they are compared by.
    prices = replace(problem.prices, illness=1.0, illness_quadratic=0.0, final=0.0)
    exact = replace(problem, prices=prices)
    coarse = with_step(
        [exact], max(problem.schedule.step, min(5 * longest_step(problem), problem.schedule.horizon / 12))
    )[0]
    coarse = replace(coarse, schedule=replace(coarse.schedule, periods=1))
    tuning, judging = Objective([coarse], trajectory_bytes), Objective([exact], 0)
    baseline, outcomes = tuning.baseline(), {}
    for name, rule in rules.items():
        coverage, efforts = _tune(tuning, rule, baseline, spend, limits.max_area)
        point = judging.point(rule(coverage), _spread(exact, efforts), keep=False)
        point = spend_exactly(judging, point, spend, 1e-4)
        levels = tuple(to_levels(exact, point.efforts[:, :1, :1].copy()).ravel().tolist())
        outcomes[name] = RuleOutcome(
            min(point.area / float(judging.areas.sum()), 1.0), levels, point.spend, point.burden
        )
    return outcomes


def _ranked(problem: Problem, limits: Limits, score: Floats) -> _Rule:
    """Places in falling order of score. Among equals it goes along the map."""
    mesh = problem.mesh
    order = np.argsort(-np.round(score / max(score.max(), 1e-300), 9), kind="stable")
    rank = np.empty(mesh.size)
    rank[order] = np.cumsum(mesh.node_areas[order]) - mesh.node_areas[order] / 2
    rank = (rank - rank.min()) / np.ptp(rank) * (1 - 1e-9)

    def rule(coverage: float) -> Footprint:
        cut = Cut(mesh, np.clip(coverage - rank, *limits.level_set_bounds), problem.prices.perimeter)
        return cut.footprint(problem.prices.area)

    return rule


def _spread(problem: Problem, efforts: Floats) -> Floats:
    return np.repeat(efforts, problem.schedule.periods * problem.mesh.size).reshape(3, -1, problem.mesh.size)


def _tune(
    objective: Objective, rule: _Rule, baseline: float, spend: float, max_area: float | None
) -> tuple[float, Floats]:
    """Sequential quadratic programming in the logarithms of the coverage and of the three efforts."""
    problem, areas, rule = objective.problem, objective.areas, lru_cache(4)(rule)
    active = np.array(problem.maxima) > 0
    most = 1.0
    if max_area is not None and rule(1.0).area > max_area:
        most = _root(lambda coverage: rule(coverage).area - max_area, 1.0)
    least = most * 1e-7

    def cost(coverage: float, intensity: float) -> float:
        """Without a solve, taking half of the people's first infections to be cured."""
        region = rule(coverage)
        running = intensity * problem.schedule.horizon * (active @ problem.prices.running)
        cures = min(intensity, 1) * active[1] * problem.prices.per_cure * problem.start_prevalence
        return region.cost + float((region.share * objective.people) @ (running + cures))

    @lru_cache(1)
    def totals(x: tuple[float, ...]) -> Floats:
        region = rule(float(np.exp(x[0])))
        costs = objective.costs(region.share, to_levels(problem, _spread(problem, np.exp(x[1:]))))
        return np.array([costs.burden, costs.spend + region.cost])

    @lru_cache(1)
    def slopes(x: tuple[float, ...]) -> Floats:
        totals(x)
        coverage, efforts = float(np.exp(x[0])), np.exp(x[1:])
        share = rule(coverage).share
        high = min(coverage * 1.02, most)
        more, less = rule(high), rule(high / 1.04)
        rows = []
        for weight in (0.0, 1.0):
            gradient = objective.gradient(weight)
            by_coverage = (
                gradient.share @ ((more.share - less.share) * areas) + weight * (more.cost - less.cost)
            ) / np.log(1.04)
            by_levels = gradient.levels[:, 0] @ (share * objective.people)
            rows.append(np.r_[by_coverage, by_levels * 2 * np.array(problem.maxima) / efforts**2])
        return np.array([rows[0], rows[1] - rows[0]])

    def start(intensity: float) -> Floats:
        coverage = _root(lambda coverage: cost(coverage, intensity) - spend, most)
        return np.r_[np.log(max(coverage, least)), active * np.log1p(intensity) / 2]

    def worth(x: Floats) -> float:
        burden, spent = totals(tuple(x))
        return float((baseline - burden) * min(spend / max(spent, 1e-300), 1))

    averted, first = max(((worth(x), x) for x in map(start, (1.5, 0.15, 0.5))), key=lambda each: each[0])
    if averted > 1e-9 * baseline:
        bounds = np.array([(np.log(least), np.log(most)), *((0, np.log(HIGHEST) * on) for on in active)])
        found = _constrained_minimum(totals, slopes, first, bounds, np.array([averted, spend]))
        first = found if worth(found) >= averted else first
    coverage = float(np.exp(first[0]))
    if cost(coverage, 0) > spend:
        coverage = _root(lambda coverage: cost(coverage, 0) - spend * (1 - 1e-3), coverage)
    return coverage, np.exp(first[1:])


def _constrained_minimum(
    totals: Callable[..., Floats], slopes: Callable[..., Floats], start: Floats, bounds: Floats, sizes: Floats
) -> Floats:
    """The least first total with the second at most its size.

    The perimeter is ragged in the coverage, so this stops once the steps are too short to matter.
    """
    units, reached = np.array([1, 0.4, 0.4, 0.4]), [start]

    def value(z: Floats) -> Floats:
        if 1e-12 < np.abs(z - reached[-1] / units).max() < 0.004:
            raise StopIteration
        return totals(tuple(z * units)) / sizes

    def slope(z: Floats) -> Floats:
        reached.append(z * units)
        return slopes(tuple(z * units)) * units / sizes[:, None]

    try:
        return (
            units
            * minimize(
                lambda z: value(z)[0],
                start / units,
                jac=lambda z: slope(z)[0],
                method="SLSQP",
                bounds=bounds / units[:, None],
                constraints={"type": "ineq", "fun": lambda z: 1 - value(z)[1], "jac": lambda z: -slope(z)[1]},
                options={"ftol": 3e-4, "maxiter": 20},
            ).x
        )
    except StopIteration:
        return reached[-1]


def _root(function: Callable[[float], float], most: float) -> float:
    """Where a function that mostly rises with the coverage is 0, or the nearer end."""
    if function(most) <= 0:
        return most
    return 0.0 if function(0.0) >= 0 else brentq(function, 0, most, xtol=1e-12, rtol=1e-4)
