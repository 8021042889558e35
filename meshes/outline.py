"""An outline redrawn with only the detail that a mesh of a given spacing can hold."""

import numpy as np
import shapely

from meshes.mesh import Floats, Geometry
from meshes.shapes import cross, parts, polygonal, repaired, without_small_holes

_MOST_CHANGED = 0.08  # share of the land that may be lost or gained before a finer border is tried
_SHORTEST_EDGE = 0.6  # in spacings
_SHARPEST_CORNER = np.radians(35)


def simplified(polygon: Geometry, spacing: float) -> tuple[Geometry, float]:
    """The polygon without narrow straits, spits, islets and ponds, and the edge length that suits its border.

    That length is the spacing, or less for land so thin or scattered that much of it would be lost.
    """
    scale = min(spacing, np.sqrt(polygon.area) / 2)
    for _ in range(12):
        rough = repaired(shapely.simplify(polygon, scale / 20, preserve_topology=False))
        land = _with_area(_redrawn(rough, scale), polygon.area, scale)
        changed = land.symmetric_difference(rough).area + abs(rough.area - polygon.area)
        if changed < _MOST_CHANGED * polygon.area and abs(land.area / polygon.area - 1) < 0.005:
            return land, scale
        scale /= np.sqrt(2) if changed < 2 * _MOST_CHANGED * polygon.area else 2
    return polygon, scale


def _offset(polygon: Geometry, distance: float) -> Geometry:
    return polygon.buffer(distance, join_style="mitre", mitre_limit=3)


def _redrawn(polygon: Geometry, scale: float) -> Geometry:
    land = _offset(_offset(_offset(polygon, scale / 4), -scale / 2), scale / 4)
    land = _large_parts(land, scale).simplify(scale / 6)
    for _ in range(4):
        land = _large_parts(_with_long_edges(land, scale), scale)
        if land.is_empty or shapely.minimum_clearance(land) > scale / 4:
            break
        opened = _offset(_offset(_offset(land, scale / 5), -2 * scale / 5), scale / 5)
        land = _large_parts(opened, scale).simplify(scale / 20)
    return land


def _large_parts(polygon: Geometry, scale: float) -> Geometry:
    found = parts(without_small_holes(polygon, scale**2))
    return polygonal(shapely.MultiPolygon(list(found[shapely.area(found) >= scale**2])))


def _with_long_edges(polygon: Geometry, scale: float) -> Geometry:
    redrawn = []
    for part in parts(polygon):
        shell, *holes = (
            _even_ring(shapely.get_coordinates(ring)[:-1], scale) for ring in shapely.get_rings(part)
        )
        redrawn.append(shapely.Polygon(shell, holes))
    return repaired(shapely.MultiPolygon(redrawn))


def _even_ring(ring: Floats, scale: float) -> Floats:
    """Merge the ends of short edges, then cut the tips off sharp corners."""
    while len(ring) > 4:
        ahead = np.roll(ring, -1, axis=0)
        lengths = np.hypot(*(ahead - ring).T) * (1 + 1e-9 * np.arange(len(ring)) / len(ring))
        shortest = (lengths < np.roll(lengths, 1)) & (lengths < np.roll(lengths, -1))
        merged = np.flatnonzero(shortest & (lengths < _SHORTEST_EDGE * scale))[: len(ring) - 4]
        if not len(merged):
            break
        # The merged corner stays near the end that has the longer other edge, which then barely turns.
        before, after = np.roll(lengths, 1)[merged, None], np.roll(lengths, -1)[merged, None]
        ring = ring.copy()
        ring[merged] = (before * ring[merged] + after * ahead[merged]) / (before + after)
        ring = np.delete(ring, (merged + 1) % len(ring), axis=0)
    arms = np.stack([np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring], axis=1)
    angles = np.arctan2(np.abs(cross(arms[:, 0], arms[:, 1])), (arms[:, 0] * arms[:, 1]).sum(axis=1))
    sharp = angles < _SHARPEST_CORNER
    back = _SHORTEST_EDGE * scale / 2 / np.sin(np.maximum(angles, 1e-9) / 2)
    shares = np.minimum(back[:, None] / np.maximum(np.linalg.norm(arms, axis=2), 1e-9 * scale), 1)
    corners = ring[:, None] + (sharp[:, None] * np.where(shares > 0.7, 1, shares))[..., None] * arms
    return corners[np.column_stack([np.ones_like(sharp), sharp])]


def _with_area(land: Geometry, area: float, scale: float) -> Geometry:
    """Move the border a little, evenly, to make up the area that redrawing lost or gained."""
    if land.is_empty or abs(land.area / area - 1) < 5e-4:
        return land
    return polygonal(_offset(land, np.clip((area - land.area) / land.length, -scale / 16, scale / 16)))
