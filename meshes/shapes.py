"""Small operations on polygons that several steps share."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from meshes.mesh import Floats, Geometry, Integers

Geometries = NDArray[Any]


def parts(geometry: Geometry | Geometries) -> Geometries:
    """The single polygons in a geometry, without its points and lines."""
    found = shapely.get_parts(geometry)
    while (shapely.get_type_id(found) > shapely.GeometryType.POLYGON).any():
        found = shapely.get_parts(found)
    return found[(shapely.get_type_id(found) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(found)]


def polygonal(geometry: Geometry) -> Geometry:
    """A Polygon or MultiPolygon of the areas in a geometry."""
    found = parts(geometry)
    return found[0] if len(found) == 1 else shapely.MultiPolygon(list(found))


def repaired(geometry: Geometry) -> Geometry:
    """A valid polygon with the same inside."""
    if geometry.is_valid:
        return polygonal(geometry)
    return polygonal(shapely.make_valid(geometry, method="structure", keep_collapsed=False))


def edges(geometry: Geometry) -> Floats:
    """Every edge (x0, y0, x1, y1) of a polygon, with the inside on its left."""
    rings = shapely.get_rings(shapely.orient_polygons(parts(geometry)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]


def without_small_holes(geometry: Geometry, area: float, width: float = 0.0) -> Geometry:
    """Fill the holes under that area, and those whose mean width is under `width`."""
    filled = []
    for part in parts(geometry):
        shell, *rings = shapely.get_rings(part)
        holes = shapely.polygons(rings) if rings else np.array([], object)
        keep = shapely.area(holes) >= np.maximum(area, width * shapely.length(holes) / 2)
        filled.append(shapely.Polygon(shell, [ring for ring, kept in zip(rings, keep, strict=True) if kept]))
    return repaired(shapely.MultiPolygon(filled))


def ranges(starts: Integers, stops: Integers) -> tuple[Integers, Integers]:
    """Every pair (k, n) with starts[k] <= n < stops[k]."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
