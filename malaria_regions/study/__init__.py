"""Many optimisations at once: over budgets, over any keys, or over uncertain parameters.

    study = mr.study.frontier(scenario, [2e6, 5e6, 10e6], out="results/frontier")
    study.table, study.summary["runs"], study.plot()

The three verbs share these options. `out` is a folder that gets each run as it ends and then the whole study;
a second call does only the runs that it lacks. `workers` limits the cores used. `scheduler` is the address of
a Dask scheduler or a `distributed.Client`. `progress` reports on standard error. A run that fails raises
nothing: look at `summary["status"]`.
"""

from malaria_regions.study.budgets import frontier
from malaria_regions.study.ensembles import ensemble
from malaria_regions.study.result import Study, open
from malaria_regions.study.sweeps import sweep

__all__ = ["Study", "ensemble", "frontier", "open", "sweep"]
