import json

import pandas as pd
import pytest

from ode_models import get_model, simulate
from ode_models.control import sweep
from tests.malaria_regions.cli.running import run, run_process

DECAY = """
equations = "x' = -r*x"
horizon_days = 2
[parameters]
r = 0.5
[initial]
x = 1
"""


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_real_process_prints_only_json_and_saves_the_controls_it_priced(tmp_path):
    finished = run_process(
        "ode", "optimize", "ross_macdonald", "--strategy", "nets", "--json", "--quiet", "--out", "o"
    )
    summary = json.loads(finished.stdout)
    assert (finished.returncode, finished.stderr, summary["status"]) == (0, "", "converged")
    assert summary == json.loads((tmp_path / "o" / "summary.json").read_text())
    table = pd.read_csv(tmp_path / "o" / "trajectory.csv")
    again = simulate(
        get_model("ross_macdonald"), controls={"u1": dict(zip(table["day"], table["u1"], strict=True))}
    )
    assert summary["cost"] == pytest.approx(again.summary["cost"], rel=1e-6)


def test_set_changes_parameters_states_and_the_horizon():
    settings = ["--set", "m=0.5", "--set", "initial.x=0.3", "--set", "horizon_days=7"]
    summary = json.loads(run("ode", "analyze", "ross_macdonald", *settings, "--json").stdout)
    assert (summary["r0"], summary["initial"]["x"], summary["horizon_days"]) == (
        pytest.approx(4.5**0.5),
        0.3,
        7,
    )


def test_a_parameter_without_effect_is_pointed_out():
    finished = run("ode", "simulate", "well_mixed", "--set", "midpoint=0.1")
    assert "midpoint has no effect on well_mixed with response = linear" in finished.stderr


def test_a_failed_sweep_is_saved_and_exits_with_3(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "MOST_SWEEPS", 40)
    finished = run("ode", "optimize", "ross_macdonald", "--set", "m=200", "--method", "sweep", "--out", "o")
    assert finished.returncode == 3
    assert "did not converge" in finished.stdout
    assert (tmp_path / "o" / "trajectory.csv").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_file_from_windows_with_odd_text(tmp_path, encoding):
    text = 'name = "$\\\\bad{$ 雨"' + DECAY
    (tmp_path / "mine.toml").write_text(text, encoding=encoding, newline="\r\n")
    summary = json.loads(run("ode", "simulate", "mine.toml", "--json").stdout)
    assert summary["final_state"]["x"] == pytest.approx(0.36787944)


def test_a_model_without_infection_or_controls_can_be_shown_and_analysed(tmp_path):
    (tmp_path / "mine.toml").write_text(DECAY)
    assert "x' = -r*x" in run("ode", "list", "mine.toml").stdout
    assert "There is no R0" in run("ode", "analyze", "mine.toml").stdout


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("analyze ros_macdonald", "Did you mean 'ross_macdonald'"),
        ("analyze ross_macdonald --set r=-1", "cannot be negative"),
        ("analyze ross_macdonald --set q=1", "Valid names: m, a"),
        ("analyze ross_macdonald --control u1=0:1", "finite number"),
        ("optimize ross_macdonald --strategy pray", "nets, treatment, both"),
        ("simulate ross_macdonald --control u1", "u1=0.5"),
        ("simulate ross_macdonald --control u1=5:1,5:0", "twice"),
        ("bifurcate ross_macdonald --state q", "Valid names: x, z"),
        ("simulate absent.toml", "absent.toml"),
        ("simulate typo.toml", "typo.toml: Unknown key 'horizon_day'"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(tmp_path, arguments, message):
    (tmp_path / "typo.toml").write_text(DECAY.replace("horizon_days", "horizon_day"))
    finished = run("ode", *arguments.split())
    assert (finished.returncode, finished.stdout, finished.stderr.count("\n")) == (2, "", 1)
    assert message in finished.stderr
    assert not (tmp_path / "results").exists()
