import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ode_models import Model, ModelError, get_model, simulate
from tests.ode_models.reference import REFERENCE

pytestmark = pytest.mark.filterwarnings("error")


def toy(equations, horizon=10, **keys):
    return Model(equations=equations, initial={"x": 1}, horizon_days=horizon, **keys)


@pytest.mark.parametrize("name", REFERENCE)
def test_no_control_matches_the_reference(name):
    summary, expected = simulate(get_model(name)).summary, REFERENCE[name]["uncontrolled"]
    assert summary["cost"] == pytest.approx(expected["J"], rel=1e-7)
    assert summary["final_state"] == pytest.approx(expected["final_state"], rel=1e-6)


def test_stiff_equations_under_a_schedule():
    def slope(t, y):
        x, z, u1 = *y, np.interp(t, [20, 60], [0.9, 0.1])
        return [2e5 * 0.06 * (1 - u1) * z * (1 - x) - 0.06 * x, 0.15 * (1 - u1) * x * (1 - z) - 1e4 * z]

    expected = solve_ivp(slope, (0, 100), [0.1, 0.05], "Radau", rtol=1e-8, atol=1e-14).y[:, -1]
    model = get_model("ross_macdonald").replace({"m": 2e5, "g": 1e4})
    summary = simulate(model, controls={"u1": {60: 0.1, 20: 0.9}, "u2": 0.5}).summary
    assert list(summary["final_state"].values()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "level, dose",
    [
        (0.25, 2.5),
        (lambda day: 1.0 * (3 < day < 4), 1),
        ({5.001: 0, 5.002: 1, 5.003: 0}, 0.001),
        ({20: 0.1}, 1),
    ],
)
def test_each_kind_of_control_is_applied_in_full(level, dose):
    model = toy("x' = -u*x", controls={"u": "dose"}, cost="x + u")
    summary = simulate(model, controls={"u": level}).summary
    assert summary["final_state"]["x"] == pytest.approx(np.exp(-dose), rel=1e-7)
    assert summary["spend"] == pytest.approx(dose, rel=1e-6)
    assert summary["cost"] == pytest.approx(summary["burden"] + summary["spend"])


def test_an_infection_returns_from_almost_nothing():
    model = toy("x' = (1 - 2*u)*x", horizon=80, controls={"u": "suppression"})
    course = simulate(model, controls={"u": {39: 1, 41: 0}})
    assert course.table["x"].min() < 1e-17
    assert course.summary["final_state"]["x"] == pytest.approx(1, rel=1e-6)


def test_seasons_by_a_clock():
    model = Model(equations="t' = 1; x' = cos(2*pi*t)*x", initial={"t": 0, "x": 1}, horizon_days=0.25)
    assert simulate(model).summary["final_state"]["x"] == pytest.approx(np.exp(1 / (2 * np.pi)))


def test_an_explosion_is_refused_and_a_negative_state_is_noted():
    with pytest.raises(ModelError, match="without bound"):
        simulate(toy("x' = x^2"))
    assert "x becomes negative" in simulate(toy("x' = -1")).summary["notes"][0]
