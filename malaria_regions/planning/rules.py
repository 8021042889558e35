"""Three rules that programmes use, each with the coverage and levels that make the most of a given spend."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from levelset.coarse_steps import coarse_step
from levelset.cut_cells import people_cost
from levelset.pilot import Pilot
from levelset.sharp import SharpRegions
from levelset.task import Limits, Plan
from malaria_regions.planning.rule_timing import TimedTuning, UniformObjective
from malaria_regions.planning.rule_tuning import just_under, largest_coverage, tune
from meshes.mesh import Floats
from spatial.control.budget import spend_exactly
from spatial.control.efforts import to_efforts
from spatial.control.objective import Footprint, Objective
from spatial.control.sample_average import LocalSample
from spatial.problem import Problem

_CLOSENESS, _TIMED_CLOSENESS = 2e-4, 2e-3  # the shares of its running costs that a rule may leave unspent
# Controls that take under this share of the spend cannot make up for an error in the coverage.
_CHEAP_CONTROLS = 0.05
_UNSPENT = 0.99  # A rule whose controls cannot take it past this share of the spend is widened.
_BEST_TOLERANCE, _TOLERANCE = 1.5e-3, 6e-3  # of the tuning in time: for the best rule, and for the others


@dataclass(frozen=True, eq=False)
class RuleOutcome:
    """What a simple rule achieves.

    `levels` has each control's first level, and `slot_levels` a row for every slot.

    `timed` is the same rule with a level of its own for each slot, if that is any better than constant levels.
    """

    coverage: float
    levels: tuple[float, ...]
    spend: float
    burden: float
    totals: dict[str, float]
    share: Floats
    slot_levels: Floats
    timed: "RuleOutcome | None" = None

    def nodal_levels(self) -> Floats:
        return self.slot_levels * np.ones(len(self.share))


class _Rule(Protocol):
    """A family of regions that grow with the coverage."""

    def footprint(self, coverage: float) -> Footprint:
        """The region for a coverage in [0, 1], to within a triangle at the limits."""

    def exact(self, coverage: float, spend: float) -> Footprint:
        """The same region, which keeps the limits exactly and costs no more than `spend`."""


@dataclass(frozen=True, eq=False)
class _Everywhere:
    """The same share of every place. Of perimeter it pays only what remains of that of `include`."""

    problem: Problem
    limits: Limits

    def footprint(self, coverage: float) -> Footprint:
        include, prices, (lower, upper) = self.limits.include, self.problem.prices, self.limits.share_bounds
        least = include.footprint(prices)
        reachable = (1 - self.limits.exclude.area_share) * include.mesh.node_areas
        area, cost = (1 - coverage) * np.array([least.area, least.cost]) + coverage * np.array(
            [reachable.sum(), reachable @ prices.area + people_cost(include.mesh, upper, prices)]
        )
        return Footprint(lower + coverage * (upper - lower), float(area), float(cost))

    def exact(self, coverage: float, _: float) -> Footprint:
        return self.footprint(coverage)


class _Ranked:
    """Places in falling order of a score. Among equals it goes along the map."""

    def __init__(self, problem: Problem, limits: Limits, sharp: SharpRegions, score: Floats) -> None:
        self._prices = problem.prices
        self._limits = limits
        self._sharp = sharp
        areas = problem.mesh.node_areas
        self._limited = limits.include.pieces or limits.exclude.pieces
        order = np.argsort(-np.round(score / max(score.max(), 1e-300), 9), kind="stable")
        rank = np.empty(len(score))
        rank[order] = np.cumsum(areas[order]) - areas[order] / 2
        self._rank = (rank - rank.min()) / np.ptp(rank) * (1 - 1e-9)

    def footprint(self, coverage: float) -> Footprint:
        return self._sharp.measure(self._level_set(coverage))

    def exact(self, coverage: float, spend: float) -> Footprint:
        if not self._limited:
            return self.footprint(coverage)
        return self._limits.fitted(self._level_set(coverage), self._prices, spend).footprint(self._prices)

    def _level_set(self, coverage: float) -> Floats:
        return self._sharp.start(coverage - self._rank) if self._limited else coverage - self._rank


class _Judge(UniformObjective):
    """Runs rules at the true time step, and keeps the totals of every output."""

    def __init__(self, problem: Problem, spend: float, max_area: float | None) -> None:
        super().__init__([problem], 0)
        self._spend, self._max_area = spend, max_area
        self._outputs: dict[tuple[int, bytes], dict[str, float]] = {}

    def outcome(self, rule: _Rule, coverage: float, efforts: Floats, closeness: float) -> RuleOutcome:
        """The controls are scaled to the spend. If they take little of it, or cannot take it, the coverage is too."""
        spend = self._spend
        first = self.point(rule.exact(coverage, spend), efforts, keep=False)
        point, region = spend_exactly(self, first, spend, closeness), first.footprint
        covered = float(region.share @ self.people)
        if covered and (region.cost > (1 - _CHEAP_CONTROLS) * spend or point.spend < _UNSPENT * spend):
            start = first if first.spend > spend else point
            per_person = (start.spend - region.cost) / covered

            def excess(coverage: float) -> float:
                other = rule.footprint(coverage)
                return other.cost + per_person * float(other.share @ self.people) - spend

            coverage = just_under(excess, largest_coverage(rule.footprint, self._max_area))
            other = self.point(rule.exact(coverage, spend), start.efforts, keep=False)
            other = spend_exactly(self, other, spend, closeness)
            if point.spend > spend or other.burden < point.burden:
                point = other
        levels = self.levels(point.efforts)
        means = np.average(levels, axis=1, weights=self.people) if levels.shape[1] > 1 else levels[:, 0]
        return RuleOutcome(
            coverage=min(point.area / float(self.areas.sum()), 1.0),
            levels=tuple(float(rows[0]) for _, rows in self.controls.split(means)),
            spend=point.spend,
            burden=point.burden,
            totals=self._outputs[hash(point.share.tobytes()), point.efforts.tobytes()],
            share=point.share,
            slot_levels=levels,
        )

    def _totals(self, share: Floats, efforts: Floats, keep: bool) -> tuple[float, float]:
        assert isinstance(self._sample, LocalSample)
        solver, states = self._sample.solvers[0], list[Any]()
        costs = solver.costs(
            share, self._levels_of(efforts), keep=False, observe=lambda _, state: states.append(state)
        )
        outputs = solver.dynamics.tally(states[-1], every_output=True).outputs
        people = self.people * np.array([share, 1 - share])
        self._outputs[hash(share.tobytes()), efforts.tobytes()] = {
            name: float((outputs[name] * people).sum()) for name in self.problem.outputs
        }
        return costs.burden, costs.spend


def apply_rules(
    problem: Problem,
    limits: Limits,
    prevalence: Floats,
    spend: float,
    trajectory_bytes: float,
    plan: Plan | None = None,
    pilot: Pilot | None = None,
) -> dict[str, RuleOutcome]:
    """What each simple rule achieves with `spend`.

    The rules keep the same limits as the plan, and are tuned for the burden by which they are compared.

    Given the `plan`, each is tuned in time as well, starting from the course of the plan's mean levels. Given a
    `pilot`, they are tuned on its mesh; their regions, and the runs that judge them, are still those of the problem's.
    """
    sharp = SharpRegions(problem.mesh, problem.prices, *limits.level_set_bounds)
    rules: dict[str, _Rule] = {
        "everywhere": _Everywhere(problem, limits),
        "highest_prevalence": _Ranked(problem, limits, sharp, prevalence),
        "most_infected": _Ranked(problem, limits, sharp, prevalence * problem.population),
    }
    judge = _Judge(problem.for_rules()[0], spend, limits.max_area)
    exact, coarse = (pilot.problem if pilot else problem).for_rules()
    coarse = coarse or exact.with_step(coarse_step(exact).days)
    tuning = Objective([coarse], trajectory_bytes)

    rehearsal = UniformObjective([exact], 0) if pilot else None

    def judged(rule: _Rule, coverage: float, efforts: Floats, closeness: float) -> RuleOutcome:
        """Scaled to the spend on the pilot first, a rule takes fewer runs of the large mesh."""
        if rehearsal:
            point = rehearsal.point(as_tuned(rule)(coverage), efforts, keep=False)
            point = spend_exactly(rehearsal, point, spend * (1 - 0.45 * closeness), closeness / 10)
            efforts = point.efforts if point.footprint.cost < (1 - _CHEAP_CONTROLS) * spend else efforts
        return judge.outcome(rule, coverage, efforts, closeness)

    def as_tuned(rule: _Rule) -> Callable[[float], Footprint]:
        return (lambda coverage: pilot.footprint(rule.footprint(coverage))) if pilot else rule.footprint

    controls = judge.controls
    baseline, outcomes, coverages = tuning.baseline(), {}, {}
    for name, rule in rules.items():
        coverages[name], efforts = tune(tuning, as_tuned(rule), baseline, spend, limits.max_area)
        column = controls.by_row(efforts)[:, None]
        outcomes[name] = judged(rule, coverages[name], column, _CLOSENESS)
    if plan is None or controls.rows == len(controls) or not plan.share.any():
        return outcomes

    del tuning  # and its trajectory
    timing = UniformObjective([exact.with_step(coarse.schedule.longest_step)], trajectory_bytes)
    course = np.average(plan.levels, axis=1, weights=plan.share * problem.people, keepdims=True)
    course = np.average(
        to_efforts(controls, course * np.ones(problem.mesh.size)),
        axis=1,
        weights=problem.people,
        keepdims=True,
    )
    baseline, best = timing.baseline(), min(outcomes, key=lambda name: outcomes[name].burden)
    for name, rule in rules.items():
        footprint = lru_cache(8)(as_tuned(rule))
        tolerance = _BEST_TOLERANCE if name == best else _TOLERANCE
        most = largest_coverage(footprint, limits.max_area)
        coverage, efforts = TimedTuning(timing, footprint, most, baseline, spend, tolerance).run(
            coverages[name], course
        )
        timed = judged(rule, coverage, efforts, _TIMED_CLOSENESS)
        if timed.burden < outcomes[name].burden and timed.spend <= spend:
            outcomes[name] = replace(outcomes[name], timed=timed)
    return outcomes
