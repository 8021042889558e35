"""Time `ode_models.optimize` beside a plain SciPy forward-backward sweep, at equal accuracy.

    python runs/benchmarks/ode.py [--accuracy 1e-5] [--repeats 3] [MODEL ...]

Accuracy is the relative error in the optimal cost, of controls that are integrated again with tight
tolerances. The SciPy sweep, whose formulas are compiled beforehand, is timed twice. "Plain" is as papers run
it: the first of SETTINGS that works, until the controls change by less than 0.1%. "Tuned" is the quickest of
SETTINGS, told the answer and stopped the moment it is close enough. Times are CPU seconds.
"""

import argparse
import itertools
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import ode_models

MODELS = (
    "ross_macdonald",
    "saturated_treatment",
    "sterile_insect",
    "two_age",
    "larvivorous_fish",
    "seir_sei",
)
POINTS = 501
SETTINGS = list(
    itertools.product((0.5, 0.2, 0.05), (1e-6, 1e-4), ("LSODA", "RK45"))
)  # Relaxation, rtol, method.
GIVE_UP_SECONDS = 10


class PlainSweep:
    """The sweep as papers write it: solve_ivp each way, np.interp between, and a fixed relaxation."""

    def __init__(self, model: ode_models.Model) -> None:
        derived = ode_models.derive(model)
        groups = (model.states, model.controls, derived.summary["adjoint_names"].values())
        x, u, adjoints = ([sp.Symbol(name, real=True) for name in group] for group in groups)
        values = [*reversed(derived.definitions.items()), *model.parameters.items()]

        def compiled(arguments: list, formulas: list, module: str):
            for name, value in values:
                formulas = [
                    each.xreplace({sp.Symbol(name, real=True): sp.sympify(value)}) for each in formulas
                ]
            return sp.lambdify(arguments, formulas, module, cse=True)

        rates = [derived.hamiltonian.diff(each) for each in adjoints]
        cost = derived.hamiltonian.xreplace(dict.fromkeys(adjoints, sp.S.Zero))
        self.rates = compiled([x, u], [*rates, cost], "math")
        self.adjoint_rates = compiled([x, u, adjoints], list(derived.adjoints.values()), "math")
        self.formulas = compiled([x, u, adjoints], list(derived.controls.values()), "numpy")
        self.initial = [model.initial[name] for name in model.states]
        self.times, self.count = np.linspace(0, model.horizon_days, POINTS), len(u)

    def forward(self, times: np.ndarray, u: np.ndarray, method: str, rtol: float) -> np.ndarray:
        def slope(t, y):
            return self.rates(y[:-1].tolist(), [float(np.interp(t, times, row)) for row in u])

        return solve_ivp(
            slope, times[[0, -1]], [*self.initial, 0], method, times, rtol=rtol, atol=rtol / 1e3
        ).y

    def backward(self, x: np.ndarray, u: np.ndarray, method: str, rtol: float) -> np.ndarray:
        def slope(t, y):
            here = ([float(np.interp(t, self.times, row)) for row in rows] for rows in (x, u))
            return self.adjoint_rates(*here, y.tolist())

        times = self.times[::-1]
        return solve_ivp(slope, times[[0, -1]], 0 * x[:, 0], method, times, rtol=rtol, atol=rtol / 1e3).y[
            :, ::-1
        ]

    def true_cost(self, times: np.ndarray, u: np.ndarray) -> float:
        return self.forward(times, u, "LSODA", 1e-8)[-1, -1]

    def sweeps(self, relaxation: float, rtol: float, method: str, give_up: float) -> Iterator[tuple]:
        """After each sweep: the time so far, the controls it began with, their cost, and their change."""
        u, seconds = np.zeros((self.count, POINTS)), 0.0
        while seconds < give_up:
            start = time.process_time()
            y = self.forward(self.times, u, method, rtol)
            forward = time.process_time() - start
            best = np.clip(self.formulas(y[:-1], u, self.backward(y[:-1], u, method, rtol)), 0, 1)
            step, whole = relaxation * (best - u), time.process_time() - start
            yield seconds + forward, u, y[-1, -1], np.abs(step).sum() / np.abs(u + step).sum()
            u, seconds = u + step, seconds + whole

    def seconds_to(self, goal: float, settings: tuple, settled: float, give_up: float) -> float:
        """The time until the controls change by less than `settled` and cost at most `goal`."""
        lowest, stalled = np.inf, 0
        for seconds, u, cost, change in self.sweeps(*settings, give_up):
            near = cost < goal * (1 + 3 * settings[1])
            if change < settled and near and self.true_cost(self.times, u) <= goal:
                return seconds
            lowest, stalled = min(lowest, cost), 0 if cost < lowest else stalled + 1
            if stalled > 25:
                break
        return np.inf

    def plain_seconds(self, goal: float) -> float:
        """The failed settings before the one that works are not counted."""
        attempts = (self.seconds_to(goal, settings, 1e-3, GIVE_UP_SECONDS) for settings in SETTINGS[::4])
        return next((seconds for seconds in attempts if seconds < np.inf), np.inf)

    def tuned_seconds(self, goal: float, least: float) -> float:
        for settings in SETTINGS:
            least = min(least, self.seconds_to(goal, settings, np.inf, min(least, GIVE_UP_SECONDS)))
        return least


def measure(name: str, accuracy: float, repeats: int) -> dict[str, float]:
    model = ode_models.get_model(name)
    plain = PlainSweep(model)
    goal = ode_models.optimize(model, tolerance=accuracy / 10).summary["cost"] * (1 + accuracy)
    seconds = {"plain": plain.plain_seconds(goal)}
    seconds["tuned"] = plain.tuned_seconds(goal, seconds["plain"])
    for method in ("collocation", "sweep"):
        runs = []
        for _ in range(repeats):
            start = time.process_time()
            optimum = ode_models.optimize(model, method=method, tolerance=accuracy)
            runs.append(time.process_time() - start)
        table = optimum.table
        reached = plain.true_cost(table["day"].to_numpy(), table[list(model.controls)].to_numpy().T) <= goal
        seconds[method] = min(runs) if reached else np.inf
    return seconds


def start_up(name: str) -> float:
    """What the first solve in a new process takes beyond a later one: imports, parsing and compiling."""
    program = f"""
import time, ode_models
for _ in range(2):
    ode_models.optimize(ode_models.get_model({name!r}))
    print(time.process_time())
"""
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    first, second = map(float, printed.split())
    return first - (second - first)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--accuracy", type=float, default=1e-5)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    print("| Model | SciPy, plain | SciPy, tuned | Default | `sweep` | Start-up |\n|---|---|---|---|---|---|")
    for name in options.models:
        seconds = measure(name, options.accuracy, options.repeats)
        cells = [f"{each:.3f}" if each < np.inf else "not reached" for each in seconds.values()]
        for index, ours in ((2, seconds["collocation"]), (3, seconds["sweep"])):
            if max(ours, seconds["plain"]) < np.inf:
                cells[index] += f" ({seconds['plain'] / ours:.1f}x, {seconds['tuned'] / ours:.1f}x)"
        print("|", " | ".join([name, *cells, f"{start_up(name):.1f}"]), "|", flush=True)


if __name__ == "__main__":
    main()
