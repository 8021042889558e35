import json
import re
from pathlib import Path

import pytest

import malaria_regions as mr
from malaria_regions.demo import write_example
from tests.malaria_regions.cli.running import ROOT, run


def test_the_demo_finds_a_region_and_keeps_an_edited_scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example(Path("demo"))
    scenario = Path("demo/scenario.toml")
    edited = scenario.read_text().replace("resolution_km = 5", "resolution_km = 15")
    scenario.write_text(edited)
    Path("demo/population.tif").unlink()

    done = run("demo", "--json", "--set", "solver.compare_rules=false")
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["status"]) == (0, "converged")
    assert scenario.read_text() == edited
    assert f"Keeping your own {scenario}" in done.stderr
    assert summary["nodes"] < 4000
    assert summary["population"] == pytest.approx(15_854_360, rel=0.005)
    assert summary["area_km2"] == pytest.approx(196_190, rel=0.01)
    assert 0.03 < summary["region"]["area_km2"] / summary["area_km2"] < 0.6
    assert len(mr.open("demo/results").districts) == 14
    assert "illustrative" in summary["name"]


def test_the_commented_keys_are_valid_and_show_the_defaults(tmp_path):
    write_example(tmp_path)
    path = tmp_path / "scenario.toml"
    plain, text = mr.load(path), path.read_text()
    path.write_text(re.sub(r"(?m)^# (\w+ = )(?!.*# example)", r"\1", text))
    assert mr.load(path) == plain
    assert "controls.nets.max" in mr.load(path)._given()
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert mr.load(path).costs.budget == 20e6


def test_the_manuals_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_example(Path("demo"))
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert 0.98 * 5e6 <= names["again"].summary["spend"] <= 5e6
    assert capsys.readouterr() == (f"{names['result']}\n", "")
