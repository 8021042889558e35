"""A stated model on a map, with its numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from meshes.mesh import Floats
from ode_models.statement.evaluation import evaluate
from ode_models.statement.model import Model
from spatial.control.controls import Control, Controls
from spatial.control.cost_curves import CostCurve, Hyperbola
from spatial.generated.dynamics import GeneratedDynamics
from spatial.generated.machine import Coupling
from spatial.generated.program import Program, program_for
from spatial.generated.signals import Existing
from spatial.generated.structure import Structure, structure_of
from spatial.problem import Problem

_ONE = np.ones(1)
# A cost that is this many times as high at the maximum as at half of it counts as infinite there.
_POLE = 1e6


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedProblem(Problem):
    """A problem whose dynamics are generated from an `ode_models.Model`.

    `values` has every parameter, as a number or at the nodes, and `start` every state. `names` gives the name of each
    state's field in a result, where that is not its own.
    """

    model: Model
    values: Mapping[str, Floats | float]
    start: Mapping[str, Floats | float]
    maxima: Mapping[str, float]
    accurate_step: float = 5.0
    names: Mapping[str, str] = field(default_factory=dict)
    charging: bool = True  # the costs that the controls' curves give exactly

    single_precision: ClassVar[bool] = False  # of the adjoint. A user's states may be far too small for it.
    may_vary: ClassVar[tuple[str, ...]] = ()  # the parameters that `varying` may name
    often_zero: ClassVar[tuple[str, ...]] = ()  # parameters for whose being 0 a shorter step is compiled

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.model)

    @cached_property
    def program(self) -> Program:
        fields = [name for name, value in self.constants.items() if np.ndim(value)]
        zeros = tuple(name for name in self.often_zero if not np.any(self.constants[name]))
        return program_for(self.structure, self.travel is not None, tuple(fields), self.may_vary, zeros)

    @cached_property
    def constants(self) -> dict[str, Floats | float]:
        """The parameters, and the results of the operators that act on them alone."""
        steady, stated = self.structure.steady_operators, self.structure.stated
        results = evaluate(stated, steady, {**self.values, "": self.population}, self._operators_by_name)
        return {name: self.values[name] for name in stated.parameters} | dict(
            zip(steady, results, strict=True)
        )

    @cached_property
    def first_values(self) -> dict[str, Floats | float]:
        """The states on day 0, and the operators' results there."""
        operators = list(self.structure.stated.operators)
        return dict(self.start) | dict(zip(operators, self.at_start(operators), strict=True))

    @np.errstate(all="ignore")
    def at_start(self, formulas: list[Any], changes: Mapping[str, Any] = {}) -> list[Floats]:
        """Formulas or definitions at each node on day 0, with no control but for `changes`."""
        stated = self.structure.stated
        idle = dict.fromkeys((*stated.controls, *stated.lasting), 0.0)
        given = {"": self.population, **self.values, **self.start, **idle, **changes}
        return [*evaluate(stated, formulas, given, self._operators_by_name)]

    @np.errstate(all="ignore")
    def spend_at_start(self, control: str, level: float) -> Floats:
        """What this control alone costs at this level on day 0, per km2 and day."""
        terms = [term.formula for term in self.structure.cost[1] if control in term.controls]
        idle, busy = (sum(self.at_start(terms, {control: each}), 0 * self.population) for each in (0, level))
        return busy - idle

    @cached_property
    def controls(self) -> Controls:
        return Controls(
            tuple(self._control(name, self.maxima[name]) for name in self.structure.stated.controls)
        )

    @property
    def existing(self) -> Mapping[str, Existing]:
        """The rounds that are held with or without a plan."""
        return {}

    @property
    def varying(self) -> Mapping[str, tuple[Floats, Floats]]:
        """The parameters that vary in time, each as weights (steps, maps) and maps (maps, nodes)."""
        return {}

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for name in self.structure.outputs if name not in self.structure.indicators)

    @property
    def natural_step(self) -> float:
        return self.accurate_step

    @cached_property
    def need(self) -> Floats:
        (burden,) = self.at_start([self.structure.stated.burden])
        return np.maximum(burden, 0) / self.population

    def dynamics(self) -> GeneratedDynamics:
        return GeneratedDynamics(self)

    def without_running_costs(self) -> Self:
        return replace(self, charging=False)

    def fields_of(self, states: dict[str, Floats]) -> dict[str, Floats]:
        return {self.names.get(name, name): values for name, values in states.items()}

    def adjoint_fields_of(self, adjoints: dict[str, Floats]) -> dict[str, Floats]:
        return {f"adjoint_{name}": values for name, values in adjoints.items()}

    def couple(self, coupling: Coupling, values: Floats, out: Floats, *, transposed: bool = False) -> None:
        """out = the operator, or its adjoint, on the values. It makes only calls that `repeat` can record."""
        if coupling.operator == "diffusion":
            self.diffusion_by(float(self.values[coupling.rate]) * coupling.part * self.schedule.step)(
                values, out
            )
        elif coupling.operator == "kernel" and transposed:
            self.kernel.transpose_weighted(values, self.mesh.node_areas, _ONE, out)
        elif coupling.operator == "kernel":
            self.kernel.apply_into(values, out)
        else:
            assert self.travel
            (self.travel.away if (coupling.operator == "travel") != transposed else self.travel.present)(
                values, out
            )

    @property
    def _operators_by_name(self) -> dict[str, Callable[[Any], Any]]:
        travel = {"travel": self.travel.apply, "present": self.travel.transpose} if self.travel else {}
        return {"kernel": self.kernel.apply, **travel}

    def _control(self, name: str, top: float) -> Control:
        """A control with a cost curve that is fitted to the statement's cost at a quarter, half and all of `top`.

        The curve only guides the search. What is charged is the statement's own cost.
        """
        quarter, half, full = (self.spend_at_start(name, part * top) for part in (0.25, 0.5, 1))
        with np.errstate(all="ignore"):
            low, middle, high = (self.mesh.node_areas @ each for each in (quarter, half, full))
        curve: CostCurve = CostCurve(float(np.clip(np.log2(middle / low), 1, 4)) if middle > low > 0 else 1.0)
        if top and not abs(high) <= _POLE * abs(middle):
            curve = Hyperbola(top=top)
        per_person = np.maximum(np.nan_to_num(half), 0) * self.schedule.period / self.population
        return Control(
            name, top, self.schedule.periods, curve, per_person / (curve.cost(top / 2) or 1), exact=False
        )
