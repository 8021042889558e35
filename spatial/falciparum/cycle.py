"""From the steady fit to the yearly cycle, under seasons and today's rounds, that has the same mean prevalence.

After each year the slow immunity jumps to where it is heading, and the emergence and the other states are scaled as
the steady state would have to be to move the year's mean onto the target. A place's error is charged to the places
that its mosquitoes come from: land with few people cannot mend its own, and its emergence would grow without end.
"""

import math
from dataclasses import replace

import numpy as np

from meshes.mesh import Floats
from ode_models.falciparum import text
from ode_models.falciparum.steady import HIGHEST_PREVALENCE, exposure_for, steady_people
from spatial.falciparum.exposure import TINY, Exposure, ratio
from spatial.falciparum.problem import FalciparumProblem
from spatial.generated.machine import OUTSIDE
from spatial.schedule import YEAR, Schedule

_LEAST_YEARS, _STEERED_YEARS, _MOST_YEARS = 8, 25, 50
_SETTLED = 1.5e-3  # The cycle is found when a year changes the map by less than this share.
_LONGEST_MOVE = math.log(1000)  # of the exposure in one year
# The most emergence, over the steady fit's. No number of mosquitoes infects people in a dry season.
_MOST_GAIN = 3000

States = dict[str, Floats]


def find_cycle(
    problem: FalciparumProblem, exposure: Exposure, steady: States
) -> tuple[FalciparumProblem, Floats, Floats, bool]:
    """The problem at the cycle's start, its mean prevalence, a year's cases, and whether the cycle repeats.

    Where the map cannot be reached, the last years run without steering, so that the start still lies on a cycle.
    """
    steering, people, areas = _Steering(problem, exposure, steady), problem.people, problem.mesh.node_areas
    year = replace(problem.as_today(), schedule=Schedule(YEAR, 1, problem.schedule.step))
    last_mean, last_cases = steady["prevalence"], 0 * people
    for turn in range(_MOST_YEARS + 1):
        states, mean, cases = _run_a_year(year)
        settled = (
            _change(last_mean, mean, people) <= _SETTLED
            and max(_change(last_cases, cases, areas), _change(year.start["Y"], states["Y"], people))
            <= 2 * _SETTLED
        )
        if (settled and turn >= _LEAST_YEARS) or turn == _MOST_YEARS:
            break
        last_mean, last_cases = mean, cases
        for group, age in text.AGES.items():
            before = year.start[name := f"X_{group}"]
            states[name] = np.maximum(before + (states[name] - before) / -math.expm1(-1 / age.memory), 0)
        if turn < _STEERED_YEARS:
            year = steering.next_year(year, states, mean, first=not turn)
        else:
            year = replace(year, start=states)
    return replace(problem, start=year.start, values=year.values), mean, cases, settled


def _change(before: Floats | float, after: Floats, weights: Floats) -> float:
    return float(weights @ np.abs(after - before) / max(weights @ after, TINY))


class _Steering:
    """The steady fit, as a guide to how the cycle answers a change of emergence."""

    def __init__(self, problem: FalciparumProblem, exposure: Exposure, steady: States) -> None:
        self._problem, self._exposure, self._prevalence = problem, exposure, steady["prevalence"]
        self._wanted = self._own(self._steady_at(self._prevalence)["E"])
        self._highest = _MOST_GAIN * np.asarray(problem.values["emergence"])

    def next_year(
        self, year: FalciparumProblem, states: States, mean: Floats, *, first: bool
    ) -> FalciparumProblem:
        """`year` has been run, and has ended in `states`, with this `mean` prevalence."""
        exposure, reached, emergence = self._exposure, self._steady_at(mean), year.values["emergence"]
        (source,) = self._problem.at_start(["source"], {"emergence": emergence})
        bites = exposure.bites(density := exposure.mosquitoes.steady(source))
        more = np.minimum(
            self._more_source(bites, reached["E"]), ratio(self._highest, np.asarray(emergence), 1.0)
        )
        denser = exposure.mosquitoes.steady(more * source, more * density)
        aim = self._aim(reached, ratio(exposure.bites(denser), bites, 1.0))
        factor = more * self._infecting(reached["Y"], aim["Y"])
        if not first:
            factor *= np.sqrt(self._infecting(np.asarray(year.start["Y"]), states["Y"]))

        start = states | {"Z": states["Z"] * ratio(denser, density, 1.0)}
        for name in aim.keys() & states.keys():
            scaled = states[name] * ratio(aim[name], reached[name], 1.0)
            start[name] = np.minimum(scaled, 1) if name.startswith("x") else scaled
        emergence = np.minimum(emergence * np.clip(factor, 0.1, 10), self._highest)
        return replace(year, start=start).with_values(emergence=emergence)

    def _more_source(self, bites: Floats, reached: Floats) -> Floats:
        """The factor by which each node's source of mosquitoes should grow.

        It is the geometric mean of wanted over reached exposure, among the people whom that node's mosquitoes bite.
        """
        short = np.log(np.maximum(ratio(self._wanted, self._own(reached), 1.0), TINY))
        weights, back = self._problem.population * ratio(self._prevalence, bites), self._exposure.back
        positive = np.clip(short, -_LONGEST_MOVE, _LONGEST_MOVE) + _LONGEST_MOVE
        mean = ratio(back(weights * positive), back(weights), _LONGEST_MOVE) - _LONGEST_MOVE
        return np.exp(np.clip(mean, -_LONGEST_MOVE, _LONGEST_MOVE))

    def _aim(self, reached: States, factor: Floats) -> States:
        """The people's steady state if the bites that are not imported grew by `factor`."""
        bites = reached["E"] + (factor - 1) * self._own(reached["E"])
        return steady_people(bites, self._problem.treated) | {"E": bites}

    def _steady_at(self, prevalence: Floats) -> States:
        bites = exposure_for(np.clip(prevalence, 0, HIGHEST_PREVALENCE), self._problem.treated)
        return steady_people(bites, self._problem.treated) | {"E": bites}

    def _own(self, bites: Floats) -> Floats:
        """The bites that are not imported. They are kept positive where imported ones alone exceed the year's mean."""
        return np.maximum(bites - self._problem.values["imported"], 0.05 * bites)

    def _infecting(self, above: Floats, below: Floats) -> Floats:
        """The ratio of two maps of people's infectiousness, as the mosquitoes at each node meet it."""
        met = [self._problem.at_start(["source"], {"Y": each})[0] for each in (above, below)]
        return np.where(met[0] > TINY, ratio(met[0], met[1], 1.0), 1.0)


def _run_a_year(year: FalciparumProblem) -> tuple[States, Floats, Floats]:
    """The states at its end, the mean prevalence and the cases."""
    dynamics = year.dynamics()
    state = dynamics.begin(np.zeros(year.mesh.size), year.no_levels(), both_groups=False)
    dynamics.forward(0, state, None)
    states = {name: np.maximum(np.atleast_2d(each)[-1], 0) for name, each in dynamics.states(state).items()}
    return states, dynamics.integral("prevalence")[OUTSIDE] / YEAR, dynamics.integral("cases")[OUTSIDE]
