"""Finding the triangles of a mesh that are near a box or inside a polygon."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from meshes.clipping import crossings_above
from meshes.mesh import Floats, Integers, Mesh
from meshes.shapes import ranges

# One inner point stands for each triangle. These weights keep it off any line that is likely to be drawn.
PROBE = np.array([1 / np.pi, 1 / np.e, 1 - 1 / np.pi - 1 / np.e])


class Locator:
    """A grid of buckets, each listing the triangles whose bounding box meets it."""

    def __init__(self, mesh: Mesh) -> None:
        self._points, self._triangles = mesh.points, mesh.triangles
        self.low, self.high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        count = len(mesh.triangles)
        self.step = float(
            np.sqrt(max(mesh.triangle_areas.sum() * 2, np.prod(self.high - self.low) / 8) / count)
        )
        self._shape = ((self.high - self.low) / self.step).astype(int) + 1
        a, b, c = (mesh.points[corner] for corner in mesh.triangles.T)
        self._boxes = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        triangle, bucket = self._buckets_of(*self._boxes)
        listing = sparse.csr_array(
            (np.ones(len(bucket), bool), (bucket, triangle)), (self._shape.prod(), count)
        )
        self._starts, self._listed = listing.indptr, listing.indices

    def _cell(self, points: Floats) -> Integers:
        return np.clip((points - self.low) / self.step, 0, self._shape - 1).astype(int)

    def _buckets_of(self, low: Floats, high: Floats) -> tuple[Integers, Integers]:
        first, stop = self._cell(low), self._cell(high) + 1
        box, row = ranges(first[:, 1], stop[:, 1])
        run, bucket = ranges(row * self._shape[0] + first[box, 0], row * self._shape[0] + stop[box, 0])
        return box[run], bucket

    def near(self, low: Floats, high: Floats) -> tuple[Integers, Integers]:
        """The pairs (box, triangle) in which the box meets the triangle's bounding box."""
        box, bucket = self._buckets_of(low, high)
        visit, place = ranges(self._starts[bucket], self._starts[bucket + 1])
        box, triangle = box[visit], self._listed[place]
        first = np.maximum(low.take(box, axis=0), self._boxes[0].take(triangle, axis=0))
        overlap = np.minimum(high.take(box, axis=0), self._boxes[1].take(triangle, axis=0)) >= first
        met = np.flatnonzero(overlap[:, 0] & overlap[:, 1])
        # A pair that shares several buckets counts in the one that holds the first corner of its overlap.
        column, row = self._cell(first.take(met, axis=0)).T
        met = met[row * self._shape[0] + column == bucket[visit[met]]]
        return box[met], triangle[met]

    @cached_property
    def _probes(self) -> tuple[Integers, Floats, Floats]:
        x, y = (axis[self._triangles] @ PROBE for axis in self._points.T)
        order = np.argsort(x)
        return order, x[order], y[order]

    def inside(self, edges: Floats) -> Integers:
        """The triangles whose probe lies in the polygon with these edges."""
        order, x, y = self._probes
        ends = np.searchsorted(x, np.sort(edges[:, ::2], axis=1))
        first, last = ends.min(initial=len(x)), ends.max(initial=0)
        crossings = crossings_above(
            x[first:last], y[first:last], edges, ends[:, 0] - first, ends[:, 1] - first
        )
        return order[first + np.flatnonzero(crossings & 1)]


_LOCATORS: WeakKeyDictionary[Mesh, Locator] = WeakKeyDictionary()


def locator(mesh: Mesh) -> Locator:
    """The mesh's locator, which lives as long as the mesh."""
    if mesh not in _LOCATORS:
        _LOCATORS[mesh] = Locator(mesh)
    return _LOCATORS[mesh]
