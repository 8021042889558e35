"""Anita, Beretta and Capasso (2019), section II. It has no figures; these show its reduction and its theorems."""

from ode_models import analyze, bifurcate, get_model, optimize, simulate
from runs.papers.figures import Figures, main, overlay, tolerance

INFECTED = "x1 + x2 + y1 + y2"


def figures(small: bool) -> Figures:
    model, decade = get_model("two_age"), {"horizon_days": 3650}
    tables = {
        name: simulate(get_model(name).replace(decade)).table for name in ("two_age", "two_age_reduced")
    }
    figure = overlay("The model and its slow-fast reduction", tables, [INFECTED])
    panel, interval = figure.axes[0], analyze(model).summary["thresholds"]["attractor_interval"]
    panel.axhspan(*interval, color="0.92", zorder=0, label="attractor interval")
    panel.legend()
    yield "reduction", figure
    if not small:
        yield "extinction", bifurcate(model, "alpha_v", low=0.005, high=0.12).plot(state="y1")
        yield "both", optimize(model, tolerance=tolerance(small)).plot()


if __name__ == "__main__":
    main(figures, __file__)
