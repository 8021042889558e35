"""Peak memory on a large mesh, memory over many gradients, and what a second start does. Each has its own process."""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import psutil
from numba.core import event

import malaria_regions as mr
from levelset.taylor import trial_plan
from malaria_regions.solving.setup import set_up
from runs.benchmarks.timing import (
    as_falciparum,
    gradient_of,
    per_node_and_step,
    race,
    room_for,
    say,
    with_nodes,
)
from spatial.solver import Solver


class _Measured(NamedTuple):
    nodes: int
    remark: str
    seconds: float
    peak: float

    def __str__(self) -> str:
        return f"{self.nodes:,} nodes, {self.remark}, {self.peak:.2f} GB at most, {self.seconds:.1f} s"


def run(scenario: mr.Scenario, options: argparse.Namespace) -> None:
    large, small = with_nodes(scenario, 12.6 * options.nodes), with_nodes(scenario, options.nodes / 4)
    _alone(_second_start, small)
    say("a second start", _alone(_second_start, small))
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "malaria_regions", "--help"],
        capture_output=True,
        text=True,
    ).stderr
    say(
        "numerical libraries that --help imports",
        str(sum(f" {name}\n" in imports for name in ("numpy", "scipy", "numba", "sympy"))),
    )
    say("after 5 and after 50 gradients", _alone(_many_gradients, with_nodes(scenario, options.nodes)))
    gradient, whole = _alone(_one_gradient, large), _alone(_optimisation, large)
    say("one gradient, from the files", str(gradient))
    say("a whole optimisation, saved", f"{whole} = {whole.seconds / gradient.seconds:.0f} gradients")


def continent(scenario: mr.Scenario, options: argparse.Namespace) -> None:
    """Falciparum with seasons and travel, on a mesh and on one with ten times the nodes."""
    scenarios = [
        as_falciparum(with_nodes(scenario, factor * options.nodes)).replace(
            {"travel.share": 0.02, "costs.budget": 50e6}
        )
        for factor in (0.1, 0.375, 3.75)
    ]
    _alone(_optimisation, scenarios.pop(0).replace({"solver.max_iterations": 30}))  # Compile.
    for label, work in (("a gradient", _one_gradient), ("a whole optimisation, saved", _optimisation)):
        small, large = (_alone(work, each) for each in scenarios)
        for each in (small, large):
            say(label, str(each))
        more = large.nodes / small.nodes
        seconds, memory = large.seconds / small.seconds / more, large.peak / small.peak / more
        say("  per node, the larger over the smaller", f"time {seconds:.2f}, memory {memory:.2f}")


def _alone(work: Callable[[mr.Scenario], Any], scenario: mr.Scenario) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(work, scenario).result()


def _peak() -> float:
    """In GB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def _second_start(scenario: mr.Scenario) -> str:
    with event.install_recorder("numba:compile") as recorder:
        mr.optimize(scenario)
    return f"{len(recorder.buffer) // 2} functions compiled; {_peak():.2f} GB at most"


def _many_gradients(scenario: mr.Scenario) -> str:
    problem = set_up(scenario).problem
    solver, (_, share, levels), sizes = Solver(problem), trial_plan(problem), []
    for _ in range(50):
        solver.costs(share, levels)
        solver.gradient()
        sizes.append(psutil.Process().memory_info().rss / 1e9)
    return f"{sizes[4]:.3f} and {sizes[-1]:.3f} GB"


def _one_gradient(scenario: mr.Scenario) -> _Measured:
    problem = set_up(scenario).problem
    (seconds,) = race([gradient_of(problem, room=room_for(scenario, problem))], 2)
    return _Measured(problem.mesh.size, f"{per_node_and_step(problem, seconds):.0f} ns", seconds, _peak())


def _optimisation(scenario: mr.Scenario) -> _Measured:
    began, result = time.perf_counter(), mr.optimize(scenario)
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
    summary, seconds = result.summary, time.perf_counter() - began
    return _Measured(
        summary["nodes"], f"{summary['status']}, saving {summary['saving']:.5g}", seconds, _peak()
    )
