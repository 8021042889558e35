import numpy as np
import pytest

from ode_models import Model, bifurcate, get_model

pytestmark = pytest.mark.filterwarnings("error")
TABLE_2 = {"g": 30, "beta": 0.25}


def test_the_fish_model_folds_at_r0_of_0_6896():
    diagram = bifurcate(get_model("larvivorous_fish").replace(TABLE_2))
    summary, table = diagram.summary, diagram.table
    assert summary["direction"] == "backward"
    assert summary["fold"]["r0"] == pytest.approx(0.6896, abs=5e-5)
    assert summary["fold"]["value"] == pytest.approx(0.18238, abs=5e-6)
    with_fish = table[table["endemic"] & (table["P"] > 0)]
    assert with_fish["branch"].nunique() == 1
    assert (with_fish["stable"] == (with_fish["I_h"] > summary["fold"]["state"]["I_h"])).all()
    assert not table[table["P"] == 0]["stable"].any()


def test_more_treatment_and_fewer_mosquitoes_make_it_forward():
    model = get_model("larvivorous_fish").replace(TABLE_2 | {"tau": 1, "Lambda": 0.9, "k": 0.00101})
    summary = bifurcate(model, low=1, high=1.5).summary
    assert (summary["direction"], summary["fold"]) == ("forward", None)


def test_a_parameter_that_lowers_r0_gives_the_closed_form_branch():
    diagram = bifurcate(get_model("ross_macdonald"), "g", low=0.05, high=3)
    (crossing,) = diagram.summary["crossings"]
    assert (crossing["value"], crossing["direction"]) == (pytest.approx(1.8), "forward")
    endemic = diagram.table.query("endemic")
    square = 1.8 / endemic["g"]
    np.testing.assert_allclose(endemic["x"], (square - 1) / (square + 0.15 / endemic["g"]), atol=1e-9)
    assert endemic["stable"].all()
    assert (endemic["g"].min(), endemic["g"].max()) == pytest.approx((0.05, 1.8), rel=1e-5)


def test_a_control_can_be_the_parameter():
    summary = bifurcate(get_model("sterile_insect"), "u2", low=0.4).summary
    assert [each["value"] for each in summary["folds"]] == pytest.approx([0.6178946992142868] * 2, rel=1e-6)


def toy(equations, **initial):
    return Model(equations=equations, parameters={"p": 1}, initial=initial, horizon_days=1)


def test_a_closed_branch_is_followed_once_around():
    diagram = bifurcate(toy("x' = 1 - (x - 3)^2 - (p - 2)^2", x=3), "p", high=4)
    assert [each["value"] for each in diagram.summary["folds"]] == pytest.approx([1, 3])
    assert diagram.table["branch"].nunique() == 1
    assert not diagram.summary["notes"]


def test_the_brusselator_starts_to_oscillate_at_2():
    model = toy("x' = 1 + x^2*y - (p + 1)*x; y' = p*x - x^2*y", x=1, y=1)
    summary = bifurcate(model, "p", low=1, high=3).summary
    assert [each["value"] for each in summary["oscillations"]] == pytest.approx([2])
