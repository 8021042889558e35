"""A whole optimisation in gradients' time, and the paper's descent beside the default method."""

import argparse
import tempfile
import time

import malaria_regions as mr
from levelset.descent import DescentSearch
from levelset.search import FreeFormSearch
from levelset.task import Task
from malaria_regions.solving.setup import set_up
from malaria_regions.solving.tasks import make_task
from runs.benchmarks.timing import gradient_of, race, say, with_nodes
from spatial.solver import Solver

_PATIENCE = 60


def run(scenario: mr.Scenario, options: argparse.Namespace) -> None:
    scenario = with_nodes(scenario, options.nodes / 4)
    setup, spend = set_up(scenario), mr.optimize(scenario).summary["spend"]
    (gradient,) = race([gradient_of(setup.problem)], 20)
    say(f"a gradient, {setup.problem.mesh.size:,} nodes", f"{gradient:.3f} s")
    for label, budget in (
        ("no budget", None),
        ("a third of that spend", spend / 3),
        ("an eighth", spend / 8),
    ):
        began = time.perf_counter()
        result = mr.optimize(scenario.replace({"costs.budget": budget}))
        with tempfile.TemporaryDirectory() as folder:
            result.save(folder)
        solved, saved = result.summary["seconds"], time.perf_counter() - began
        figures = f"{solved:.1f} s = {solved / gradient:.0f} gradients; "
        figures += f"with saving {saved:.1f} s = {saved / gradient:.0f}"
        say(f"optimize, from the files, {label}", figures)

    task = make_task(setup)
    default, descent = (
        _course(FreeFormSearch, task),
        _course(DescentSearch, task),
    )
    best = max(saving for _, saving in default + descent)
    for name, course in (("default method", default), ("paper's descent", descent)):
        reached = [f"{when:.1f} s" for when, saving in course if saving >= 0.99 * best] or [
            f"not in {_PATIENCE} s"
        ]
        say(
            f"{name}, to 99% of the best saving",
            f"{reached[0]}; {course[-1][1] / best:.1%} after {course[-1][0]:.1f} s",
        )


def _course(method: type[FreeFormSearch], task: Task) -> list[tuple[float, float]]:
    """Every so often: the search's own time so far, and the saving of the sharp plan it would export if stopped."""
    problem, search, solver = task.problems[0], method(task), Solver(task.problems[0], 0)
    course, elapsed = [], 0.0
    while search.unfinished and elapsed < _PATIENCE:
        began = time.perf_counter()
        search.advance()
        elapsed += time.perf_counter() - began
        if not course or elapsed > 1.2 * course[-1][0] or not search.unfinished or elapsed >= _PATIENCE:
            stopped = method(task)
            stopped.restore(search.save())
            plan = stopped.plan()
            without, within = (
                solver.costs(share, plan.levels, keep=False) for share in (0 * plan.share, plan.share)
            )
            spend = within.spend + plan.region.footprint(problem.prices).cost
            course.append((elapsed, without.burden - within.burden - spend))
    return course
