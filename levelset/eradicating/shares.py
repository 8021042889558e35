"""A region's shares as differentiable functions of nodal unknowns."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from levelset.cut import Cut
from levelset.eradicating.descent import Shares
from meshes.mesh import Floats, Mesh


def mass_matrix(mesh: Mesh) -> sparse.csr_array:
    """The integrals of products of hat functions."""
    rows, columns = np.repeat(mesh.triangles, 3, axis=1), np.tile(mesh.triangles, 3)
    entries = np.outer(mesh.triangle_areas, (1 + np.eye(3)).ravel() / 12)
    return sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), shape=(mesh.size,) * 2)


def blurred_shares(mesh: Mesh) -> Shares:
    """Of a P1 density between 0 and 1."""
    mass, areas = mass_matrix(mesh), mesh.node_areas
    return lambda density: (mass @ density / areas, lambda slopes: mass @ (slopes / areas))


def sharp_shares(mesh: Mesh) -> Shares:
    """Of {phi > 0}. Hat i's integral grows with phi_j by that of N_i N_j / |grad phi| along phi = 0."""

    def shares(phi: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        inside = (phi > 0)[mesh.triangles]
        cut = np.flatnonzero((inside[:, 0] != inside[:, 1]) | (inside[:, 0] != inside[:, 2]))
        alone = np.argmax(inside[cut] != (inside[cut].sum(axis=1) == 2)[:, None], axis=1)
        corners = mesh.triangles[cut, (alone + np.arange(3)[:, None]) % 3]
        a, b, c = phi[corners]
        s, t, zero = a / (a - b), a / (a - c), np.zeros(len(cut))
        tail, head = np.array([1 - s, s, zero]), np.array([1 - t, zero, t])  # The hats at the edge's ends.
        measure = 2 * mesh.triangle_areas[cut] * s / np.abs(a - c)

        def pull_back(slopes: Floats) -> Floats:
            density = (slopes / mesh.node_areas)[corners]
            first, second = (density * tail).sum(axis=0), (density * head).sum(axis=0)
            parts = measure * (tail * (2 * first + second) + head * (first + 2 * second)) / 6
            return np.bincount(corners.ravel(), parts.ravel(), mesh.size)

        return Cut(mesh, phi, np.zeros(mesh.size)).share, pull_back

    return shares


def limited(shares: Shares, low: Floats, high: Floats) -> Shares:
    def clipped(unknowns: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        share, pull_back = shares(unknowns)
        free = (low <= share + 1e-9) & (share <= high + 1e-9)
        return np.clip(share, low, high), lambda slopes: pull_back(free * slopes)

    return clipped
