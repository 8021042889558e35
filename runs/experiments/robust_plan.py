"""One plan for all draws from the scenario's [uncertainty], tried beside the central plan on fresh draws."""

from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent


def main(
    out: Path = HERE / "output/robust_plan", resolution_km: float = 1, draws: int = 16
) -> mr.study.Study:
    scenario = mr.load(HERE / "three_towns.toml").replace({"domain.resolution_km": resolution_km})
    study = mr.study.ensemble(scenario, draws=draws, out=out, progress=True)
    print(study)
    return study


if __name__ == "__main__":
    main()
