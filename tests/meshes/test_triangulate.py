import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes.errors import InputError
from meshes.grading import by_population
from meshes.shapes import cross, parts, repaired
from meshes.triangulate import triangulate


def ragged(vertices=3000, seed=0):
    """An island 200 km across with a fractal coast, a lake and a neighbour."""
    rng = np.random.default_rng(seed)
    waves = np.arange(1, vertices // 2 + 2)
    radius = np.fft.irfft(np.exp(2j * np.pi * rng.random(len(waves))) / waves**1.2, vertices)
    radius = 100 + 15 * (radius - radius.mean()) / radius.std()
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    island = shapely.Polygon(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
    return (island - shapely.Point(10, 0).buffer(20)) | shapely.Point(190, 0).buffer(15)


def edge_vectors(mesh):
    corners = mesh.points[mesh.triangles]
    return np.roll(corners, -1, axis=1) - corners, np.roll(corners, 1, axis=1) - corners


def assert_good(mesh, polygon):
    ahead, behind = edge_vectors(mesh)
    assert np.degrees(np.arctan2(cross(ahead, behind), (ahead * behind).sum(axis=2))).min() > 24.9
    matrix = mesh.stiffness.tocoo()
    assert matrix.data[matrix.row != matrix.col].max() < 1e-9
    assert mesh.node_areas.sum() == pytest.approx(polygon.area, rel=0.005)
    assert mesh.land.symmetric_difference(polygon).area < 0.1 * polygon.area


SHAPES = {
    "ragged": (ragged(), 3),
    "thinner than a triangle": (shapely.LineString([(0, 0), (100, 30), (300, 0)]).buffer(1.5), 10),
    "smaller than a triangle": (shapely.box(0, 0, 1, 2), 50),
    "needle": (shapely.Polygon([(0, 0), (100, 0), (100, 4)]), 1),
    "touching corners": (shapely.box(0, 0, 10, 10) | shapely.box(10, 10, 20, 20), 1),
    "atolls": (shapely.MultiPoint([(40 * k, 900 * (k % 3)) for k in range(30)]).buffer(1), 8),
    "island in a lake": (
        shapely.box(0, 0, 60, 60) - shapely.box(9, 9, 50, 50) | shapely.box(20, 20, 40, 40),
        2,
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_awkward_outlines_get_good_triangles(name):
    polygon, spacing = SHAPES[name]
    mesh = triangulate(polygon, spacing)
    assert_good(mesh, polygon)
    assert len(parts(mesh.land)) >= len(parts(polygon)) - (name == "touching corners")


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 10**6), st.integers(3, 25), st.floats(2, 30))
def test_random_scribbles_get_good_triangles(seed, corners, spacing):
    polygon = repaired(shapely.Polygon(np.random.default_rng(seed).uniform(0, 100, (corners, 2))))
    assert_good(triangulate(polygon, spacing), polygon)


def test_no_edge_is_short_and_the_inside_is_a_lattice():
    mesh = triangulate(ragged(), 2)
    assert np.linalg.norm(edge_vectors(mesh)[0], axis=2).min() > 0.3 * 2
    step = np.diff(mesh.points, axis=0)
    assert np.mean((step[:, 1] == 0) & (np.abs(step[:, 0] - 2) < 1e-9)) > 0.8


def test_meshed_land_can_be_meshed_more_coarsely():
    land = triangulate(ragged(), 2).land
    coarse = triangulate(land, 6)
    assert_good(coarse, land)
    assert coarse.spacing == pytest.approx(6)


def test_graded_mesh_is_finest_where_people_are():
    polygon = ragged()
    pilot = triangulate(polygon, 2)
    town = np.array([-50, 0])
    density = 0.1 + 1000 * np.exp(-((pilot.points - town) ** 2).sum(axis=1) / 200)
    grading, share = by_population(pilot, density * pilot.node_areas)
    mesh = triangulate(polygon, 1, grading)
    assert_good(mesh, polygon)
    assert mesh.node_spacing[np.hypot(*(mesh.points - town).T) < 10] == pytest.approx(1)
    assert mesh.node_spacing.max() == pytest.approx(8)
    assert share < 0.1
    assert mesh.size < 0.35 * polygon.area / (np.sqrt(3) / 2)


def test_even_population_is_not_graded():
    pilot = triangulate(shapely.box(0, 0, 40, 30), 2)
    grading, share = by_population(pilot, 7 * pilot.node_areas)
    assert share == 1
    assert triangulate(pilot.land, 1, grading).size == triangulate(pilot.land, 1).size


@pytest.mark.parametrize("polygon", [shapely.Polygon(), shapely.box(0, 0, 1000, 1e-6)])
def test_outline_without_width_is_refused(polygon):
    with pytest.raises(InputError):
        triangulate(polygon, 1)
