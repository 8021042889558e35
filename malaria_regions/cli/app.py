"""The commands, in the order in which --help lists them."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from malaria_regions.cli import checks, export, ode, runs, study
from malaria_regions.cli.failures import one_line_errors
from malaria_regions.cli.signals import interruptible


class _Commands(TyperGroup):
    def invoke(self, context: Any) -> Any:
        with one_line_errors(), interruptible():
            return super().invoke(context)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 done, 2 bad input, 3 results written but not converged.",
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"malaria-regions {version('malaria-regions')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find where and when to spray, treat and give out nets against malaria.

    Start with `malaria-regions demo`, which leaves a scenario to copy for your own country.
    """


app.command()(runs.demo)
app.command()(checks.check)
app.command()(runs.simulate)
app.command()(runs.optimize)
app.command()(runs.eradicability)
app.command("check-gradient")(checks.check_gradient)
app.command()(export.export)
app.add_typer(study.app, name="study")
app.add_typer(ode.app, name="ode")
