"""A model's structure in SymPy, without its numbers."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from ode_models.errors import ModelError, unknown
from ode_models.statement import parsing

_RESERVED = ("pi", "day", "horizon_days")


@dataclass(frozen=True, eq=False)
class Equations:
    """Formulas are as the user wrote them; `written_out` replaces the defined names in one."""

    rates: dict[str, sp.Expr]
    definitions: dict[str, sp.Expr]  # Each uses only those before it.
    controls: tuple[str, ...]
    parameters: tuple[str, ...]
    cost: sp.Expr
    burden: sp.Expr
    new_infections: dict[str, sp.Expr]
    requirements: dict[str, tuple[sp.Expr, bool]]  # text -> (margin, whether it must be more than 0)

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @property
    def used(self) -> set[str]:
        """The states, controls and parameters that affect a rate, the cost or the burden."""
        return set().union(*map(self.names_in, [*self.rates.values(), self.cost, self.burden]))

    def written_out(self, formula: sp.Expr) -> sp.Expr:
        for name, definition in reversed(self.definitions.items()):
            formula = formula.xreplace({parsing.symbol(name): definition})
        return formula

    def names_in(self, formula: sp.Expr) -> set[str]:
        """The states, controls and parameters on which a formula depends."""
        return _names(self.written_out(formula))


@lru_cache(maxsize=64)
def read_equations(
    text: str,
    controls: tuple[str, ...],
    parameters: tuple[str, ...],
    cost: str,
    burden: str,
    infected: tuple[tuple[str, str], ...],
    requires: tuple[str, ...],
) -> Equations:
    rates, definitions = parsing.assignments(text)
    if not rates:
        raise ModelError("The equations have no state. Give each state a line such as x' = -r*x.")
    names = [*rates, *definitions, *controls, *parameters]
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"{name!r} names two things among states, controls and parameters. Rename one.")
        if name in _RESERVED or not name.isidentifier():
            raise ModelError(f"{name!r} cannot be a name. Use letters, digits and _, and not {_RESERVED}.")
    for name, _ in infected:
        if name not in rates:
            raise unknown("infected state", name, rates)

    running_cost = parsing.expression(cost or "0")
    new_infections = {name: parsing.expression(formula) for name, formula in infected}
    requirements = {line: parsing.condition(line) for line in requires}
    stated_burden = parsing.expression(burden or "0")
    formulas = [*rates.values(), *definitions.values(), running_cost, stated_burden, *new_infections.values()]
    for formula in [*formulas, *(margin for margin, _ in requirements.values())]:
        for name in sorted(_names(formula).difference(names)):
            hint = " For time, add a state with t' = 1." if name == "t" else ""
            raise ModelError(f"{unknown('name in a formula', name, names)}{hint}")

    definitions = _in_order(definitions)
    if not burden:
        idle = {parsing.symbol(name): sp.S.Zero for name in controls}
        for name, definition in definitions.items():
            if definition.free_symbols & idle.keys():
                idle[parsing.symbol(name)] = definition.xreplace(idle)
        stated_burden = running_cost.xreplace(idle)
    return Equations(
        rates, definitions, controls, parameters, running_cost, stated_burden, new_infections, requirements
    )


def _names(formula: sp.Expr) -> set[str]:
    return {each.name for each in formula.free_symbols}


def _in_order(definitions: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    uses = {name: sorted(_names(formula) & definitions.keys()) for name, formula in definitions.items()}
    try:
        return {name: definitions[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise ModelError(
            f"The definitions go in a circle: {circle}. A state needs a prime: x' = ..."
        ) from None
