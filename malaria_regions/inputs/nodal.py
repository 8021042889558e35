"""What a scenario's files and formulas come to on the mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from meshes.districts import Districts
from meshes.mesh import Floats, Geometry, Mesh


@dataclass(frozen=True, eq=False)
class Inputs:
    """Arrays have one value per node. It can be pickled, and needs no file.

    A shape is a polygon in km, or nodal values that are positive inside.
    """

    mesh: Mesh
    crs: str | None  # WKT of the equal-area projection, in metres; None for a map that is nowhere on Earth
    population: Floats  # per km2, not negative; its integral is the total
    prevalence: Floats | None  # exactly one of this and transmission is given
    transmission: Floats | None
    mosquito_mortality: Floats
    initial_prevalence: Floats | None
    initial_mosquitoes_per_person: Floats | None
    levels: Floats  # (3, periods, nodes): spraying, treatment, nets; may be a read-only broadcast
    area_cost: Floats
    perimeter_cost: Floats
    shape: Geometry | Floats
    include: Geometry | Floats | None
    exclude: Geometry | Floats | None
    districts: Districts | None
    warnings: tuple[str, ...]  # whatever was filled, moved, dropped or repaired
    understood: dict[str, str]  # scenario key -> one line on how it was read
    checksums: dict[str, str]  # file name -> SHA-256

    def __getstate__(self) -> dict[str, Any]:
        """Pickle would write a broadcast out in full, and the levels would then outweigh all the rest."""
        stored = self.levels[tuple(slice(None if stride else 1) for stride in self.levels.strides)]
        return vars(self) | {"levels": (stored, self.levels.shape)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, levels=np.broadcast_to(*state["levels"]))
