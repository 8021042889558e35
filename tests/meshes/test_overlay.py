import numpy as np
import pytest
import shapely

from meshes.grid import Grid
from meshes.mesh import rectangle_mesh
from meshes.overlay import PixelWeight, hat_integral_matrix, hat_integrals, interpolation
from meshes.shapes import edges, repaired
from meshes.triangulate import triangulate

MESH = triangulate(shapely.Point(10, 8).buffer(9) - shapely.box(8, 6, 12, 9), 1.0)


def by_clipping(mesh, polygon):
    """A linear function's integral is the area times its value at the centroid."""
    pieces = shapely.intersection(shapely.polygons(mesh.points[mesh.triangles]), polygon)
    integrals = np.zeros(mesh.size)
    for corners, piece in zip(mesh.triangles, pieces, strict=True):
        if piece.area:
            system = np.vstack([mesh.points[corners].T, np.ones(3)])
            integrals[corners] += piece.area * np.linalg.solve(system, [*piece.centroid.coords[0], 1])
    return integrals


def some_triangles(mesh):
    chosen = np.random.default_rng(0).random(len(mesh.triangles)) < 0.4
    return shapely.union_all(shapely.polygons(mesh.points[mesh.triangles[chosen]]))


def contour(mesh):
    """Where a random P1 function, zero at a third of the nodes, is positive."""
    values = np.random.default_rng(1).choice([-1.3, 0, 0.7], mesh.size)
    pieces = []
    for corners in mesh.triangles:
        ring = []
        for a, b in zip(corners, np.roll(corners, -1), strict=True):
            ring += [mesh.points[a]] * int(values[a] >= 0)
            if values[a] * values[b] < 0:
                a, b = sorted((a, b))
                ring.append(
                    mesh.points[a] + values[a] / (values[a] - values[b]) * (mesh.points[b] - mesh.points[a])
                )
        pieces += [shapely.Polygon(ring)] if len(ring) > 2 else []
    return shapely.union_all(pieces)


POLYGONS = {
    "scribble": repaired(shapely.Polygon(np.random.default_rng(2).uniform(-5, 25, (30, 2)))),
    "within a triangle": shapely.Point(5.01, 5.3).buffer(0.02),
    "with a hole in a triangle": shapely.box(-1e7, -1e7, 1e7, 1e7) - shapely.Point(5.01, 5.3).buffer(0.02),
    "the land": MESH.land,
    "whole triangles": some_triangles(MESH),
    "contour": contour(MESH),
    "along a row": shapely.box(3, 6 * np.sqrt(3) / 2, 15, 30),
    "elsewhere": shapely.box(50, 50, 60, 60),
    "empty": shapely.Polygon(),
}


@pytest.mark.parametrize("name", POLYGONS)
def test_hat_integrals_equal_those_of_clipped_triangles(name):
    assert hat_integrals(MESH, POLYGONS[name]) == pytest.approx(by_clipping(MESH, POLYGONS[name]), abs=1e-9)


def test_matrix_has_a_row_for_each_polygon_and_no_rounding_noise():
    west = shapely.box(-5, -5, 7.3, 30)
    matrix = hat_integral_matrix(MESH, [west, shapely.Polygon(), MESH.land - west])
    assert matrix.sum(axis=0) == pytest.approx(MESH.node_areas, rel=1e-10)
    assert MESH.points[matrix[[0]].indices, 0].max() < 7.3 + 1.5
    assert hat_integral_matrix(MESH, []).shape == (0, MESH.size)


def test_pixel_weights_are_integrated_exactly():
    values = np.random.default_rng(3).random((4, 5))
    polygon = POLYGONS["scribble"]
    expected = sum(
        weight * by_clipping(MESH, polygon & shapely.box(3.3 * c, 4.1 * r, 3.3 * (c + 1), 4.1 * (r + 1)))
        for (r, c), weight in np.ndenumerate(values)
    )
    found = hat_integral_matrix(MESH, [polygon], PixelWeight(MESH.points / (3.3, 4.1), values))
    assert found.toarray()[0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("down", [1.7, -1.7])
def test_pixel_coverage_equals_clipped_boxes(down):
    top = 0 if down > 0 else 17
    grid = Grid(np.array([(1.3, 0, 2), (0, down, top), (0, 0, 1)]), (10, 12), None, None)
    row, column = np.indices(grid.shape)
    boxes = shapely.box(2 + 1.3 * column, top + down * row, 3.3 + 1.3 * column, top + down * (row + 1))
    expected = shapely.area(shapely.intersection(boxes, POLYGONS["scribble"])) / (1.3 * 1.7)
    assert grid.coverage(edges(POLYGONS["scribble"])) == pytest.approx(expected, abs=1e-9)
    assert grid.areas() == pytest.approx(np.full(grid.shape, 1.3 * 1.7))


def test_interpolation_is_exact_for_planes_and_takes_the_nearest_node_outside():
    mesh = rectangle_mesh(6, 4, 0.5)
    inside = np.vstack([np.random.default_rng(4).uniform(0, (6, 4), (500, 2)), mesh.points])
    matrix = interpolation(mesh, np.vstack([inside, [(-3, -2), (1e9, 1e9)]]))
    assert matrix @ mesh.points == pytest.approx(np.vstack([inside, [(0, 0), (6, 4)]]))
    assert matrix.sum(axis=1) == pytest.approx(1)
    assert matrix.data.min() > 0
