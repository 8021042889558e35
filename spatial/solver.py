"""The cost of a plan, and its exact gradient from the discrete adjoint, for any model.

A plan is here a `share` of each node's people who live in the region, and `levels` of shape (rows, nodes).
What the region itself costs depends on its geometry, and is left to the caller.
"""

import gc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshes.mesh import Floats
from spatial.compiled.threads import Pacer
from spatial.dynamics import Sensitivities
from spatial.problem import Problem

DEFAULT_TRAJECTORY_BYTES = 1.9e9
_LARGE_BYTES = 1e8  # of a trajectory that is worth a collection of garbage

Watcher = Callable[[int, Any], None]  # of a period's number and a state


@dataclass(frozen=True)
class Costs:
    """`spends` has an entry for each control, and `lead` is the total of the model's first output."""

    illness: float
    final: float
    spends: tuple[float, ...]
    lead: float

    @property
    def burden(self) -> float:
        return self.illness + self.final

    @property
    def spend(self) -> float:
        return sum(self.spends, 0.0)

    @staticmethod
    def mean(costs: list["Costs"]) -> "Costs":
        rows = [(each.illness, each.final, each.lead, *each.spends) for each in costs]
        illness, final, lead, *spends = np.mean(rows, axis=0).tolist()
        return Costs(illness, final, tuple(spends), lead)


@dataclass(frozen=True, eq=False)
class Gradient:
    """Derivatives of burden + spend_weight * spend.

    `share` is per km2 that joins the region. `levels` is per person in the region, so it also says what the levels
    ought to be where the share is 0. `outlay` is what the controls cost per km2, at the present levels and state.
    """

    share: Floats
    levels: Floats
    outlay: Floats


class Solver:
    """`costs` runs forward; `gradient` then runs the same plan backward.

    The trajectory is kept for as many of the last periods as fit in `trajectory_bytes`. The earlier ones are run again
    from a checkpoint at their start when the adjoint gets there.
    """

    def __init__(self, problem: Problem, trajectory_bytes: float = DEFAULT_TRAJECTORY_BYTES) -> None:
        self.problem, self.dynamics, periods = problem, problem.dynamics(), problem.schedule.periods
        kept = int(np.clip(trajectory_bytes // max(self.dynamics.period_bytes, 1), 1, periods))
        self._first_kept = periods - kept
        if kept > 1 and kept * self.dynamics.period_bytes > _LARGE_BYTES:
            gc.collect()  # Cycles, such as those of SciPy's root finders, keep earlier trajectories alive.
        self._trajectories = [self.dynamics.new_trajectory() for _ in range(kept)]
        self._checkpoints: list[Any] = []
        self._forward, self._backward = Pacer(), Pacer()

    def costs(
        self, share: Floats, levels: Floats, *, keep: bool = True, observe: Watcher | None = None
    ) -> Costs:
        """Run a plan forward, and return what it costs.

        Without `keep` it is faster, and no gradient can follow. `levels` must stay as it is until `gradient`.
        `observe` sees the state at the end of each period.
        """
        problem, dynamics = self.problem, self.dynamics
        state = dynamics.begin(share, levels, both_groups=keep)
        self._checkpoints, self._plan = [], (share, levels) if keep else None
        for period in range(problem.schedule.periods):
            trajectory = None
            if keep and period < self._first_kept:
                self._checkpoints.append(state.copy())
            elif keep:
                trajectory = self._trajectories[period - self._first_kept]
            with self._forward.turn():
                dynamics.forward(period, state, trajectory)
            if observe:
                observe(period, state)

        tally, people = dynamics.tally(state), problem.people * np.array([share, 1 - share])
        self._burden_of_joining = tally.illness[0] + tally.final[0] - tally.illness[1] - tally.final[1]
        self._outlay = problem.population * tally.spend.sum(axis=0)
        return Costs(
            illness=float((tally.illness * people).sum()),
            final=float((tally.final * people).sum()),
            spends=tuple((tally.spend * people[0]).sum(axis=1).tolist()),
            lead=float((tally.outputs[problem.outputs[0]] * people).sum()),
        )

    def gradient(self, spend_weight: float = 1.0, observe: Watcher | None = None) -> Gradient:
        """The gradient at the plan last given to `costs`. `observe` sees the adjoint at the start of each period."""
        assert self._plan is not None, "call costs() first"
        if len(self._checkpoints) < self._first_kept:  # An earlier gradient used them up.
            self.costs(*self._plan)
        problem, dynamics, adjoint = self.problem, self.dynamics, self.dynamics.last_adjoint()
        sums = Sensitivities(spend_weight, np.zeros(self._plan[1].shape), self._burden_of_joining.copy())
        for period in reversed(range(problem.schedule.periods)):
            trajectory = self._trajectories[max(period - self._first_kept, 0)]
            if period < self._first_kept:
                dynamics.forward(period, self._checkpoints.pop(), trajectory, again=True)
            with self._backward.turn():
                dynamics.backward(period, adjoint, trajectory, sums)
            if observe:
                observe(period, adjoint)
        return Gradient(
            problem.population * sums.share + spend_weight * self._outlay, sums.levels, self._outlay
        )
