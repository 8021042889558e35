from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from ode_models import Model, compare, derive, get_model, optimize
from ode_models.control import sweep
from ode_models.control.comparison import rank
from ode_models.responses import RESPONSES
from tests.ode_models.reference import REFERENCE

pytestmark = pytest.mark.filterwarnings("error")
STRATEGIES = [(name, strategy) for name, each in REFERENCE.items() for strategy in each["strategies"]]


@cache
def optimum_of(name, strategy):
    return optimize(get_model(name), strategy)


@pytest.mark.parametrize("name, strategy", STRATEGIES)
def test_both_methods_reach_the_reference_cost(name, strategy):
    optimum, expected = optimum_of(name, strategy), REFERENCE[name]["strategies"][strategy]
    summary, table = optimum.summary, optimum.table
    assert summary["status"] == "converged"
    assert summary["cost"] == pytest.approx(expected["J"], rel=2e-5)
    assert summary["uncontrolled_cost"] == pytest.approx(REFERENCE[name]["uncontrolled"]["J"], rel=1e-7)
    assert [each["cost"] for each in summary["other_local_optima"]] == pytest.approx(
        expected["rivals"], rel=2e-4
    )
    times = np.linspace(0, summary["horizon_days"], 11)
    for control, levels in (expected["controls"] or {}).items():
        np.testing.assert_allclose(np.interp(times, table["day"], table[control]), levels, atol=0.02)
    assert not table[list(optimum.model.controls.keys() - summary["active"])].to_numpy().any()

    swept = optimize(get_model(name), strategy, method="sweep").summary
    assert swept["status"] == "converged"
    assert min(abs(swept["cost"] / cost - 1) for cost in [expected["J"], *expected["rivals"]]) < 2e-5


def assert_pontryagin(optimum):
    """With the printed formulas and SciPy alone: the cost, the adjoints, and the controls that they imply."""
    model, table = optimum.model, optimum.table
    derived, days = derive(model), table["day"].to_numpy()
    groups = (model.states, model.controls, derived.summary["adjoint_names"].values())
    x, u, adjoints = ([sp.Symbol(name, real=True) for name in group] for group in groups)

    def compiled(formulas):
        for name, value in [*reversed(derived.definitions.items()), *model.parameters.items()]:
            formulas = [each.xreplace({sp.Symbol(name, real=True): sp.sympify(value)}) for each in formulas]
        return sp.lambdify([x, u, adjoints], formulas)

    rates = compiled([*(derived.hamiltonian.diff(each) for each in adjoints), derived.hamiltonian])
    adjoint_rates = compiled(list(derived.adjoints.values()))
    states, levels = table[list(model.states)].to_numpy(), table[list(model.controls)].to_numpy().T.copy()
    reported = table[[f"adjoint_{name}" for name in model.states]].to_numpy().T

    def at(day):
        return [np.interp(day, days, row) for row in levels]

    options = {"method": "LSODA", "rtol": 1e-7, "atol": 1e-10}
    start, smooth = [*states[0], 0], CubicSpline(days, states)
    forward = solve_ivp(lambda t, y: rates(y[:-1], at(t), 0 * y[:-1]), days[[0, -1]], start, **options)
    assert optimum.summary["cost"] == pytest.approx(forward.y[-1, -1], rel=1e-5)
    backward = solve_ivp(
        lambda t, y: adjoint_rates(smooth(t), at(t), y),
        days[[-1, 0]],
        0 * states[0],
        t_eval=days[::-1],
        **options,
    ).y[:, ::-1]
    assert (np.abs(backward - reported).max(axis=1) <= 1e-3 * np.abs(reported).max(axis=1) + 1e-9).all()
    with np.errstate(all="ignore"):
        implied = compiled(list(derived.controls.values()))(states.T, levels, backward)
    assert np.abs(np.clip(np.nan_to_num(implied), 0, 1) - levels).max() < 0.02


@pytest.mark.parametrize("name", REFERENCE)
def test_the_optimum_satisfies_the_derived_conditions(name):
    assert_pontryagin(optimize(get_model(name), tolerance=1e-7 if name == "sterile_insect" else 1e-6))


@pytest.mark.parametrize("response", RESPONSES)
def test_well_mixed_satisfies_them_with_each_response(response):
    assert_pontryagin(optimize(get_model("well_mixed").replace({"response": response, "transmission": 0.02})))


@pytest.mark.parametrize("name", ["ross_macdonald", "saturated_treatment", "two_age", "larvivorous_fish"])
def test_the_methods_agree_at_random_values(name):
    model, random = get_model(name), np.random.default_rng(1)
    model = model.replace({key: value * random.uniform(0.6, 1.4) for key, value in model.parameters.items()})
    first, second = (optimize(model, method=method).summary for method in ("collocation", "sweep"))
    assert first["status"] == second["status"] == "converged"
    assert first["cost"] == pytest.approx(second["cost"], rel=2e-5)


def toy(equations, cost, horizon, **initial):
    return Model(
        equations=equations, cost=cost, controls={"u": "effort"}, initial=initial, horizon_days=horizon
    )


@pytest.mark.parametrize("method", ["collocation", "sweep"])
def test_the_exact_answer_of_a_linear_quadratic_problem(method):
    optimum = optimize(toy("x' = -u", "(x^2 + u^2)/2", 2, x=1), method=method, tolerance=1e-8)
    left = 2 - optimum.table["day"]
    assert optimum.summary["cost"] == pytest.approx(np.tanh(2) / 2, rel=1e-7)
    np.testing.assert_allclose(optimum.table["u"], np.sinh(left) / np.cosh(2), atol=1e-3)


def test_a_linear_price_gives_all_or_nothing():
    model = toy("x' = -u", "x + 0.7*u", 2, x=3)
    optimum = optimize(model)
    assert optimum.summary["status"] == "converged"
    assert optimum.summary["cost"] == pytest.approx(6 - 1.3**2 / 2, rel=1e-5)
    assert derive(model).controls == {"u": None}


def test_very_stiff_equations_give_the_answer_of_their_limit():
    stiff = toy("x' = -y; y' = 1e6*(u - y)", "(x^2 + u^2)/2", 2, x=1, y=0)
    summary = optimize(stiff).summary
    assert summary["status"] == "converged"
    assert summary["cost"] == pytest.approx(np.tanh(2) / 2, rel=2e-5)


def test_a_sweep_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr(sweep, "MOST_SWEEPS", 40)
    summary = optimize(get_model("ross_macdonald").replace({"m": 200}), method="sweep").summary
    assert summary["status"] == "not_converged"
    assert "did not converge" in summary["notes"][0]


def test_controls_can_be_listed_instead_of_a_strategy():
    assert optimize(get_model("seir_sei"), "u2, u1").summary["strategy"] == "u1_u2"
    assert optimize(get_model("seir_sei"), ["u4"]).summary["active"] == ["u4"]


def test_comparison_adds_up():
    comparison = compare(get_model("saturated_treatment"))
    rows = {row["strategy"]: row for row in comparison.summary["strategies"]}
    burdens = {"no_control": 80.5, "protection": 79.5, "insecticide": 30.0, "both": 29.8}
    assert {name: row["burden"] for name, row in rows.items()} == pytest.approx(burdens, abs=0.06)
    table = comparison.optima["both"].table
    spend = np.trapezoid(45 * table["u1"] ** 2 + 65 * table["u2"] ** 2, table["day"]) / 2
    assert rows["both"]["spend"] == pytest.approx(spend, rel=1e-3)
    assert rows["both"]["burden_averted"] == pytest.approx(80.5 - 29.8, abs=0.1)


def test_ranking_marks_both_kinds_of_dominance():
    points = {"none": (0, 0), "a": (10, 10), "b": (30, 12), "c": (35, 11), "d": (40, 13), "e": (50, 30)}
    rows = rank(
        [{"name": name, "spend": s, "burden_averted": b} for name, (s, b) in reversed(points.items())]
    )
    assert [(row["name"], row["icer"], row["dominated"]) for row in rows] == [
        ("none", None, None),
        ("a", 1, None),
        ("b", None, "by extension"),
        ("c", None, "strongly"),
        ("d", None, "by extension"),
        ("e", 2, None),
    ]
