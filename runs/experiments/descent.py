"""The gradient descent of Anița, Beretta and Capasso (2019) beside the default method, from two starts."""

from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent
STARTS = ["everywhere", "8 - hypot(x - 14, y - 26)"]  # The descent takes the first for a chequerboard.


def main(out: Path = HERE / "output/descent", resolution_km: float = 0.5) -> mr.study.Study:
    scenario = mr.load(HERE / "three_towns.toml").replace({"domain.resolution_km": resolution_km})
    vary = {"solver.method": ["quasi-newton", "descent"], "region.shape": STARTS}
    study = mr.study.sweep(scenario, vary, out=out, progress=True)
    gradients = [run["gradient_evaluations"] for run in study.summary["runs"]]
    print(study.table[[*vary, "status", "saving", "pieces"]].assign(gradients=gradients).to_string())
    return study


if __name__ == "__main__":
    main()
