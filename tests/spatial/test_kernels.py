from functools import cache

import numpy as np
import pytest
import shapely
from scipy.ndimage import map_coordinates
from scipy.signal import fftconvolve
from scipy.special import ndtr

from meshes.errors import InputError
from meshes.mesh import rectangle_mesh
from spatial.operators.kernels.border import mass_on_land
from spatial.operators.kernels.operator import EXPONENTIAL_MIXTURE, Kernel, KernelShape
from tests.spatial.grounds import KERNELS, ground, windblown

GROUNDS = ["lattice", "jittered", "graded", "islands"]
PIXEL = 0.2
PROFILES = {
    "gaussian": lambda r, s: np.exp(-(r**2) / (2 * s**2)) / (2 * np.pi * s**2),
    "exponential": lambda r, s: np.exp(-r / s) / (2 * np.pi * s**2),
}


def smooth(x, y):
    return 1.5 + np.sin(x / 7) * np.cos(y / 5)


@cache
def pixels(mesh):
    x, y = PIXEL * (np.mgrid[:300, :200] + 0.5)
    shapely.prepare(mesh.land)
    return x, y, shapely.contains_xy(mesh.land, x, y)


def by_pixels(mesh, spec, shift):
    """K applied to `smooth`, by the midpoint rule; at the pixels' centres, or `shift` pixels before them."""
    x, y, land = pixels(mesh)

    def stencil(shift):
        offsets = PIXEL * (np.stack(np.mgrid[-130:131, -130:131], axis=-1) - shift)
        if callable(spec.shape):
            return PIXEL**2 * spec.shape(offsets, np.zeros(2))
        return PIXEL**2 * PROFILES[spec.shape](np.linalg.norm(offsets, axis=-1), spec.scale)

    source = land * smooth(x, y)
    if spec.normalize:
        source /= np.maximum(fftconvolve(land, stencil(0)[::-1, ::-1], "same"), 1e-9)
    return fftconvolve(source, stencil(shift))[130:, 130:]


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("shape", ["gaussian", "exponential", windblown])
@pytest.mark.parametrize("kind", GROUNDS)
def test_kernel_matches_quadrature(kind, shape, normalize):
    mesh, spec = ground(kind, 1.2), KernelShape(shape, 3.0, normalize)
    exact = map_coordinates(by_pixels(mesh, spec, 0.5), mesh.points.T / PIXEL, order=1)
    wrong = Kernel(mesh, spec).apply(smooth(*mesh.points.T)) - exact
    error = mesh.node_areas @ np.abs(wrong) / (mesh.node_areas @ exact)
    assert error < (0.006 if callable(shape) else 0.005)


@pytest.mark.parametrize(
    ("shape", "transform"),
    [("gaussian", lambda k: np.exp(-(k**2) / 2)), ("exponential", lambda k: (1 + k**2) ** -1.5)],
)
@pytest.mark.parametrize("wavenumber", [0.3, 1, 2])
def test_a_wave_is_damped_by_the_fourier_transform(shape, transform, wavenumber):
    mesh = rectangle_mesh(30, 30, 0.3)
    wave, inland = np.cos(wavenumber * mesh.points @ (0.6, 0.8)), (np.abs(mesh.points - 15) < 3).all(axis=1)
    damped = Kernel(mesh, KernelShape(shape, 1.0)).apply(wave)
    assert damped[inland] == pytest.approx(transform(wavenumber) * wave[inland], abs=3e-3)


def test_the_gaussians_of_the_exponential_kernel_have_its_mass_variance_and_transform():
    (weights, scales), k = np.transpose(EXPONENTIAL_MIXTURE), np.geomspace(1e-2, 1e3, 500)
    assert [weights.sum(), weights @ scales**2] == pytest.approx([1, 3], rel=1e-14)
    assert np.exp(-(np.outer(k, scales) ** 2) / 2) @ weights == pytest.approx((1 + k**2) ** -1.5, abs=1.1e-3)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("spacing", [1.2, 5.0])
@pytest.mark.parametrize("kind", GROUNDS)
def test_kernel_is_positive_and_its_transpose_exact(kind, spacing, name):
    mesh = ground(kind, spacing)
    kernel, (u, v) = Kernel(mesh, KERNELS[name]), np.random.default_rng(0).random((2, mesh.size)) ** 8
    assert kernel.apply(u).min() >= 0
    forward, backward = mesh.node_areas @ (v * kernel.apply(u)), mesh.node_areas @ (u * kernel.transpose(v))
    assert forward == pytest.approx(backward, rel=1e-12)


@pytest.mark.parametrize("shape", ["gaussian", "exponential"])
@pytest.mark.parametrize("scale", [0.01, 0.7, 3, 500])
@pytest.mark.parametrize("kind", GROUNDS)
def test_a_normalised_kernel_keeps_every_source_s_mass(kind, scale, shape):
    mesh = ground(kind, 2.0)
    assert Kernel(mesh, KernelShape(shape, scale)).transpose(np.ones(mesh.size)) == pytest.approx(
        1, rel=1e-12
    )


@pytest.mark.parametrize("scale", [0.05, 0.3, 1, 2, 4, 30])
def test_an_unnormalised_gaussian_loses_what_crosses_the_border(scale):
    mesh = ground("lattice", 2.0)

    def kept(width):  # The integral over both points of a Gaussian on an interval.
        z = width / scale
        return width * (2 * ndtr(z) - 1) - 2 * scale * (1 - np.exp(-(z**2) / 2)) / np.sqrt(2 * np.pi)

    delivered = Kernel(mesh, KernelShape("gaussian", scale, False)).apply(np.ones(mesh.size))
    assert mesh.node_areas @ mass_on_land(mesh, scale) == pytest.approx(kept(60) * kept(40), rel=5e-4)
    # A wide kernel's mass is its own sum over the nodes, with the grid's error.
    assert mesh.node_areas @ delivered == pytest.approx(kept(60) * kept(40), rel=2e-3 if scale > 6 else 5e-4)


@pytest.mark.parametrize("shape", ["gaussian", "exponential", "local"])
@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("kind", GROUNDS)
def test_a_mesh_much_coarser_than_the_kernel_makes_it_local(kind, shape, normalize):
    mesh = ground(kind, 5.0)
    values = np.random.default_rng(0).uniform(1, 2, mesh.size)
    assert Kernel(mesh, KernelShape(shape, 0.002, normalize)).apply(values) == pytest.approx(values, rel=5e-3)


@pytest.mark.parametrize("shape", ["gaussian", "exponential"])
@pytest.mark.parametrize("scale", [0.4, 1, 2])
@pytest.mark.parametrize("kind", GROUNDS)
def test_infection_arrives_in_the_right_amounts_where_mesh_and_kernel_are_alike(kind, scale, shape):
    """Nodes cannot follow the layer along the border, so the comparison is of weighted totals."""
    mesh, spec = ground(kind, 2.0), KernelShape(shape, scale)
    x, y, land = pixels(mesh)
    exact = PIXEL**2 * (land * smooth(x, y) * by_pixels(mesh, spec, 0)[:300, :200]).sum()
    values = smooth(*mesh.points.T)
    assert mesh.node_areas @ (values * Kernel(mesh, spec).apply(values)) == pytest.approx(exact, rel=3.5e-3)


def test_a_function_carries_infection_from_its_second_argument_to_its_first():
    mesh = ground("lattice", 1.2)
    source = np.exp(-((mesh.points - (30, 20)) ** 2).sum(axis=1) / 8)
    arrived = Kernel(mesh, KERNELS["windblown"]).apply(source) * mesh.node_areas
    assert arrived @ mesh.points / arrived.sum() == pytest.approx((32, 21), abs=1e-3)


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda x, source: (x - source)[..., 0], "not negative"), (lambda x: x, "two arrays of points")],
)
def test_a_bad_function_is_refused(function, words):
    with pytest.raises(InputError, match=words):
        Kernel(ground("lattice", 5.0), KernelShape(function))
