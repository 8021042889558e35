"""Square pixels over a mesh, for rasters and pictures."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from rasterio import Affine
from rasterio.features import rasterize
from scipy import sparse

from meshes.errors import InputError
from meshes.mesh import Floats, Integers, Mesh
from meshes.overlay import interpolation

_FILE_PIXELS = 2_000_000
_MOST_PIXELS = 50_000_000
_ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])


@dataclass(frozen=True, eq=False)
class Grid:
    """Pixel centres in km, with y descending. Make one with `grid_over`."""

    x: Floats
    y: Floats
    pixel: float
    on_land: Integers  # flat positions of the pixels that touch the land
    weights: sparse.csr_array  # from nodes to those pixels

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        half = self.pixel / 2
        return self.x[0] - half, self.y[-1] - half, self.x[-1] + half, self.y[0] + half

    def sample(self, values: Floats) -> Floats:
        """A nodal field at each pixel's centre, and NaN off the land."""
        image = np.full(self.shape, np.nan, np.float32)
        image.ravel()[self.on_land] = self.weights @ values
        return image

    def at_most(self, pixels: int) -> "Grid":
        """This grid, or every n-th row and column of it."""
        step = math.ceil(math.sqrt(math.prod(self.shape) / pixels))
        if step == 1:
            return self
        first_row, first_column = ((min(step, size) - 1) // 2 for size in self.shape)
        x, y = self.x[first_column::step], self.y[first_row::step]
        row, column = np.divmod(self.on_land, len(self.x))
        kept = np.flatnonzero((row % step == first_row) & (column % step == first_column))
        on_land = row[kept] // step * len(x) + column[kept] // step
        return Grid(x, y, self.pixel * step, on_land, self.weights[kept])


def grid_over(mesh: Mesh, pixel_km: float | None = None) -> Grid:
    """By default the pixels are a round size, a little finer than the mesh."""
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    pixel = _default_pixel(mesh, high - low) if pixel_km is None else pixel_km
    if not 0 < pixel < math.inf:
        raise InputError(f"the pixel size must be a positive number of km, not {pixel:g}")
    if (finest := math.sqrt(np.prod(high - low) / _MOST_PIXELS)) > pixel:
        raise InputError(
            f"pixels of {pixel:g} km would number over {_MOST_PIXELS:,}; use {1.1 * finest:.2g} km or more"
        )
    first, last = np.floor(low / pixel + 1e-9), np.ceil(high / pixel - 1e-9)
    last = np.maximum(last, first + 2)  # GDAL needs two centres to tell the pixel's size.
    x = (np.arange(first[0], last[0]) + 0.5) * pixel
    y = (np.arange(first[1], last[1])[::-1] + 0.5) * pixel
    transform = Affine(pixel, 0, first[0] * pixel, 0, -pixel, last[1] * pixel)
    land = rasterize(
        shapely.get_parts(mesh.land), (len(y), len(x)), transform=transform, all_touched=True, dtype="uint8"
    )
    on_land = np.flatnonzero(land)
    centres = np.column_stack([x[on_land % len(x)], y[on_land // len(x)]])
    return Grid(x, y, pixel, on_land, sparse.csr_array(interpolation(mesh, centres)))


def _default_pixel(mesh: Mesh, extent: Floats) -> float:
    wanted = min(0.8 * float(np.quantile(mesh.node_spacing, 0.2)), extent.max() / 100)
    # Scattered islands or a graded mesh must not make the rasters far larger than the mesh.
    finest = math.sqrt(np.prod(extent) / min(_FILE_PIXELS, max(250_000, 20 * mesh.size)))
    sizes = _ROUND_SIZES * 10.0 ** math.floor(math.log10(max(wanted, finest)))
    return float(max(sizes[sizes <= wanted].max(initial=0), sizes[sizes >= finest].min()))
