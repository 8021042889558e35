"""How the kernel's reach changes the region, and how much of the effect falls outside it."""

from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent


def main(out: Path = HERE / "output/kernel_reach", resolution_km: float = 0.5) -> mr.study.Study:
    scenario = mr.load(HERE / "three_towns.toml").replace({"domain.resolution_km": resolution_km})
    study = mr.study.sweep(scenario, {"kernel.scale_km": [0.5, 2, 5, 10]}, out=out, progress=True)
    outside = [run["averted"]["share_outside_region"] for run in study.summary["runs"]]
    print(study.table[["kernel.scale_km", "pieces", "area_km2", "saving"]].assign(averted_outside=outside))
    return study


if __name__ == "__main__":
    main()
