"""Osman, Ebenezer and Kibona (2018): the controls and states of all ten strategies, and their ranking."""

from ode_models import bifurcate, compare, get_model
from runs.papers.figures import Figures, main, tolerance


def figures(small: bool) -> Figures:
    model = get_model("seir_sei")
    comparison = compare(model, tolerance=tolerance(small))
    for name, optimum in list(comparison.optima.items())[: 1 if small else None]:
        yield name, optimum.plot()
    yield "cost_effectiveness", comparison.plot()
    if not small:
        yield "bifurcation", bifurcate(model, "b").plot()


if __name__ == "__main__":
    main(figures, __file__)
