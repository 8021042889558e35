"""Time two workers against one, and a ten-point frontier against one optimisation.

    python runs/benchmarks/studies.py [SCENARIO] [--resolution-km KM] [--side N] [--rounds N]

The default is the bundled example. Times are on the clock, from the Python call to its return, so they
include reading the inputs and starting the workers, but no saving. It needs Linux or macOS, and two cores
with nothing else to do.

A virtual machine's two cores may slow each other, by an amount that changes from minute to minute. So a
small matrix product is timed all through each sweep, to show what a second core was worth to any program.
"""

import argparse
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import NamedTuple

import loky
import numpy as np
from threadpoolctl import threadpool_limits

import malaria_regions as mr


class Sweep(NamedTuple):
    seconds: float
    running: float  # the seconds of all its runs together
    pace: float  # of a core meanwhile, at the matrix product


def timed(what: str, work: Callable[[], mr.Result | mr.study.Study]) -> tuple[float, dict]:
    began = time.perf_counter()
    summary = work().summary
    seconds = time.perf_counter() - began
    print(f"{what:<44}{seconds:8.1f} s   {summary['status']}", flush=True)
    return seconds, summary


@contextmanager
def timing_products() -> Iterator[list[float]]:
    """A signal interrupts the main thread, so the products take a run's place on a core and wake no other."""
    matrix, seconds = np.random.default_rng(0).random((120, 120)), []

    def sample(*_: object) -> None:
        began = time.thread_time()
        for _repeat in range(40):
            matrix @ matrix
        seconds.append(time.thread_time() - began)

    signal.signal(signal.SIGALRM, sample)
    with threadpool_limits(1, "blas"):
        signal.setitimer(signal.ITIMER_REAL, 0.4, 0.4)
        try:
            yield seconds
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)


def timed_sweep(scenario: mr.Scenario, side: int, workers: int) -> Sweep:
    vary = {"costs.perimeter": np.linspace(1000, 3000, side), "costs.area": np.linspace(200, 500, side)}
    with timing_products() as products:
        began = time.perf_counter()
        summary = mr.study.sweep(scenario, {k: v.tolist() for k, v in vary.items()}, workers=workers).summary
        seconds = time.perf_counter() - began
    assert summary["status"] == "converged", summary["status"]
    running = sum(run["seconds"] for run in summary["runs"])
    # Only one worker is excused the products' time, so the ratio errs against two.
    return Sweep(seconds - sum(products) * (workers == 1), running, float(np.mean(np.reciprocal(products))))


def compare_workers(scenario: mr.Scenario, side: int, rounds: int) -> None:
    def show(name: object, one: Sweep, two: Sweep) -> None:
        gain, limit = one.seconds / two.seconds, 2 * two.pace / one.pace
        print(
            f"{name:>5}{one.seconds:10.1f} s{two.seconds:10.1f} s{gain:14.2f}{limit:17.2f}"
            f"{gain / limit:10.0%}{two.running / two.seconds / 2:14.0%}",
            flush=True,
        )

    print(f"\nA sweep of {side**2} runs (target: two over one is 1.7 or more)")
    print("Round  One worker Two workers  Two over one  Machine's limit   Reached  Workers busy")
    pairs = []
    for number in range(1, rounds + 1):  # The order alternates, so that a drift falls on both alike.
        sweeps = {n: timed_sweep(scenario, side, n) for n in ((1, 2) if number % 2 else (2, 1))}
        pairs.append((sweeps[1], sweeps[2]))
        show(number, *pairs[-1])
    show("All", *(Sweep(*means) for means in np.mean(pairs, axis=0)))


def compare_frontier(scenario: mr.Scenario, budgets: np.ndarray) -> None:
    middle = scenario.replace({"costs.budget": budgets[3]})
    one, cold = timed("One optimisation, at the fourth budget", lambda: mr.optimize(middle))
    bare, _ = timed(
        "  without the rules", lambda: mr.optimize(middle.replace({"solver.compare_rules": False}))
    )
    ten, frontier = timed("Ten-point frontier", lambda: mr.study.frontier(scenario, budgets))
    ratio = frontier["runs"][3]["averted"]["infected_days"] / cold["averted"]["infected_days"]
    print(
        f"Frontier over one optimisation: {ten / one:.2f} (target: under 5); without rules {ten / bare:.2f}"
    )
    print(f"The frontier's fourth plan averts {ratio:.4%} of what the single optimisation does")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "scenario", nargs="?", default=files("malaria_regions") / "demo/senegal/scenario.toml"
    )
    parser.add_argument("--resolution-km", type=float)
    parser.add_argument("--side", type=int, default=7, help="the sweep is a grid of N by N runs")
    parser.add_argument("--rounds", type=int, default=2, help="of one sweep on one worker and one on two")
    arguments = parser.parse_args()
    scenario = mr.load(arguments.scenario)
    if arguments.resolution_km:
        scenario = scenario.replace({"domain.resolution_km": arguments.resolution_km})

    free = mr.optimize(scenario.replace({"costs.budget": None})).summary  # This also compiles.
    print(f"{free['name']}, {free['nodes']:,} nodes, {loky.cpu_count()} cores")
    compare_frontier(scenario, np.linspace(0.1, 1, 10) * free["spend"])
    compare_workers(scenario, arguments.side, arguments.rounds)


if __name__ == "__main__":
    main()
