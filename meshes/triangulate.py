"""Quality triangles on a polygon: a lattice inside, joined to the border by Delaunay refinement."""

from typing import Any

import numpy as np
import pythoncdt as cdt
import shapely

from meshes.border import border_nodes
from meshes.errors import InputError
from meshes.lattice import Grading, lattice, nested_lattices
from meshes.mesh import Floats, Geometry, Integers, Mesh, ordered_mesh
from meshes.outline import simplified
from meshes.shapes import repaired

_SMALLEST_ANGLE = np.radians(25)
_CLEARANCE = 0.6  # between the lattice and the border, in spacings


def triangulate(polygon: Geometry, spacing: float, grading: Grading | None = None) -> Mesh:
    """A mesh of the polygon, less detail smaller than the spacing. A graded one is finest at the border."""
    if not np.isfinite(shapely.get_coordinates(polygon)).all() or not polygon.area > 0:
        raise InputError("the outline has no area, or coordinates that are not numbers")
    land, border_spacing = simplified(repaired(polygon), spacing)
    corners, following = border_nodes(land)
    border, number = np.unique(corners + 0.0, axis=0, return_inverse=True)
    links = np.column_stack([number.ravel(), number.ravel()[following]])
    core = land.buffer(-_CLEARANCE * spacing, quad_segs=4)
    if grading:
        finest, *coarser = grading.places
        inner = nested_lattices(
            core, spacing, grading._replace(places=[np.concatenate([finest, border]), *coarser])
        )
    else:
        inner = lattice(core, spacing)
    mesh = ordered_mesh(*_refined(np.concatenate([border, inner]), links, border_spacing))
    if abs(mesh.triangle_areas.sum() / land.area - 1) > 1e-6 or not mesh.triangle_areas.min() > 0:
        raise InputError(f"the outline cannot be meshed at {spacing:g} km; try another domain.resolution_km")
    return mesh


def _refined(points: Floats, links: Integers, spacing: float) -> tuple[Floats, Integers]:
    # Without far corners around the land, some edges on its convex hull cannot be split.
    low, high = points.min(axis=0), points.max(axis=0)
    frame = (low + high) / 2 + 3 * (high - low).max() * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    builder: Any = cdt.Triangulation(
        cdt.VertexInsertionOrder.AUTO, cdt.IntersectingConstraintEdges.TRY_RESOLVE, 0.0
    )
    builder.insert_vertices(np.concatenate([points, frame]))
    builder.insert_edges(np.ascontiguousarray(links, np.uint32))
    outside = builder.collect_outer_triangles_and_holes()
    limit = 20 * len(links) + len(points) // 4 + 1000
    builder.refine_triangles(
        limit, cdt.RefinementCriterion.SMALLEST_ANGLE, _SMALLEST_ANGLE, outside, spacing / 200
    )
    builder.finalize_triangulation(outside)
    vertices = builder.vertices_array()
    return np.column_stack([vertices["x"], vertices["y"]]), builder.triangles_array()["vertices"].astype(
        np.int32
    )
