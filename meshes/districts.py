"""Districts as a partition of the meshed land."""

from dataclasses import dataclass

from scipy import sparse

from meshes.mesh import Geometry


@dataclass(frozen=True, eq=False)
class Districts:
    """Named polygons, in km, that cover `Mesh.land` without overlap.

    `area` and `people` have a row per district and a column per node. `area` holds the integral of the node's
    hat function over the district, so its columns sum to `Mesh.node_areas`. `people` holds the share of the
    node's people who live in the district, so its columns sum to 1.
    """

    names: tuple[str, ...]
    polygons: tuple[Geometry, ...]
    area: sparse.csr_array
    people: sparse.csr_array
