"""The command line. Its modules import numerical libraries only inside a command, so --help is quick."""

import io
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    from malaria_regions.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console that lacks "²" or a district's letters.
    app(args=arguments, prog_name="malaria-regions")
