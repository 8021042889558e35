"""`malaria-regions ode ...`: the homogeneous models."""

import typer

app = typer.Typer(help="Analyse and control malaria models without space.", no_args_is_help=True)
