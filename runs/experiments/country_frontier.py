"""A country's frontier: `python country_frontier.py [SCENARIO]`, by default on the bundled example."""

import sys
from importlib.resources import files
from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent
EXAMPLE = str(files("malaria_regions") / "demo/senegal/scenario.toml")


def main(
    out: Path = HERE / "output/country_frontier", resolution_km: float | None = None, file: str = EXAMPLE
) -> mr.study.Study:
    scenario = mr.load(file).replace({"domain.resolution_km": resolution_km} if resolution_km else {})
    study = mr.study.frontier(scenario, [2e6, 5e6, 10e6, 20e6, 30e6, 40e6], out=out, progress=True)
    print(study)
    return study


if __name__ == "__main__":
    main(file=sys.argv[1] if len(sys.argv) > 1 else EXAMPLE)
