"""Averages around each node, weighted by its hat function and, if wanted, by people."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from meshes.grid import Raster, look_up
from meshes.mesh import Floats, Integers, Mesh
from meshes.transfer.people import People, PixelPeople

_MOST_SAMPLES = 16_000_000
_BATCH = 250_000


def function_means(mesh: Mesh, function: Callable[[Floats], Floats], divisions: int) -> Floats:
    """The mean of a function of points (n, 2) around each node."""
    sums = np.zeros(mesh.size)
    for triangles, hats in _samples(np.full(len(mesh.triangles), divisions)):
        corners = mesh.triangles[triangles]
        points = np.column_stack([(axis[corners] @ hats).ravel() for axis in mesh.points.T])
        values = function(points).reshape(len(corners), -1)
        np.add.at(sums, corners, values @ hats.T * (mesh.triangle_areas[triangles, None] / hats.shape[1]))
    return sums / mesh.node_areas


def raster_means(raster: Raster, mesh: Mesh, people: People | None) -> tuple[Floats, float]:
    """The raster around each node, with gaps filled from the nearest pixel, and the gaps' share of weight.

    The weight is people if given, and area otherwise and where nobody lives.
    """
    missing = raster.counts == 0
    nearest = tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))
    values = raster.sums[nearest] / raster.counts[nearest]
    pixels = raster.grid.pixels(mesh.points)
    grids = [pixels, people.weight.pixels] if isinstance(people, PixelPeople) else [pixels]
    across = np.max(
        [np.hypot(*(grid[mesh.triangles[:, 1]] - grid[mesh.triangles[:, 0]]).T) for grid in grids], axis=0
    )
    wanted = np.maximum(2 * across, 3)
    divisions = np.clip(np.rint(wanted * min(1, np.sqrt(_MOST_SAMPLES / (wanted**2).sum()))), 2, 200).astype(
        int
    )

    sums, weights, filled = np.zeros(mesh.size), np.zeros(mesh.size), 0.0
    floor = 1e-9 * people.density.mean() if people else 1.0
    for triangles, hats in _samples(divisions):
        corners = mesh.triangles[triangles]
        column, row = (axis[corners] @ hats for axis in pixels.T)
        density = people.density_at(corners, hats) if people else np.zeros_like(row)
        weight = (density + floor) * (mesh.triangle_areas[triangles, None] / hats.shape[1])
        np.add.at(sums, corners, (weight * look_up(values, column, row)) @ hats.T)
        np.add.at(weights, corners, weight @ hats.T)
        filled += (weight * look_up(missing, column, row, 1.0)).sum()
    if people:
        origins, arrivals = people.moved()
        column, row = raster.grid.pixels(origins).T
        sums += look_up(values, column, row) @ arrivals
        weights += arrivals.sum(axis=0)
        filled += look_up(missing, column, row, 1.0) @ arrivals.sum(axis=1)
    return np.clip(sums / weights, values.min(), values.max()), float(filled / weights.sum())


def _samples(divisions: Integers) -> Iterator[tuple[Integers, Floats]]:
    """Batches of triangles, with the hat values (3, n * n) at the centres of their n * n equal parts."""
    for count in np.unique(divisions):
        i, j = np.indices((count, count)).reshape(2, -1) + 1 / 3
        u, v = np.where(i + j < count, [i, j], [count - i, count - j]) / count
        triangles, step = np.flatnonzero(divisions == count), max(1, _BATCH // count**2)
        for start in range(0, len(triangles), step):
            yield triangles[start : start + step], np.array([1 - u - v, u, v])
