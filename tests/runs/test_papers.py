from importlib import import_module
from itertools import islice

import pytest
from matplotlib.image import imread

from runs.benchmarks import ode as benchmark
from runs.papers.figures import main


@pytest.mark.parametrize("name", benchmark.MODELS)
def test_a_paper_script_draws_its_figures(name, tmp_path):
    script = import_module(f"runs.papers.{name}")
    main(script.figures, script.__file__, ["--small", "--out", str(tmp_path)])
    pictures = [imread(path)[..., :3] for path in tmp_path.glob("*.png")]
    assert pictures
    assert all((abs(each[..., 0] - each[..., 2]) > 0.2).any() for each in pictures)  # Curves, not only axes.


def test_the_benchmarks_own_sweep_reaches_the_reference_cost():
    plain = benchmark.PlainSweep(benchmark.ode_models.get_model("ross_macdonald"))
    *_, (_, controls, _, _) = islice(plain.sweeps(0.2, 1e-6, "LSODA", float("inf")), 30)
    assert plain.true_cost(plain.times, controls) == pytest.approx(14.197718741, rel=1e-5)
