"""The force of infection h(z) for z infectious mosquitoes per person.

The formulas are plain arithmetic, so they serve numbers, arrays, SymPy and Numba alike. Each returns h and its
slope h'. `shape` is the response's own parameter: the saturation, the midpoint or the heterogeneity.
"""

from dataclasses import dataclass
from typing import Any


def linear(z: Any, a21: Any, a22: Any, shape: Any) -> tuple[Any, Any]:
    """Ross-Macdonald: h = a21 z."""
    return a21 * z, a21 + 0 * z


def saturating(z: Any, a21: Any, a22: Any, shape: Any) -> tuple[Any, Any]:
    """Capasso-Serio: h = a21 z / (1 + b z)."""
    damping = 1 / (1 + shape * z)
    return a21 * z * damping, a21 * damping * damping


def sigmoid(z: Any, a21: Any, a22: Any, shape: Any) -> tuple[Any, Any]:
    """h = a21 z0 w^2 / (1 + w^2), with w = z / z0."""
    w = z / shape
    damping = 1 / (1 + w * w)
    return a21 * z * w * damping, 2 * a21 * w * damping * damping


def root(base: Any, degree: Any) -> Any:
    """For a base and a degree of at least 1. Compiled code has a faster one in its place."""
    return base ** (1 / degree)


def heterogeneous(z: Any, a21: Any, a22: Any, shape: Any) -> tuple[Any, Any]:
    """Gamma-distributed biting of variance v: h = a22 ((1 + v a21 z / a22)^(1/v) - 1)."""
    base = 1 + shape * a21 * z / a22
    power = root(base, shape)
    return a22 * (power - 1), a21 * power / base


RESPONSES = {"linear": linear, "saturating": saturating, "sigmoid": sigmoid, "heterogeneous": heterogeneous}


@dataclass(frozen=True)
class Response:
    """One of `RESPONSES` with its numbers."""

    name: str
    infectivity: float
    recovery: float
    shape: float = 0.0

    def force(self, mosquitoes_per_person: Any) -> Any:
        return RESPONSES[self.name](mosquitoes_per_person, self.infectivity, self.recovery, self.shape)[0]

    def steady_prevalence(self, mosquitoes_per_person: Any) -> Any:
        """The well-mixed steady state h / (h + a22)."""
        force = self.force(mosquitoes_per_person)
        return force / (force + self.recovery)

    def steady_mosquitoes(self, prevalence: Any) -> Any:
        """The inverse of `steady_prevalence`, for a prevalence under `highest_prevalence`."""
        a21, a22, shape = self.infectivity, self.recovery, self.shape
        force = a22 * prevalence / (1 - prevalence)
        if self.name == "saturating":
            return force / (a21 - shape * force)
        if self.name == "sigmoid":
            return shape * (force / (a21 * shape - force)) ** 0.5
        if self.name == "heterogeneous":
            return a22 * ((1 + force / a22) ** shape - 1) / (shape * a21)
        return force / a21

    @property
    def highest_prevalence(self) -> float:
        """The steady prevalence under endless biting."""
        if self.name == "saturating":
            return self.infectivity / (self.infectivity + self.shape * self.recovery)
        if self.name == "sigmoid":
            return self.infectivity * self.shape / (self.infectivity * self.shape + self.recovery)
        return 1.0
