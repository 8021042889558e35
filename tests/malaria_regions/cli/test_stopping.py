"""Never lose a run: real processes, and real signals."""

import json
import signal
import subprocess
import sys
import time

import pytest

import malaria_regions as mr
from malaria_regions.cli.runs import CHECKPOINT
from malaria_regions.cli.signals import interruptible, uninterrupted
from tests.malaria_regions.cli.running import COMMAND, contents, run, write_town

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

CHANGES = {"domain.resolution_km": 0.6, "time.step_days": 3, "solver.compare_rules": False}
SETTINGS = [f"--set={key}={json.dumps(value)}" for key, value in CHANGES.items()]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def unbroken(town):
    return mr.optimize(mr.load(town).replace(CHANGES)).summary


def stopped(town, out, number):
    """Optimise, and send a signal as soon as some progress has been saved."""
    command = [*COMMAND, "optimize", str(town), *SETTINGS, "--out", str(out), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (out / CHECKPOINT).exists():
            time.sleep(0.005)
        process.send_signal(number)
        stdout, stderr = process.communicate()
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_writes_the_best_plan_so_far(number, town, unbroken, tmp_path):
    done = stopped(town, tmp_path, number)
    assert done.returncode == 3, done.stderr
    summary = mr.open(tmp_path).summary
    assert summary == json.loads(done.stdout)
    assert summary["status"] == "interrupted"
    assert summary["gradient_evaluations"] < unbroken["gradient_evaluations"]
    assert summary["cost"]["total"] <= summary["baseline"]["cost"]
    assert "--resume" in done.stderr
    assert (tmp_path / CHECKPOINT).exists()


def test_resuming_after_a_kill(town, unbroken, tmp_path):
    assert stopped(town, tmp_path, signal.SIGKILL).returncode == -signal.SIGKILL
    saved = contents(tmp_path)
    resume = ("optimize", town, *SETTINGS, "--out", tmp_path, "--resume", "--json")

    refused = run(*resume, "--set", "data.prevalence=0.31", "--quiet")
    assert (refused.returncode, len(refused.stderr.splitlines())) == (2, 1)
    assert "changed" in refused.stderr
    assert contents(tmp_path) == saved

    done = run(*resume)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert summary["cost"] == pytest.approx(unbroken["cost"], rel=1e-6)
    assert summary["region"] == pytest.approx(unbroken["region"], rel=1e-6)
    assert "from the beginning" not in done.stderr
    assert not (tmp_path / CHECKPOINT).exists()


def test_signals_wait_while_results_are_written():
    written = False
    with interruptible():
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            signal.raise_signal(signal.SIGTERM)
            written = True
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)
    assert written
