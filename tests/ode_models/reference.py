"""Figures from a separate solver: closed forms, solve_ivp, and Radau collocation on 400 intervals."""

import json
from pathlib import Path

import pytest

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def assert_same_equilibria(found, expected):
    assert len(found) == len(expected)
    for wanted in expected:
        (match,) = [each for each in found if each["state"] == pytest.approx(wanted["state"], rel=1e-6)]
        assert match["stable"] == wanted["stable"]
        assert match["max_real_eigenvalue"] == pytest.approx(wanted["max_real_eigenvalue"], rel=1e-6)
        if "R0" in wanted:
            assert match["R0"] == pytest.approx(wanted["R0"], rel=1e-6)
