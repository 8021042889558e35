"""A problem's copy on a coarser mesh. What does not need a large mesh's detail is worked out there."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from levelset.region import Region, reaching_the_border
from meshes.mesh import Floats
from spatial.control.objective import Footprint
from spatial.problem import Problem


@dataclass(frozen=True, eq=False)
class Pilot:
    """`carry` takes values from the pilot mesh's nodes to the large mesh's, and `mean` averages them back by people."""

    problem: Problem
    carry: sparse.csr_array
    mean: sparse.csr_array

    @property
    def resolves_the_kernel(self) -> bool:
        """If it does, the best region is much the same on both meshes."""
        kernel = self.problem.kernel_shape
        return kernel.shape in ("gaussian", "exponential") and self.problem.mesh.spacing <= kernel.scale

    def footprint(self, fine: Footprint) -> Footprint:
        """A region of the large mesh, with its own area and cost, as the pilot's problem sees it."""
        return replace(fine, share=np.clip(self.mean @ fine.share, 0, 1))

    def averaged(self, share: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """A plan of the large mesh: the share of the people in its region, and their mean levels."""
        inside = self.mean @ share
        return np.clip(inside, 0, 1), (share * levels) @ self.mean.T / np.maximum(inside, 1e-300)

    def region(self, fine: Region) -> Region:
        mesh = self.problem.mesh
        return Region.of(mesh, reaching_the_border(mesh, fine.polygon, mesh.spacing / 2))
