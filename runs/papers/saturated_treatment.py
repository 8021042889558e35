"""Srivastav and Ghosh (2023): the strategies, and the effect of the cure rate and of mosquito mortality."""

from ode_models import bifurcate, compare, get_model, optimize, simulate
from runs.papers.figures import Figures, main, overlay, tolerance


def figures(small: bool) -> Figures:
    model = get_model("saturated_treatment")
    optima = compare(model, tolerance=tolerance(small)).optima
    for name in [] if small else optima:
        yield name, optima[name].plot()
    tables = {name: optimum.table for name, optimum in optima.items()} | {"no control": simulate(model).table}
    yield "strategies", overlay("Each control alone, and both", tables, ["I", "I_v", "S_v + I_v", "u1", "u2"])
    for name, parameter, values in (
        ("cure_rate", "alpha", (0.4, 0.6, 0.8)),
        ("mosquito_mortality", "d_v", (0.015, 0.03, 0.06)),
    ):
        tables = {
            f"{parameter} = {value}": optimize(
                model.replace({parameter: value}), tolerance=tolerance(small)
            ).table
            for value in values[: 2 if small else None]
        }
        early = {label: table[table["day"] <= 25] for label, table in tables.items()}
        yield name, overlay(f"The effect of {parameter}, with both controls", early, ["I", "R", "I_v"])
    if not small:
        yield "bifurcation", bifurcate(model, "beta1").plot()


if __name__ == "__main__":
    main(figures, __file__)
