"""The generated step and its adjoint, with seasons, travel and rounds."""

import numpy as np
import pytest

import malaria_regions as mr
from levelset.taylor import trial_plan
from malaria_regions.solving.setup import set_up
from ode_models.statement.evaluation import evaluate
from spatial.generated.machine import INSIDE, OUTSIDE
from spatial.generated.plain import PlainSteps
from spatial.generated.scheme import NOW
from spatial.solver import Solver
from tests.falciparum.places import BUSY


@pytest.fixture(scope="module")
def problem():
    return set_up(BUSY.replace({"existing.kept": True})).problem


def test_taylor_orders_in_every_control_and_the_region():
    orders = mr.check_gradient(BUSY)["orders"]
    assert set(orders) == {"nets", "spraying", "smc", "treatment", "region"}
    assert min(orders.values()) > 1.9


def signals_of(problem, levels, step):
    """Each control and lasting effect on one step, from a plain list of its rounds."""
    h, zero, signals = problem.schedule.step, np.zeros(problem.mesh.size), {}
    for control, rows in problem.controls.split(levels):
        if control.dates is None:
            signals[control.name] = (rows[0], zero)
            continue
        held = problem.existing.get(control.name)
        existing = [(day, held.level) for day in held.days[:, 0]] if held else []
        bought = [
            (day, row) for days, row in zip(control.dates.days[..., 0], rows, strict=True) for day in days
        ]
        for group in (bought + existing, existing):
            rounds = sorted(
                ((np.floor(day / h + 0.5), level) for day, level in group), key=lambda pair: pair[0]
            )
            past = [(falls * h, level) for falls, level in rounds if falls <= step]
            now = {
                control.name: 1
                - np.prod([1 + zero] + [1 - c for falls, c in rounds if falls == step], axis=0)
            }
            for name, lasting in problem.structure.stated.lasting.items():
                if lasting.control == control.name:
                    days, shares = map(np.array, zip(*past, strict=True))
                    now[name] = zero
                    ages = (step + 0.5) * h - days
                    (effects,) = evaluate(problem.structure.stated, [lasting.effect], {"age": ages})
                    for effect, level in zip(effects, shares, strict=True):
                        now[name] = now[name] + lasting.reach * level * (effect - now[name])
            for name, value in now.items():
                signals[name] = (*signals.get(name, ()), value)
    return signals


def test_the_generated_steps_are_the_plain_ones(problem):
    _, share, levels = trial_plan(problem)
    share, dynamics = np.maximum(share, 0.01), problem.dynamics()
    plain, state = PlainSteps(problem, share), dynamics.begin(share, levels)
    weights, habitat = problem.varying["season"]
    for period in range(2):
        dynamics.forward(period, state, None)
    for step in range(2 * problem.schedule.steps_per_period):
        plain.given["season"] = weights[step] @ habitat
        plain.advance(signals_of(problem, levels, step))
    for name, values in dynamics.states(state).items():
        np.testing.assert_allclose(
            np.broadcast_to(values, (2, len(share))), plain.get(NOW, name), 1e-6, err_msg=name
        )
    for name in problem.outputs:
        sums = [plain.sums["output", name, group] for group in (INSIDE, OUTSIDE)]
        np.testing.assert_allclose(dynamics.integral(name), sums, 1e-6)


def total(solver, share, levels, keep=False):
    costs = solver.costs(share, levels, keep=keep)
    return costs.burden + costs.spend


def test_the_adjoint_in_single_precision_matches_central_differences(problem):
    assert problem.single_precision
    (_, share, levels), solver, random = trial_plan(problem), Solver(problem), np.random.default_rng(0)
    total(solver, share, levels, keep=True)
    gradient = solver.gradient()
    for row in range(len(levels)):
        move = np.zeros(levels.shape)
        move[row] = random.uniform(0, 1e-4, len(share))
        difference = (total(solver, share, levels + move) - total(solver, share, levels - move)) / 2
        assert (gradient.levels * move).sum(axis=0) @ (share * problem.people) == pytest.approx(
            difference, rel=1e-4
        )


def test_the_gradient_is_right_where_nobody_is_covered(problem):
    """It says whether a place should join, and at which levels."""
    (_, _, levels), solver, random = trial_plan(problem), Solver(problem), np.random.default_rng(1)
    move = random.uniform(0, 1, problem.mesh.size)
    nobody = total(solver, 0 * move, levels, keep=True)
    gradient = solver.gradient()
    slope = gradient.share @ (move * problem.mesh.node_areas)
    remainders = [abs(total(solver, t * move, levels) - nobody - t * slope) for t in (0.02, 0.01, 0.005)]
    assert (-np.diff(np.log2(remainders)) > 1.9).all()

    change, few = random.uniform(0, 1e-3, levels.shape), 1e-5 * move
    difference = (total(solver, few, levels + change) - total(solver, few, levels - change)) / 2
    assert (gradient.levels * change).sum(axis=0) @ (few * problem.people) == pytest.approx(
        difference, rel=1e-3
    )


def test_a_run_of_one_group_costs_what_that_of_two_does(problem):
    """Whole blocks of nodes are inside, or outside, and the border cuts others."""
    (_, _, levels), solver = trial_plan(problem), Solver(problem)
    assert problem.program.one_group
    rank = np.linspace(0, 1, problem.mesh.size)
    for share in (0 * rank, 1.0 * (rank > 0.4), np.clip(10 * (rank - 0.8), 0, 1)):
        one, two = (solver.costs(share, levels, keep=keep) for keep in (False, True))
        np.testing.assert_allclose(
            [one.burden, one.lead, *one.spends], [two.burden, two.lead, *two.spends], rtol=1e-10
        )


def test_deaths_without_a_price_are_the_limit_of_cheap_ones():
    """Their adjoint is then left out of the step."""
    gradients, sizes = [], []
    for price in (0, 1e-9):
        problem = set_up(BUSY.replace({"existing.kept": True, "costs.death": price})).problem
        solver = Solver(problem)
        solver.costs(*trial_plan(problem)[1:])
        gradients.append(solver.gradient())
        sizes.append(sum(each.function.n_instructions() for each in problem.program.backward))
    free, cheap = gradients
    assert sizes[0] < sizes[1]
    np.testing.assert_allclose(free.levels, cheap.levels, atol=1e-4 * abs(cheap.levels).max())
    np.testing.assert_allclose(free.share, cheap.share, atol=1e-4 * abs(cheap.share).max())
