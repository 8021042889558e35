"""Running the command line, in this process or as a real one."""

import contextlib
import io
import subprocess
import sys
from pathlib import Path

from malaria_regions.cli import main

ROOT = Path(__file__).parents[3]
COMMAND = [sys.executable, "-m", "malaria_regions"]

TOWN = """
[domain]
rectangle_km = [30, 20]
resolution_km = 2

[data]
population = "5 + 500 * exp(-((x - 10)**2 + (y - 10)**2) / 32)"
prevalence = 0.3

[kernel]
scale_km = 2

[time]
horizon_days = 360
periods = 3
step_days = 10
"""


def write_town(folder):
    (folder / "town.toml").write_text(TOWN)
    return folder / "town.toml"


def run(*arguments):
    """In this process, which is quick."""
    out, err, status = io.StringIO(), io.StringIO(), None
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


def run_process(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options)


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
