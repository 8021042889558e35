"""Optimal controls on a fixed region: a disc around the largest town, against constant controls there."""

from pathlib import Path

import malaria_regions as mr

HERE = Path(__file__).parent


def main(out: Path = HERE / "output/fixed_region", resolution_km: float = 0.5) -> dict[str, mr.Result]:
    scenario = mr.load(HERE / "three_towns.toml").replace(
        {"domain.resolution_km": resolution_km, "region.shape": "8 - hypot(x - 14, y - 26)"}
    )
    halves = {f"controls.{name}.level": control.max / 2 for name, control in scenario.controls}
    results = {
        "constant": mr.simulate(scenario.replace(halves)),
        "optimal": mr.optimize(scenario.replace({"region.fixed": True})),
    }
    for name, result in results.items():
        print(f"{name}: illness and spend come to {result.summary['cost']['total']:,.0f}")
    results["optimal"].save(out)
    return results


if __name__ == "__main__":
    main()
