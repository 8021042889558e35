"""CasADi expressions as functions of NumPy arrays, without CasADi's slow conversions."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Kernel:
    """A function of vectors. Give any argument a leading axis to evaluate many points at once."""

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX], *, matrices: int = 0) -> None:
        """The last `matrices` outputs keep two axes; the others are vectors."""
        vectors = len(outputs) - matrices
        self._sizes = [each.numel() for each in inputs]
        self._shapes = [(each.numel(),) if i < vectors else each.shape for i, each in enumerate(outputs)]
        flat = [ca.densify(ca.vec(each.T)) for each in outputs]
        self.function = ca.Function("kernel", list(inputs), flat, {"cse": True})
        self._mapped = lru_cache(maxsize=128)(self.function.map)
        self._chained = lru_cache(maxsize=32)(self.function.mapaccum)

    def __call__(self, *arguments: ArrayLike) -> list[Floats]:
        lead = next((np.shape(each)[:1] for each in arguments if np.ndim(each) == 2), ())
        inputs, outputs = self._arrays(lead)
        for array, argument in zip(inputs, arguments, strict=True):
            array[...] = argument
        if lead != (0,):
            _attach(self._mapped(lead[0]) if lead else self.function, inputs, outputs)()
        return outputs

    def bind(self) -> tuple[list[Floats], list[Floats], Callable[[], None]]:
        """Inputs to fill in, outputs to read, and the call between them: for an integrator's inner loop."""
        inputs, outputs = self._arrays(())
        return inputs, outputs, _attach(self.function, inputs, outputs)

    def chain(self, first: Floats, steps: Floats, constants: Floats) -> Floats:
        """Iterate `value = kernel(value, step, constants)` over the rows of `steps`; `first` is row 0."""
        inputs, _ = self._arrays((len(steps),))
        inputs[1][...], inputs[2][...] = steps, constants
        values = np.empty((len(steps) + 1, len(first)))
        values[0] = first
        _attach(self._chained(len(steps)), [values[0], *inputs[1:]], [values[1:]])()
        return values

    def _arrays(self, lead: tuple[int, ...]) -> tuple[list[Floats], list[Floats]]:
        return [np.zeros((*lead, n)) for n in self._sizes], [np.empty(lead + s) for s in self._shapes]


def _attach(function: ca.Function, inputs: list[Floats], outputs: list[Floats]) -> Callable[[], None]:
    buffer: Any
    trigger: Any
    buffer, trigger = function.buffer()
    for index, array in enumerate(inputs):
        if array.size:
            buffer.set_arg(index, array.reshape(-1).data)
    for index, array in enumerate(outputs):
        if array.size:
            buffer.set_res(index, array.reshape(-1).data)
    trigger.keeps_alive = (buffer, function, inputs, outputs)  # The trigger holds only their addresses.
    return trigger
