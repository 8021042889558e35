"""Three rules that programmes use, each with the coverage and levels that make the most of a given spend."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from levelset.coarse_steps import coarse_step
from levelset.pilot import Pilot
from levelset.sharp import SharpRegions
from levelset.task import Limits, Plan
from malaria_regions.planning.rule_regions import Everywhere, Ranked, Rule
from malaria_regions.planning.rule_timing import TimedTuning, UniformObjective
from malaria_regions.planning.rule_tuning import just_under, largest_coverage, tune
from meshes.mesh import Floats
from spatial.control.budget import spend_exactly
from spatial.control.efforts import to_efforts
from spatial.control.objective import Footprint, Iterate, Objective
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


class _Judge(UniformObjective):
    """Runs rules at the true time step, and keeps the totals of every output."""

    def __init__(self, problem: Problem, spend: float, max_area: float | None, pilot: Pilot | None) -> None:
        super().__init__([problem], 0)
        self._pilot, self._factor = pilot, 1.0
        self._spend, self._max_area = spend, max_area
        self._outputs: dict[tuple[int, bytes], dict[str, float]] = {}

    def outcome(self, rule: Rule, coverage: float, efforts: Floats, closeness: float) -> RuleOutcome:
        """The controls are scaled to the spend. If they take little of it, or cannot take it, the coverage is too."""
        spend = self._spend
        first = self._first(rule.exact(coverage, spend), efforts, closeness)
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

    def _first(self, region: Footprint, efforts: Floats, closeness: float) -> Iterate:
        """The run from which the controls are scaled. A pilot does most of that scaling, which saves runs here.

        After one run here, it is known by what factor the pilot's running costs are off. The next rule starts
        from that factor.
        """
        if not self._pilot or region.cost > (1 - _CHEAP_CONTROLS) * self._spend:
            return self.point(region, efforts, keep=False)
        rehearsal = UniformObjective([self._pilot.problem.for_rules()[0]], 0)
        rough = rehearsal.point(self._pilot.footprint(region), efforts, keep=False)
        wanted = (self._spend - region.cost) * (1 - closeness / 2)
        for _ in range(2):
            rough = spend_exactly(rehearsal, rough, region.cost + wanted * self._factor, closeness / 10)
            point = self.point(region, rough.efforts, keep=False)
            running = point.spend - region.cost
            if running <= 0 or abs(running / wanted - 1) <= closeness / 2:
                break
            self._factor = (rough.spend - region.cost) / running
        return point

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
    rules: dict[str, Rule] = {
        "everywhere": Everywhere(problem, limits),
        "highest_prevalence": Ranked(problem, limits, sharp, prevalence),
        "most_infected": Ranked(problem, limits, sharp, prevalence * problem.population),
    }
    judge = _Judge(problem.for_rules()[0], spend, limits.max_area, pilot)
    exact, coarse = (pilot.problem if pilot else problem).for_rules()
    coarse = coarse or exact.with_step(coarse_step(exact).days)
    tuning = Objective([coarse], trajectory_bytes)

    def as_tuned(rule: Rule) -> Callable[[float], Footprint]:
        return (lambda coverage: pilot.footprint(rule.footprint(coverage))) if pilot else rule.footprint

    controls = judge.controls
    baseline, outcomes, coverages = tuning.baseline(), {}, {}
    for name, rule in rules.items():
        coverages[name], efforts = tune(tuning, as_tuned(rule), baseline, spend, limits.max_area)
        column = controls.by_row(efforts)[:, None]
        outcomes[name] = judge.outcome(rule, coverages[name], column, _CLOSENESS)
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
        timed = judge.outcome(rule, coverage, efforts, _TIMED_CLOSENESS)
        if timed.burden < outcomes[name].burden and timed.spend <= spend:
            outcomes[name] = replace(outcomes[name], timed=timed)
    return outcomes
