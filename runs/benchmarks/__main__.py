"""Time the spatial solver beside its peers, all in one run.

    python -m runs.benchmarks [SCENARIO] [--only PART ...] [--nodes N] [--plot FILE]

The scenario is by default the bundled Senegal. JAX, one of the peers, is in the extra `benchmark`.
"""

import argparse
import platform
from importlib.resources import files

import malaria_regions as mr
from runs.benchmarks import cluster, decisions, memory, models, optimisation, peers, planning, scaling
from spatial.compiled.threads import available_threads

PARTS = {
    "peers": peers.run,
    "scaling": scaling.run,
    "optimisation": optimisation.run,
    "models": models.run,
    "planning": planning.run,
    "starting": planning.first_runs,
    "memory": memory.run,
    "continent": memory.continent,
    "cluster": cluster.run,
    "decisions": decisions.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "scenario", nargs="?", default=files("malaria_regions.demo") / "senegal/scenario.toml"
    )
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--nodes", type=int, default=80_000, help="of the peers' mesh; other sizes follow from it"
    )
    parser.add_argument("--plot", help="a PNG file for time against nodes")
    options = parser.parse_args()
    scenario = mr.load(str(options.scenario))
    print(f"{scenario.name}; {platform.machine()}, {available_threads()} threads")
    for name in options.only:
        print(f"\n{name}")
        PARTS[name](scenario, options)


if __name__ == "__main__":
    main()
