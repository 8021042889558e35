"""The operator (K u)(x) = integral of G(x - x') u(x') / n(x') dx'."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from meshes.mesh import Floats, Mesh
from spatial.operators.kernels.border import mass_on_land
from spatial.operators.kernels.grid import GridBlur, grid_spacing
from spatial.operators.kernels.matrix import REACH, MatrixBlur, gaussian_matrix, sampled_matrix

# Values, the weights before and after, an array of one factor, the result, and whether to add to that.
_Blur = Callable[[Floats, Floats, Floats, Floats, Floats, bool], None]
_ONE = np.ones(1)
# Weights and scales of Gaussians whose sum has the exponential kernel's transform, (1 + k^2)^(-3/2), within 1.1e-3,
# and its mass and variance exactly: a least-squares fit, written out since its fifth digit varies by processor.
EXPONENTIAL_MIXTURE = [
    (0.03380005099440313, 0.33621928400560475),
    (0.24067690950530313, 0.8340413493117301),
    (0.523506268332593, 1.5926612462041483),
    (0.2020167711677008, 2.7256786293814423),
]


@dataclass(frozen=True)
class KernelShape:
    shape: str | Callable[[Floats, Floats], Any] = "gaussian"
    scale: float = 5.0
    normalize: bool = True


class Kernel:
    """K on a mesh, as a sum of blurs.

    Each blur is scaled at the source so that it delivers exactly the mass it should, however coarse the mesh.
    On a mesh much coarser than the kernel, K therefore becomes the identity.
    """

    def __init__(self, mesh: Mesh, spec: KernelShape) -> None:
        self._areas, self._ones = mesh.node_areas, np.ones(mesh.size)
        self._terms: list[tuple[_Blur, _Blur, Floats, Floats]] = []
        self.warnings: list[str] = []
        if callable(spec.shape):
            self._add_function(mesh, spec.shape, spec.normalize)
        elif spec.shape == "local":
            stay = MatrixBlur(sparse.eye_array(mesh.size))
            self._add(stay, stay, 1 / self._areas)
        else:
            mixture = [(1.0, 1.0)] if spec.shape == "gaussian" else EXPONENTIAL_MIXTURE
            self._add_gaussians(
                mesh, [(weight, spec.scale * width) for weight, width in mixture], spec.normalize
            )

    def apply(self, values: Floats) -> Floats:
        out = np.zeros(len(values))
        self.add_weighted(values, self._ones, _ONE, out)
        return out

    def transpose(self, values: Floats) -> Floats:
        """The adjoint of `apply` in the inner product weighted by the nodes' areas."""
        out = np.empty(len(values))
        self.transpose_weighted(values, self._areas, _ONE, out)
        return out

    def apply_into(self, values: Floats, out: Floats) -> None:
        for index, (blur, _, _, before) in enumerate(self._terms):
            blur(values, before, self._ones, _ONE, out, index > 0)

    def add_weighted(self, values: Floats, weights: Floats, factor: Floats, out: Floats) -> None:
        """out += factor * weights * apply(values). The factor is an array, so that a repeated step can change it."""
        for blur, _, _, before in self._terms:
            blur(values, before, weights, factor, out, True)

    def transpose_weighted(self, values: Floats, weights: Floats, factor: Floats, out: Floats) -> None:
        """out = factor * transpose(values * weights / areas)"""
        for index, (_, blur, after, _) in enumerate(self._terms):
            blur(values, weights, after, factor, out, index > 0)

    def _add(self, blur: _Blur, transposed: _Blur, scaling: Floats) -> None:
        self._terms.append((blur, transposed, scaling, scaling * self._areas))

    def _mass(self, transposed: _Blur) -> Floats:
        mass = np.empty(len(self._ones))
        transposed(self._ones, self._areas, self._ones, _ONE, mass, False)
        return mass

    def _add_gaussians(self, mesh: Mesh, mixture: list[tuple[float, float]], normalize: bool) -> None:
        blurs = [_cheaper_blur(mesh, scale) for _, scale in mixture]
        summed = [self._mass(blur) for blur in blurs]
        if normalize and len(mixture) == 1:
            wanted: list[Floats] = [self._ones]
        else:
            # A sum over the nodes errs at the border, which matters less if it only weights the terms.
            coarsest = np.quantile(mesh.node_spacing, 0.99) * (1 if normalize else 3)
            wanted = [
                weight * (np.minimum(mass, 1) if scale > coarsest else mass_on_land(mesh, scale))
                for (weight, scale), mass in zip(mixture, summed, strict=True)
            ]
        total = sum(wanted) if normalize else 1.0
        for blur, mass, target in zip(blurs, summed, wanted, strict=True):
            self._add(blur, blur, target / (total * mass))

    def _add_function(self, mesh: Mesh, function: Callable[[Floats, Floats], Any], normalize: bool) -> None:
        matrix = sampled_matrix(mesh, function)
        transposed = MatrixBlur(matrix.T)
        mass = self._mass(transposed)
        scaling = np.divide(1, mass, out=np.zeros(mesh.size), where=mass > 0) if normalize else self._ones
        self._add(MatrixBlur(matrix), transposed, scaling)
        if not normalize and np.mean(matrix.diagonal() * self._areas > 0.2 * mass) > 0.25:
            self.warnings.append(
                "kernel.shape: the function is narrow against the mesh, so its mass is not reliable; "
                "lower domain.resolution_km or set kernel.normalize = true"
            )


def _cheaper_blur(mesh: Mesh, scale: float) -> _Blur:
    """A Gaussian blur as a sparse matrix or through a grid, whichever is estimated to be quicker.

    A matrix entry costs about a third of a grid cell, and reaching the grid about five entries a node.
    """
    cells = float(np.prod(np.ptp(mesh.points, axis=0))) / grid_spacing(mesh, scale) ** 2
    sample = mesh.points[:: max(1, mesh.size // 200)]
    entries = KDTree(mesh.points).query_ball_point(sample, REACH * scale, return_length=True).mean()
    if entries < 5 + 2 * cells / mesh.size:
        return MatrixBlur(gaussian_matrix(mesh, scale))
    return GridBlur(mesh, scale)
