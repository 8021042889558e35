"""A second opinion on a region's r0, from a mesh twice as fine."""

from dataclasses import replace

import numpy as np

from levelset.region import Region
from meshes.mesh import Floats, Mesh, ordered_mesh
from meshes.overlay import interpolation
from spatial.eradicability import Linearised
from spatial.problem import Problem

_MOST_NODES, _MOST_WITH_A_FUNCTION = 100_000, 3_000


def refinement_factor(problem: Problem, region: Region, levels: Floats) -> float | None:
    """By what factor r0 changes, or None if the finer mesh would be too large.

    Both sides leave out seasons, and take people as spread evenly around each node.
    """
    mesh, steady = problem.mesh, replace(problem, season=None)
    if mesh.size > (_MOST_WITH_A_FUNCTION if callable(problem.kernel_shape.shape) else _MOST_NODES):
        return None
    fine = _refined(mesh)
    carry = interpolation(mesh, fine.points)
    finer = replace(
        steady,
        mesh=fine,
        transmission=carry @ problem.transmission,
        mortality=carry @ problem.mortality,
        _kernels={},
    )
    after = Linearised(finer, Region.of(fine, region.polygon).share, levels @ carry.T).r0(1e-3)
    before = Linearised(steady, region.area_share, levels).r0(1e-3)
    return after / before if before else 1.0


def _refined(mesh: Mesh) -> Mesh:
    import skfem

    fine = skfem.MeshTri(
        np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.triangles.T)
    ).refined()
    return ordered_mesh(fine.p.T, fine.t.T)
