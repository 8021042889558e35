"""The region as its edge gets dearer: the pieces merge, and reach out to the border, which is free."""

from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent


def main(out: Path = HERE / "output/perimeter_cost", resolution_km: float = 0.5) -> mr.study.Study:
    scenario = mr.load(HERE / "three_towns.toml").replace({"domain.resolution_km": resolution_km})
    study = mr.study.sweep(scenario, {"costs.perimeter": [200, 600, 2000, 6000]}, out=out, progress=True)
    print(study.table[["costs.perimeter", "pieces", "perimeter_km", "area_km2", "cost"]])
    return study


if __name__ == "__main__":
    main()
