"""A robust plan on a Dask cluster of one worker, and of two. Each worker has one thread."""

import argparse
import time
from importlib.util import find_spec

import malaria_regions as mr
from malaria_regions.study import work
from malaria_regions.study.cases import Case, Cases
from malaria_regions.study.draws import draw_values
from malaria_regions.study.engine import Job, engine_for
from malaria_regions.study.run import Run
from runs.benchmarks.timing import say, with_nodes

_DRAWS = 16
_UNCERTAINTY = {"model.recovery": [0.004, 0.007], "kernel.scale_km": [3, 8]}


def run(scenario: mr.Scenario, options: argparse.Namespace) -> None:
    if not find_spec("distributed"):
        say("Dask", "not installed")
        return
    scenario = with_nodes(scenario, options.nodes / 4).replace({"uncertainty": _UNCERTAINTY})
    cases = Cases(scenario)
    variants = [("", changes) for changes in ({}, *draw_values(scenario, _DRAWS, 0))]
    central, *draws = (cases.read("", each) for each in cases.scenarios(variants))
    (one, alone), (two, spread) = (_robust_plan(central, draws, workers) for workers in (1, 2))
    say(
        f"{_DRAWS} draws of {central.inputs.mesh.size:,} nodes, one worker and two",
        f"{one:.0f} s and {two:.0f} s",
    )
    apart = abs(spread.summary["saving"] / alone.summary["saving"] - 1)
    say("speed of two over one", f"{one / two:.2f}; savings differ by {apart:.0e}")


def _robust_plan(central: Case, draws: list[Case], workers: int) -> tuple[float, Run]:
    """As in an ensemble, it starts from the plan for the central values, which is not timed."""
    import distributed

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, scheduler_kwargs=quiet, **local
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        engine_for(central.scenario, None, None, client, False) as engine,
    ):
        start, *_ = engine.run("", [Job("central", work.optimise, central) for _ in range(workers)])
        began = time.perf_counter()
        (robust,) = engine.run("", [Job("robust", work.optimise_on_average, central, (draws, start))])
        return time.perf_counter() - began, robust
