"""Whole falciparum plans in gradients' time, and the first demo beside the second."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

import malaria_regions as mr
from malaria_regions.solving.setup import set_up
from runs.benchmarks.timing import as_falciparum, gradient_of, race, say, with_nodes

_PER_PERSON = 3.0  # the budget
PACKAGES = {
    "region.whole_districts": True,
    "controls.nets.options": [0.62],
    "controls.spraying.options": [0.8],
    "controls.smc.options": [0.8],
    "controls.treatment.options": [0.7],
}


def run(scenario: mr.Scenario, options: argparse.Namespace) -> None:
    scenario = as_falciparum(with_nodes(scenario, options.nodes / 4))
    problem = set_up(scenario).problem
    budget = _PER_PERSON * float(problem.people.sum())
    free, packages = (scenario.replace({"costs.budget": budget} | more) for more in ({}, PACKAGES))
    for each in (free, packages):  # Compile.
        mr.optimize(with_nodes(each, 7000).replace({"solver.max_iterations": 30}))
    (gradient,) = race([gradient_of(problem)])
    say(f"a falciparum gradient with seasons, {problem.mesh.size:,} nodes", f"{gradient:.2f} s")
    for label, each in (("free form", free), ("by packages", packages)):
        whole = _saved(lambda folder, each=each: mr.optimize(each).save(folder))
        say(
            f"optimize with a budget, rules and saving, {label}",
            f"{whole:.0f} s = {whole / gradient:.0f} gradients",
        )
    budgets = budget * np.geomspace(0.2, 2.5, 10)
    frontier = _saved(lambda folder: mr.study.frontier(packages, budgets, out=folder))
    say("a frontier of ten budgets by packages, over that", f"{frontier:.0f} s = {frontier / whole:.1f}")


def first_runs(*_: object) -> None:
    for model in ("two_state", "falciparum"):
        first, second = np.mean([_twice(model) for _ in range(3)], axis=0)
        say(
            f"the first demo over the second, {model}",
            f"{first / second:.1f} ({first:.0f} s and {second:.0f} s)",
        )


def _twice(model: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        return [_saved(lambda folder: _demo(folder, model, cache)) for _ in range(2)]


def _demo(folder: str, model: str, cache: str) -> None:
    command = [sys.executable, "-m", "malaria_regions", "demo", folder, "--model", model, "--quiet"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)


def _saved(work: Callable[[str], object]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        work(folder)
        return time.perf_counter() - began
