"""A stated model behind the solver's seam: its generated passes, run with the operators between them."""

from typing import TYPE_CHECKING

import numpy as np

from meshes.mesh import Floats
from spatial.compiled.simd import aligned
from spatial.compiled.threads import repeat
from spatial.dynamics import DivergenceError, Sensitivities, Tally
from spatial.generated.lanes import BLOCK, ONE_GROUP_FROM, SPEND_WEIGHT
from spatial.generated.machine import INSIDE, OUTSIDE, Coupling
from spatial.generated.recording import SHARE
from spatial.generated.scheme import NOW
from spatial.generated.signals import Signals, blend, tick
from spatial.generated.source import load

if TYPE_CHECKING:
    from spatial.generated.problem import StatedProblem

# The people inside affect the cost only in proportion to their share, and so do their adjoints. At a share of 0 those
# would vanish, and with them the test of whether a place should join. So the share is never taken as less than this,
# and the derivatives in the levels are divided by it.
_LEAST_SHARE = 2.0**-40
_WHOLE = 1 - 1e-14  # Districts' shares of a node add up to 1 only so nearly.


class GeneratedDynamics:
    """A `Dynamics`. Its state, and its adjoint, is the array of all the program's values."""

    def __init__(self, problem: "StatedProblem") -> None:
        self._problem, self._program, self._size = problem, problem.program, problem.mesh.size
        program, schedule = self._program, problem.schedule
        self._loops = load(program, problem.single_precision)
        # An odd number of blocks, so that the rows fall in different sets of the cache.
        self._stride = (-(-self._size // BLOCK) | 1) * BLOCK
        self._type = np.float32 if problem.single_precision else np.float64
        self.period_bytes = (
            schedule.steps_per_period * program.saved_rows * self._stride * self._type().itemsize
        )

        constants = problem.constants
        self._numbers = np.array(
            [schedule.step, 0, np.inf, *(constants[name] for name in program.numbers)], float
        )
        self._fields = self._rows(len(program.fields) + len(program.steady.writes))
        for name, row in program.fields.items():
            self._fields[row, : self._size] = constants[name]
        self._start = self._rows(len(program.values))
        for key in program.kept:
            self._start[program.values[key], : self._size] = problem.first_values[key[1]]
        self._inputs, self._by_inputs = self._rows(len(program.inputs)), self._rows(len(program.inputs))
        self._values, self._sums = self._rows(len(program.values)), self._rows(len(program.sums))
        self._nothing_saved = np.empty((0, 0), self._type)
        self._loops.forward(
            self._size, len(program.forward), np.zeros(2), self._numbers, self._fields, self._inputs, self._values,
            self._sums, self._nothing_saved,
        )  # fmt: skip
        self._signals = Signals(
            problem.structure.stated, program.inputs, problem.controls, problem.existing, schedule, self._size
        )
        self._varying = [
            (weights, maps, self._fields[program.fields[name]])
            for name, (weights, maps) in problem.varying.items()
        ]

    def new_trajectory(self) -> Floats:
        shape = self._problem.schedule.steps_per_period, self._program.saved_rows * self._stride
        return np.empty(shape, self._type)

    def begin(self, share: Floats, levels: Floats, *, both_groups: bool = True) -> Floats:
        if one_group := not both_groups and bool(self._program.one_group):
            # People who are all outside fare as they would inside, with no control.
            share, levels = np.where(share > 0, share, 1), levels * (share > 0)
        self._numbers[ONE_GROUP_FROM] = _WHOLE if one_group else np.inf
        self._levels, self._done = np.ascontiguousarray(levels, float), 0
        self._share = self._inputs[self._program.inputs[SHARE], : self._size]
        np.maximum(share, _LEAST_SHARE, out=self._share)
        self._values[:], self._sums[:] = self._start, 0
        return self._values

    def forward(self, period: int, state: Floats, trajectory: Floats | None, *, again: bool = False) -> None:
        steps = self._problem.schedule.steps_per_period
        clock = np.array([period * steps, period * steps], float)
        saved = self._nothing_saved if trajectory is None else trajectory
        arrays = (
            clock,
            self._numbers,
            self._fields,
            self._inputs,
            state,
            self._sums.copy() if again else self._sums,
            saved,
        )

        def step() -> None:
            self._prepare(clock)
            for item in self._program.order:
                if isinstance(item, Coupling):
                    self._problem.couple(item, *self._ends(item, state))
                else:
                    self._loops.forward(self._size, item, *arrays)
            tick(1, 1, clock)

        repeat(steps, step)
        if not again:
            self._done = period + 1
            self._require_finite(state, period)

    def backward(self, period: int, adjoint: Floats, trajectory: Floats, sums: Sensitivities) -> None:
        problem, steps, size = self._problem, self._problem.schedule.steps_per_period, self._size
        clock = np.array([(period + 1) * steps, period * steps], float)
        self._numbers[SPEND_WEIGHT] = sums.spend_weight
        arrays = (clock, self._numbers, self._fields, self._inputs, adjoint, self._by_inputs, trajectory)

        def step() -> None:
            tick(1, -1, clock)
            self._prepare(clock)
            for item in reversed(self._program.order):
                if isinstance(item, Coupling):
                    problem.couple(item, *reversed(self._ends(item, adjoint)), transposed=True)
                else:
                    self._loops.backward(size, item, *arrays)
            self._signals.backward(clock, self._levels, self._by_inputs, sums.levels)

        repeat(steps, step)
        if period:
            return
        sums.share[:] += self._by_inputs[self._program.inputs[SHARE], :size] / problem.population
        sums.levels[:] /= self._share * problem.population
        if not np.isfinite(sums.levels.sum() + sums.share.sum()):
            raise DivergenceError(
                "model: the cost has no finite derivative; look for a logarithm of, or a division by, a state that is 0"
            )
        for control, levels, total in problem.controls.split(self._levels, sums.levels):
            if control.exact and problem.charging:
                total += sums.spend_weight * control.slope(levels)

    def last_adjoint(self) -> Floats:
        self._by_inputs[:] = 0
        return self._rows(len(self._program.values))

    def tally(self, state: Floats, *, every_output: bool = False) -> Tally:
        problem, spend = self._problem, np.zeros((len(self._problem.controls), self._size))
        for (control, levels), total in zip(problem.controls.split(self._levels), spend, strict=True):
            if (row := self._program.sums.get(("spend", control.name, INSIDE))) is not None:
                total += self._sums[row, : self._size] / problem.population
            if control.exact and problem.charging:
                whole = self._done == problem.schedule.periods
                total += (
                    control.cost(levels)
                    if whole
                    else control.cost_by_period(levels, problem.schedule)[: self._done]
                ).sum(axis=0)
        names = problem.outputs if every_output else problem.outputs[:1]
        outputs: dict[str, Floats] = {name: self.integral(name) / problem.population for name in names}
        return Tally(
            self.integral("", "illness") / problem.population, np.zeros((2, self._size)), spend, outputs
        )

    def integral(self, name: str, kind: str = "output") -> Floats:
        """An output, or the illness, integrated from day 0, with a row for each of the two groups."""
        return self._sums[
            [self._program.sums[kind, name, group] for group in (INSIDE, OUTSIDE)], : self._size
        ]

    def states(self, values: Floats) -> dict[str, Floats]:
        """Each state, with a row for each group if it is kept twice."""
        rows, twice = self._program.values, self._problem.structure.twice
        return {
            name: values[
                [rows[NOW, name, INSIDE], rows[NOW, name, OUTSIDE]]
                if name in twice
                else rows[NOW, name, INSIDE],
                : self._size,
            ]
            for name in self._problem.structure.stated.states
        }

    def fields(self, state: Floats) -> dict[str, Floats]:
        return self._problem.fields_of(
            {name: np.maximum(each, 0) for name, each in self.states(state).items()}
        )

    def adjoint_fields(self, adjoint: Floats) -> dict[str, Floats]:
        """What one more unit of each state, in both groups alike, would cost. Each group's adjoint holds its share."""
        return self._problem.adjoint_fields_of(
            {name: each.reshape(-1, self._size).sum(axis=0) for name, each in self.states(adjoint).items()}
        )

    def _prepare(self, clock: Floats) -> None:
        self._signals.forward(clock, self._levels, self._inputs)
        for arrays in self._varying:
            blend(self._size, clock, *arrays)

    def _ends(self, coupling: Coupling, values: Floats) -> list[Floats]:
        return [values[self._program.values[key], : self._size] for key in (coupling.source, coupling.target)]

    def _rows(self, count: int) -> Floats:
        return aligned.py_func(count * self._stride).reshape(count, self._stride)

    def _require_finite(self, state: Floats, period: int) -> None:
        program, size = self._program, self._size
        if np.isfinite(state[: len(program.kept), :size].sum() + self._sums[:, :size].sum()):
            return
        named = [(name, values) for name, values in self.states(state).items()]
        named += [
            (_SUMS[kind].format(name), self._sums[row, :size])
            for (kind, name, _), row in program.sums.items()
        ]
        name, values = next(((n, v) for n, v in named if not np.isfinite(v).all()), named[0])
        x, y = self._problem.mesh.points[np.argmin(np.isfinite(values).reshape(-1, size).all(axis=0))]
        raise DivergenceError(
            f"model: {name} is infinite or not a number (NaN) by day {(period + 1) * self._problem.schedule.period:g}, "
            f"at x = {x:.4g}, y = {y:.4g} km; look for a state that grows without bound, or a division by, or a "
            "root or logarithm of, something that reaches 0"
        )


_SUMS = {"illness": "the cost", "spend": "the cost of {}", "output": "the output {}"}
