import pickle
import subprocess
import sys

import pytest
import sympy as sp

import ode_models
from ode_models import Model, ModelError, analyze, bifurcate, derive, get_model, optimize, simulate

BASE = {"equations": "x' = -r*x", "parameters": {"r": 1}, "initial": {"x": 1}, "horizon_days": 1}


def test_responses_load_neither_sympy_nor_casadi():
    program = "import sys, ode_models.responses; sys.exit(bool({'sympy', 'casadi'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_every_public_name_is_callable():
    assert all(callable(getattr(ode_models, name)) for name in ode_models.__all__)


def test_names_that_python_or_sympy_reserve_are_plain():
    text = """
        I' = lambda - E  # uses a name that is defined below
             - gamma*I^2
        E = S*I;  S = 0*N
    """
    model = Model(
        equations=text, parameters={"lambda": 8, "gamma": 2, "N": 1}, initial={"I": 1}, horizon_days=9
    )
    assert simulate(model).summary["final_state"] == pytest.approx({"I": 2})


def test_models_are_copied_and_can_be_pickled():
    get_model("ross_macdonald").parameters["m"] = 99
    model = pickle.loads(pickle.dumps(get_model("ross_macdonald")))
    assert model.replace({"m": 1}).parameters["m"] == 1
    assert model.parameters["m"] == 2


@pytest.mark.parametrize(
    "change, message",
    [
        ({"equations": "x' = -rr*x"}, "'rr'. Did you mean 'r'"),
        ({"equations": "x' = -2x"}, "Cannot read"),
        ({"equations": "x' = r(1 - x)"}, r"write r\*"),
        ({"equations": "x' = x.real"}, "Cannot read"),
        ({"equations": "x' = 9^9^9^9"}, "Cannot read"),
        ({"equations": "x' = x/0"}, "no real value"),
        ({"equations": "x' = sin(t)"}, "add a state"),
        ({"equations": "dx/dt = -x"}, "Write x' ="),
        ({"equations": "x' = 1; x' = 2"}, "twice"),
        ({"equations": "x' = a; a = b; b = a"}, "circle"),
        ({"equations": "y = 1"}, "no state"),
        ({"equations": "x' = 1; y' = 1"}, "initial.y is missing"),
        ({"parameters": {"r": 1, "x": 1}}, "two things"),
        ({"parameters": [1]}, "table"),
        ({"infected": {"y": "0"}}, "infected state 'y'"),
        ({"controls": {"u": ""}, "strategies": {"s": ["v"]}}, "Valid names: u"),
        ({"requires": ["0 < x < 1"]}, "one inequality"),
        ({"requires": "x < 1"}, "list"),
    ],
)
def test_a_bad_statement_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        Model(**BASE | change)


@pytest.mark.parametrize(
    "values, message",
    [
        ({"mm": 1}, "Valid names: m, a, b"),
        ({"r": -0.1}, "r is -0.1, but cannot be negative"),
        ({"initial.x": -1}, "initial.x is -1"),
        ({"initial.q": 1}, "Valid names: x, z"),
        ({"initial.x": 1.5}, "requires x <= 1, but has initial.x = 1.5"),
        ({"x": 0.2}, "initial.x"),
        ({"u1": 0.2}, "control"),
        ({"r": float("nan")}, "finite"),
        ({"r": True}, "finite"),
        ({"r": "0,1"}, "finite"),
        ({"horizon_days": 0}, "positive"),
    ],
)
def test_a_bad_value_is_refused(values, message):
    with pytest.raises(ModelError, match=message):
        simulate(get_model("ross_macdonald").replace(values))


@pytest.mark.parametrize(
    "request_, message",
    [
        (lambda m: get_model("ross"), "Valid names: ross_macdonald, saturated"),
        (lambda m: optimize(m, "net"), "Valid names: nets, treatment, both"),
        (lambda m: optimize(m, method="newton"), "collocation, sweep"),
        (lambda m: optimize(m, tolerance=0), "tolerance"),
        (lambda m: optimize(Model(**BASE)), "nothing to optimise"),
        (lambda m: simulate(m, controls={"u3": 1}), "Valid names: u1, u2"),
        (lambda m: simulate(m, controls={"u1": lambda day: day}), "between 0 and 1"),
        (lambda m: analyze(m, controls={"u1": 2}), "between 0 and 1"),
        (lambda m: bifurcate(m, "q"), "Valid names"),
        (lambda m: bifurcate(m, "m", low=2, high=1), "empty"),
        (lambda m: simulate(get_model("well_mixed"), controls={"nets": 1}), "below 1"),
        (lambda m: get_model("well_mixed").replace({"response": "step"}), "linear, saturating"),
        (lambda m: analyze(get_model("saturated_treatment").replace({"K": 0})), "K = 0"),
    ],
)
def test_a_bad_request_is_refused(request_, message):
    with pytest.raises(ModelError, match=message):
        request_(get_model("ross_macdonald"))


def test_the_derived_formulas_are_those_found_by_hand():
    derived = derive(get_model("seir_sei"))
    deaths = "(S_v*L5 + E_v*L6 + I_v*L7)"
    by_hand = [
        (derived.controls["u1"], f"(b*beta_h*I_v*S_h/N_h*(L2 - L1) + d2*{deaths})/a1"),
        (derived.controls["u2"], "c*I_h*(L3 - L4)/a2"),
        (derived.controls["u3"], "b*(beta_v*I_h + beta_vh*R_h)*S_v/N_h*(L6 - L5)/a3"),
        (derived.controls["u4"], f"d1*{deaths}/a4"),
        (derived.adjoints["S_v"], "(1 - u3)*b*(beta_v*I_h + beta_vh*R_h)/N_h*(L5 - L6) + death*L5"),
    ]
    for formula, text in by_hand:
        assert sp.expand(formula - sp.sympify(text, {s.name: s for s in formula.free_symbols})) == 0
    assert r"u_{2} &= \min\left(1, \max\left(0," in derived.latex()
