"""The share of a Gaussian's mass that stays on the land."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import owens_t

from meshes.mesh import Floats, Mesh


def mass_on_land(mesh: Mesh, scale: float) -> Floats:
    """n(x') averaged over each hat function, for a mesh too coarse to sum G over its nodes.

    By the divergence theorem the mass lost from a point is the integral of exp(-r^2 / 2 s^2) / (2 pi) over the angle
    under which it sees the border, and for a straight edge that is a difference of Owen's T functions.
    """
    tails, heads = mesh.points[mesh.border_edges.T]
    lengths = np.linalg.norm(heads - tails, axis=1)
    corners = mesh.points[mesh.triangles]
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    near = KDTree((tails + heads) / 2).query_ball_point(centres, 4.5 * scale + radii + lengths.max() / 2)
    triangle = np.repeat(np.arange(len(centres)), [len(edges) for edges in near])
    edge = np.concatenate(near).astype(int)
    along = ((heads - tails) / lengths[:, None])[edge]

    lost = np.zeros(mesh.size)
    for hats, weight in zip(*_quadrature(), strict=True):
        offset = tails[edge] - hats @ corners[triangle]
        distance = offset[:, 0] * along[:, 1] - offset[:, 1] * along[:, 0]
        distance[distance == 0] = 1e-100
        begin = (offset * along).sum(axis=1)
        ends = owens_t(distance / scale, np.array([begin, begin + lengths[edge]]) / distance)
        loss = weight * mesh.triangle_areas[triangle] * (ends[1] - ends[0])
        lost += np.bincount(mesh.triangles[triangle].ravel(), np.outer(loss, hats).ravel(), mesh.size)
    return np.clip(1 - lost / mesh.node_areas, 0, 1)


def _quadrature() -> tuple[Floats, Floats]:
    """Gauss points on a collapsed square, as hat values and weights. They crowd the edges, where mass is lost."""
    roots, weights = np.polynomial.legendre.leggauss(5)
    a, b = (grid.ravel() for grid in np.meshgrid((roots + 1) / 2, (roots + 1) / 2))
    return np.column_stack([a, (1 - a) * b, (1 - a) * (1 - b)]), np.outer(weights, weights).ravel() * (
        1 - a
    ) / 2
