"""Time steps of the controlled system over one period, forward and backward.

The scheme is Strang's splitting: people for half a step, mosquitoes for a whole one, people again. Two half steps of
the people that meet are taken as one, so a period of m steps has m + 1 stages. The running cost is taken at the
middle of each step. The scheme is of second order, keeps 0 <= u1 and 0 <= u2 <= C at any step, and applies the
kernel once a step.
"""

from dataclasses import dataclass

import numpy as np

from meshes.mesh import Floats
from spatial import reactions
from spatial.diffusion import Diffusion
from spatial.problem import Problem
from spatial.running_cost import NonlinearCosts

_NOT_SAVED = np.empty((4, 0), np.float32)


@dataclass(frozen=True)
class State:
    """Infectious mosquitoes per km2, and prevalence inside and outside the region; or the adjoints of these."""

    mosquitoes: Floats
    inside: Floats
    outside: Floats

    def copy(self) -> "State":
        return State(self.mosquitoes.copy(), self.inside.copy(), self.outside.copy())


class Stepper:
    """Call `begin` with a period's controls, then `forward` or `backward`. Both update their state in place."""

    def __init__(self, problem: Problem, step: float) -> None:
        self._problem, self._step = problem, step
        self._diffuse = Diffusion(problem.mesh, problem.diffusion * step, problem.population)
        self._response = reactions.response_numbers(problem.response)
        self.nonlinear = NonlinearCosts(problem)
        (
            self._infected,
            self._born,
            self._departing,
            self._diffused,
            self._survival,
            self._births,
            self._decay,
        ) = (np.zeros(problem.mesh.size) for _ in range(7))

    def begin(self, share: Floats, levels: Floats) -> None:
        self._share, (spraying, self._treatment, self._nets) = share, levels
        problem, decay, half = self._problem, self._decay, self._step / 2
        np.multiply(share, spraying, out=decay)
        decay += problem.mortality
        decay *= -half
        np.expm1(decay, out=self._births)
        np.add(self._births, 1, out=self._survival)
        self._births /= decay
        self._births *= problem.transmission
        self._births *= half

    def forward(
        self, state: State, seasons: Floats, days: tuple[Floats, Floats], saved: Floats | None = None
    ) -> None:
        """A step per entry of `seasons`. Adds prevalence's integrals to `days`, and fills `saved` for the adjoint."""
        size, steps = self._problem.mesh.size, len(seasons)
        for stage in range(steps + 1):
            slot = _NOT_SAVED if saved is None else saved[stage]
            reactions.advance_people(
                size, *self._stage(stage, steps), self._response, *self._nodal(), self._diffused, self._born,
                state.mosquitoes, state.inside, state.outside, *days, self._infected, slot,
            )  # fmt: skip
            if stage < steps:
                self.nonlinear.add(self._step, self._treatment, state.inside, state.outside)
                self._problem.kernel.apply(self._infected, self._born)
                reactions.breed(
                    size,
                    seasons[stage],
                    self._births,
                    self._survival,
                    state.mosquitoes,
                    self._born,
                    self._departing,
                    slot,
                )
                self._diffuse(self._departing, self._diffused)

    def backward(
        self,
        adjoint: State,
        seasons: Floats,
        saved: Floats,
        spend_weight: float,
        by_levels: Floats,
        by_share: Floats,
    ) -> None:
        """Adds the effects through the state to `by_share` and to `by_levels`, whose first row is for mortality."""
        size, steps, prices, half = (
            self._problem.mesh.size,
            len(seasons),
            self._problem.prices,
            self._step / 2,
        )
        # d log(births) / d mortality. The series spares the difference of two large numbers.
        decay = self._decay
        birth_slope = -half * np.where(
            decay > -1e-3, 1 / 2 + decay / 12, self._survival / np.expm1(decay) - 1 / decay
        )
        weighted, onward = self._born, self._infected
        for stage in range(steps, -1, -1):
            if stage < steps:
                self._diffuse(self._departing, self._diffused)
                reactions.reverse_breed(
                    size, seasons[stage], self._births, adjoint.mosquitoes, self._diffused, weighted
                )
                self._problem.kernel.transpose(weighted, onward)
                self.nonlinear.reverse(
                    self._step,
                    spend_weight,
                    self._treatment,
                    saved[stage],
                    adjoint.inside,
                    adjoint.outside,
                    by_levels[1],
                )
            reactions.reverse_people(
                size, *self._stage(stage, steps), half, self._response, prices.illness, spend_weight * prices.per_cure,
                *self._nodal(), birth_slope, saved[stage], self._diffused, onward,
                adjoint.mosquitoes, adjoint.inside, adjoint.outside, self._departing, *by_levels, by_share,
            )  # fmt: skip

    def _stage(self, stage: int, steps: int) -> tuple[float, float, bool]:
        """The people's span, the days that the result counts for, and whether mosquitoes arrive from a step."""
        return (
            self._step if 0 < stage < steps else self._step / 2,
            self._step if stage < steps else 0.0,
            stage > 0,
        )

    def _nodal(self) -> tuple[Floats, ...]:
        return self._problem.population, self._share, self._treatment, self._nets, self._survival
