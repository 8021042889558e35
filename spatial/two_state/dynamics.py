"""The paper's model behind the solver's seam: its hand-written steps, with the costs that go with them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meshes.mesh import Floats
from spatial.compiled.threads import shared_loop
from spatial.control.cost_curves import hyperbola, hyperbola_slope
from spatial.dynamics import Sensitivities, Tally
from spatial.schedule import Schedule
from spatial.two_state.stepper import State, Stepper

if TYPE_CHECKING:
    from spatial.two_state.problem import TwoStateProblem


def period_bytes(schedule: Schedule, nodes: int, rows: int = 4) -> int:
    """The memory that the adjoint needs to run back through one period: single-precision `rows` for each stage."""
    return (schedule.steps_per_period + 1) * 4 * rows * nodes


class TwoStateDynamics:
    """The `Dynamics` of the paper's model. Its state, and its adjoint, is a `State`."""

    def __init__(self, problem: "TwoStateProblem") -> None:
        self._problem, schedule, self._size = problem, problem.schedule, problem.mesh.size
        self._stepper = Stepper(problem, schedule.step)
        days = np.linspace(0, schedule.horizon, schedule.steps + 1)
        seasons = problem.season.means(days) if problem.season else np.ones(schedule.steps)
        self._seasons = seasons.reshape(schedule.periods, -1)
        self._days_inside = np.zeros((schedule.periods, self._size))
        self._running = np.array(problem.prices.running) * schedule.period
        self._maxima = np.array(problem.maxima, float)
        self._rows = 5 if problem.travel else 4
        self.period_bytes = period_bytes(schedule, self._size, self._rows)

    def new_trajectory(self) -> Floats:
        return np.empty((self._problem.schedule.steps_per_period + 1, self._rows, self._size), np.float32)

    def begin(self, share: Floats, levels: Floats, *, both_groups: bool = True) -> State:
        problem, size = self._problem, self._size
        self._share, self._levels, self._done = share, levels.reshape(3, -1, size), 0
        self._days_outside = np.zeros(size)
        self._nonlinear = np.zeros((2, size))
        self._spend = np.zeros((3, size))
        return State(problem.start_mosquitoes, problem.start_prevalence, problem.start_prevalence).copy()

    def forward(self, period: int, state: State, trajectory: Floats | None, *, again: bool = False) -> None:
        stepper, size, seasons = self._stepper, self._size, self._seasons[period]
        stepper.begin(self._share, self._levels[:, period])
        if again:
            stepper.forward(state, seasons, (np.zeros(size), np.zeros(size)), trajectory)
            return
        days, per_cure = self._days_inside[period], float(self._problem.prices.per_cure)
        days[:] = stepper.nonlinear.sums[:] = 0
        stepper.forward(state, seasons, (days, self._days_outside), trajectory)
        _add_spend(size, self._running, self._maxima, per_cure, self._levels, period, days, self._spend)
        if stepper.nonlinear.active:
            self._nonlinear += stepper.nonlinear.sums[:2]
            self._spend[1] += stepper.nonlinear.sums[2]
        self._done = period + 1

    def tally(self, state: State, *, every_output: bool = False) -> Tally:
        problem, by_period = self._problem, self._days_inside[: self._done]
        days = np.array([by_period.sum(axis=0), self._days_outside])
        now = np.array([state.inside, state.outside])
        outputs = {"infected_days": days}
        # Those newly infected are the rise in the infected, plus those who recovered or were cured.
        if every_output:
            outputs["infections"] = now - problem.start_prevalence + problem.response.recovery * days
            outputs["infections"][0] += np.einsum("pn,pn->n", self._levels[1, : self._done], by_period)
        illness = self._nonlinear + problem.prices.illness * days
        return Tally(illness, problem.prices.final * now, self._spend.copy(), outputs)

    def last_adjoint(self) -> State:
        return State(np.zeros(self._size), *np.full((2, self._size), float(self._problem.prices.final)))

    def backward(self, period: int, adjoint: State, trajectory: Floats, sums: Sensitivities) -> None:
        problem, weight, by_levels = self._problem, sums.spend_weight, sums.levels.reshape(self._levels.shape)
        self._stepper.begin(self._share, self._levels[:, period])
        self._stepper.backward(
            adjoint, self._seasons[period], trajectory, weight, by_levels[:, period], sums.share
        )
        _reverse_spend(
            self._size, weight * self._running, self._maxima, weight * problem.prices.per_cure, self._levels, period,
            self._days_inside[period], problem.population, by_levels, sums.share,
        )  # fmt: skip

    def fields(self, state: State) -> dict[str, Floats]:
        return {"prevalence": np.array([state.inside, state.outside]), "mosquitoes": state.mosquitoes}

    def adjoint_fields(self, adjoint: State) -> dict[str, Floats]:
        return {
            "adjoint_mosquitoes": adjoint.mosquitoes,
            "adjoint_people": np.array([adjoint.inside, adjoint.outside]),
        }


@shared_loop
def _add_spend(
    start: int,
    stop: int,
    running: Any,
    maxima: Any,
    per_cure: float,
    levels: Any,
    period: int,
    days: Any,
    spend: Any,
) -> None:
    """Z(g) = cost g / (max - g) for each control, and the cures."""
    nodes = range(np.uint64(start), np.uint64(stop))
    for control in range(3):
        level, total, cost, top = levels[control, period], spend[control], running[control], maxima[control]
        if cost * top > 0:
            for i in nodes:
                total[i] += hyperbola(cost, level[i], top)
    for i in nodes:
        spend[1, i] += per_cure * levels[1, period, i] * days[i]


@shared_loop
def _reverse_spend(
    start: int, stop: int, running: Any, maxima: Any, per_cure: float, levels: Any, period: int, days: Any,
    population: Any, by_levels: Any, by_share: Any,
) -> None:  # fmt: skip
    """The derivatives of `_add_spend`. It also passes the derivative in mortality on to spraying and the share."""
    nodes = range(np.uint64(start), np.uint64(stop))
    for i in nodes:
        by_levels[0, period, i] /= population[i]
        by_share[i] += levels[0, period, i] * by_levels[0, period, i]
        by_levels[1, period, i] += per_cure * days[i]
    for control in range(3):
        level, total, cost, top = (
            levels[control, period],
            by_levels[control, period],
            running[control],
            maxima[control],
        )
        if cost * top > 0:
            for i in nodes:
                total[i] += hyperbola_slope(cost, level[i], top)
