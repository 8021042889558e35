"""Athithan and Ghosh (2015): backward and forward bifurcation, the time plots, and optimal insecticide."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from ode_models import Model, analyze, bifurcate, get_model, optimize, simulate
from ode_models.plots import BLUE, GREY, STYLE, panels
from runs.papers.figures import Figures, main, overlay, tolerance


@rc_context(STYLE)
def treatment_effect(model: Model, rates: list[float]) -> Figure:
    found = [analyze(model.replace({"tau": tau})).summary["thresholds"] for tau in rates]
    figure, (panel,) = panels(1, "More treatment moves the fold towards R0 = 1")
    panel.plot(rates, [each["R0_fold"] for each in found], "o-", color=BLUE, label="the fold")
    panel.plot(
        rates, [each["R0c_as_printed"] for each in found], "s--", color=GREY, label="the paper's formula"
    )
    panel.set(xlabel="tau", ylabel="R0")
    panel.legend()
    return figure


def figures(small: bool) -> Figures:
    model = get_model("larvivorous_fish")
    table_2 = model.replace({"g": 30, "beta": 0.25})
    yield "treatment", treatment_effect(table_2, [0.1] if small else [0.1, 0.2, 0.35, 0.5, 0.75, 1])
    long_run = model.replace({"g": 10, "horizon_days": 120_000})
    tables = {f"beta = {beta}": simulate(long_run.replace({"beta": beta})).table for beta in (0.14, 0.25)}
    yield (
        "time_plots",
        overlay("g = 10: R0 is below 1 for both, and the fish die out", tables, ["I_h", "I_v", "P"]),
    )
    if not small:
        yield "backward", bifurcate(table_2, "beta").plot()
        yield "forward", bifurcate(table_2.replace({"tau": 1, "Lambda": 0.9, "k": 0.00101}), "beta").plot()
        yield "insecticide", optimize(model, tolerance=tolerance(small)).plot()


if __name__ == "__main__":
    main(figures, __file__)
