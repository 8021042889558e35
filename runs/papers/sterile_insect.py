"""Cai, Bao, Rose, Summers and Ding (2021): the release threshold, and nets and releases alone and together."""

from ode_models import bifurcate, compare, get_model, simulate
from runs.papers.figures import Figures, main, overlay, tolerance


def figures(small: bool) -> Figures:
    model = get_model("sterile_insect")
    optima = compare(model, tolerance=tolerance(small)).optima
    for name in [] if small else optima:
        yield name, optima[name].plot()
    tables = {name: optimum.table for name, optimum in optima.items()} | {"no control": simulate(model).table}
    shown = ["S_h", "I_h", "S_v + E_v + I_v", "S_g", "u1", "u2"]
    yield "strategies", overlay("Nets (itn), releases (sit), and both", tables, shown)
    if not small:  # The release rate is b*u2, with b = 100.
        yield "release_threshold", bifurcate(model, "u2").plot(state="I_v")


if __name__ == "__main__":
    main(figures, __file__)
