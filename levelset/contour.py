"""From a level set to a polygon, and back."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from meshes.mesh import Floats, Geometry, Integers, Mesh


def to_polygon(mesh: Mesh, phi: Floats) -> Geometry:
    """The region {phi > 0} as a MultiPolygon."""
    inside = phi > 0
    corners = inside[mesh.triangles]
    cut = mesh.triangles[corners.any(axis=1) & ~corners.all(axis=1)]
    edges = np.stack([cut, np.roll(cut, -1, axis=1)], axis=2).reshape(-1, 2)
    crossed = edges[inside[edges[:, 0]] != inside[edges[:, 1]]]
    border = mesh.border_edges[inside[mesh.border_edges].any(axis=1)]
    along = mesh.points[border]
    for end in range(2):
        short = ~inside[border[:, end]]
        along[short, end] = _crossings(mesh, phi, border[short])
    lines = np.concatenate([_crossings(mesh, phi, crossed).reshape(-1, 2, 2), along])
    return (
        polygons_of(shapely.build_area(shapely.multilinestrings(lines)))
        if len(lines)
        else shapely.MultiPolygon()
    )


def _crossings(mesh: Mesh, phi: Floats, edges: Integers) -> Floats:
    """Where phi = 0 on each edge. The point keeps a hair away from the nodes, so that rings never touch."""
    tails, heads = np.sort(edges, axis=1).T
    fraction = np.clip(phi[tails] / (phi[tails] - phi[heads]), 1e-8, 1 - 1e-8)[:, None]
    return mesh.points[tails] + fraction * (mesh.points[heads] - mesh.points[tails])


def polygons_of(geometry: Geometry, smallest: float = 0.0) -> Geometry:
    """The parts of a geometry that have an area over `smallest`, as a MultiPolygon."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > smallest]))


def inner_boundary(mesh: Mesh, polygon: Geometry) -> Floats:
    """The polygon's boundary on the land and off its border, as segments (k, 2, 2) no longer than half an edge."""
    if polygon.is_empty:
        return np.empty((0, 2, 2))
    inland = shapely.intersection(
        polygon.boundary, mesh.land.buffer(-2e-4 * mesh.spacing, join_style="mitre")
    )
    lines = shapely.segmentize(shapely.get_parts(shapely.get_parts(inland)), mesh.spacing / 2)
    points, line = shapely.get_coordinates(lines, return_index=True)
    return np.stack([points[:-1], points[1:]], axis=1)[line[:-1] == line[1:]]


def signed_distance(mesh: Mesh, polygon: Geometry, boundary: Floats) -> Floats:
    """Each node's distance in km to the polygon's inner boundary, positive inside."""
    shapely.prepare(polygon)
    # A step into its triangles keeps a node on the border from lying on the polygon's edge.
    inward = np.zeros((mesh.size, 2))
    inward[mesh.triangles] = mesh.points[mesh.triangles].mean(axis=1)[:, None] - mesh.points[mesh.triangles]
    sign = np.where(shapely.contains_xy(polygon, *(mesh.points + 2e-3 * inward).T), 1.0, -1.0)
    if not len(boundary):
        return sign * np.hypot(*np.ptp(mesh.points, axis=0))
    distance = np.full(mesh.size, np.inf)
    for nearest in (
        KDTree(boundary.mean(axis=1)).query(mesh.points, k=[1, 2, 3][: len(boundary)], eps=0.05)[1].T
    ):
        offset, along = mesh.points - boundary[nearest, 0], boundary[nearest, 1] - boundary[nearest, 0]
        fraction = np.clip(
            (offset * along).sum(axis=1) / np.maximum((along * along).sum(axis=1), 1e-300), 0, 1
        )
        np.minimum(distance, np.hypot(*(offset - fraction[:, None] * along).T), out=distance)
    return sign * distance
