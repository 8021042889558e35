"""The Ross-Macdonald model: the threshold in mosquitoes per person, and the three strategies."""

from ode_models import bifurcate, compare, get_model, simulate
from runs.papers.figures import Figures, main, overlay, tolerance


def figures(small: bool) -> Figures:
    model = get_model("ross_macdonald")
    yield "threshold", bifurcate(model, "m", high=1).plot()
    comparison = compare(model, tolerance=tolerance(small))
    tables = {name: optimum.table for name, optimum in comparison.optima.items()}
    tables["no control"] = simulate(model).table
    yield "strategies", overlay("The three strategies", tables, ["x", "z", "u1", "u2"])
    yield "cost_effectiveness", comparison.plot()


if __name__ == "__main__":
    main(figures, __file__)
