"""The seam between a model and the solver.

A node that the region's edge cuts has two groups of people: the `share` inside, under the controls, and the rest. A
model advances both groups at every node, also where the share is 0 or 1. That is what tells the search how much a place
would gain by joining the region (the topological derivative).
"""

from dataclasses import dataclass
from typing import Any, Protocol

from meshes.errors import InputError
from meshes.mesh import Floats


class DivergenceError(InputError):
    """A run has become infinite or lost its value, through its equations or through too long a step."""


@dataclass(frozen=True, eq=False)
class Tally:
    """Integrals from day 0, per person. `spend` has a row for each control, and is per person inside.

    The others have two rows, for the people inside and outside. `final` is the cost of ending in the present state.
    """

    illness: Floats
    final: Floats
    spend: Floats
    outputs: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """What a backward run adds up: the derivatives of illness + `spend_weight` * spend.

    `levels` is per person inside. `share` is per person, and holds only the effects through the state.
    """

    spend_weight: float
    levels: Floats
    share: Floats


class Dynamics(Protocol):
    """A model's time steps, a period at a time. A state is whatever the model likes, if it has `copy()`."""

    @property
    def period_bytes(self) -> int:
        """The size of a period's trajectory."""

    def new_trajectory(self) -> Floats:
        """Room for what `backward` needs of one period."""

    def begin(self, share: Floats, levels: Floats, *, both_groups: bool = True) -> Any:
        """Take up a plan, set the tally to 0, and return the state on day 0.

        Without `both_groups`, a group that has no people at a node may be given the other group's values there, which
        is quicker. No adjoint can then follow.
        """

    def forward(self, period: int, state: Any, trajectory: Floats | None, *, again: bool = False) -> None:
        """Advance the state in place. A period that is run `again`, for its trajectory, is not tallied."""

    def tally(self, state: Any, *, every_output: bool = False) -> Tally:
        """The integrals up to this state. Without `every_output`, only the first output need be there."""

    def last_adjoint(self) -> Any:
        """The adjoint state at the horizon."""

    def backward(self, period: int, adjoint: Any, trajectory: Floats, sums: Sensitivities) -> None:
        """Take the adjoint back to the period's start, in place, and add to `sums`."""

    def fields(self, state: Any) -> dict[str, Floats]:
        """The state by name. A field that differs between the two groups has a row for each."""

    def adjoint_fields(self, adjoint: Any) -> dict[str, Floats]:
        """Likewise for the adjoint: what one more unit of each state would cost."""
