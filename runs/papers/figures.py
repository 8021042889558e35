"""What the scripts share: their options, and curves drawn side by side."""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure
from pandas import DataFrame

from ode_models.plots import COLOURS, GREY, STYLE, panels

Figures = Iterator[tuple[str, Figure]]


def main(figures: Callable[[bool], Figures], script: str, arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Redraw the figures of one paper.")
    parser.add_argument("--out", type=Path, default=Path(script).parent / "output" / Path(script).stem)
    parser.add_argument("--small", action="store_true", help="fewer cases, less exactly")
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    for name, figure in figures(options.small):
        figure.savefig(options.out / f"{name}.png", dpi=40 if options.small else 130)
        print(options.out / f"{name}.png")


def tolerance(small: bool) -> float:
    return 1e-3 if small else 1e-5


@rc_context(STYLE)
def overlay(title: str, tables: Mapping[str, DataFrame], formulas: Sequence[str]) -> Figure:
    """A panel for each formula in the tables' columns, and a curve for each table."""
    figure, axes = panels(len(formulas), title, across=2 if len(formulas) == 4 else 3)
    for panel, formula in zip(axes, formulas, strict=True):
        for index, (label, table) in enumerate(tables.items()):
            colour = GREY if label == "no control" else COLOURS[index % len(COLOURS)]
            dashes = ("-", "--", "-.", ":")[index % 4]
            panel.plot(table["day"], table.eval(formula), dashes, color=colour, label=label)
        panel.set(title=formula, xlabel="day")
        panel.locator_params(axis="x", nbins=5)
    axes[0].legend()
    return figure
