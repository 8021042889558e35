"""How fine a mesh should be for the people who live on it."""

import numpy as np

from meshes.lattice import Grading
from meshes.mesh import Floats, Mesh

_LEVELS = 3  # The coarsest edges are 2**3 times the finest.


def by_population(pilot: Mesh, people: Floats) -> tuple[Grading, float]:
    """A grading from the people at the nodes of a coarser mesh, and about what share of the nodes it keeps.

    The denser half of the people, and anyone nearly as densely settled, get the finest edges. Below that,
    edges double wherever the density falls by a further factor of four.
    """
    density = people / pilot.node_areas
    order = np.argsort(density)
    typical = density[order[np.searchsorted(np.cumsum(people[order]), people.sum() / 2)]]
    level = sum((density < 0.9 * typical / 4**step).astype(int) for step in range(_LEVELS))
    grading = Grading([pilot.points[level == step] for step in range(_LEVELS)], 0.3 * pilot.spacing)
    return grading, min(1.0, 1.25 * float(np.average(0.25**level, weights=pilot.node_areas)))
