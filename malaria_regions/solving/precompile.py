"""On the first optimisation after an install, compile part of the loops on an idle core.

Numba compiles on one thread. The search's loops and the paper's steps are not needed until the files have been read and
the model fitted. A second process therefore runs them on a tiny map, which leaves them in the cache.
"""

import gc
import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from levelset.proximal_model import ProximalModel
from levelset.relaxation import RelaxedRegions
from levelset.sharp import SharpRegions
from malaria_regions.solving.provenance import CODE, versions
from meshes.mesh import Mesh, rectangle_mesh
from ode_models.responses import Response
from spatial.compiled import calls
from spatial.compiled.cache import cache_folder
from spatial.compiled.threads import available_threads
from spatial.control.augmented_lagrangian import Lagrangian
from spatial.control.lbfgs import Memory, QuasiNewtonStep
from spatial.control.objective import Derivatives, Iterate
from spatial.dynamics import Sensitivities
from spatial.operators.kernels.operator import KernelShape
from spatial.problem import Prices
from spatial.schedule import Schedule
from spatial.two_state.problem import TwoStatePrices, TwoStateProblem


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The second process ends with the block. If it cannot start or fails, the loops are compiled here as ever."""
    folder, helper = cache_folder(), None
    done = folder and folder / f"compiled-{hashlib.sha256(f'{CODE} {versions()}'.encode()).hexdigest()[:16]}"
    if done and not done.exists() and available_threads() > 1 and not getattr(sys, "frozen", False):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],  # -P: nothing is imported from the working folder.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        if done and helper:
            with suppress(OSError):
                done.touch()
    finally:
        if helper:
            helper.kill()
            helper.wait()


class _Motionless(TwoStateProblem):
    """Without the loop of diffusion, which the first process compiles for its fit."""

    def diffusion_over(self, days: float) -> Any:
        return lambda values, out, plus=None: out.fill(0)


def _compile_steps(mesh: Mesh) -> None:
    """The adjoint comes first, since the first process may by now have begun on the forward step."""
    ones = np.ones(mesh.size)
    problem = _Motionless(
        mesh=mesh,
        population=ones,
        kernel_shape=KernelShape("local"),
        schedule=Schedule(10, 1, 5),
        prices=TwoStatePrices(area=ones, perimeter=ones, illness=1.0, running=(1.0, 1.0, 1.0)),
        mortality=ones,
        transmission=ones,
        diffusion=0.0,
        response=Response("linear", 0.1, 0.01),
        season=None,
        start_prevalence=ones / 2,
        start_mosquitoes=ones,
        maxima=(0.5, 0.5, 0.5),
    )
    dynamics, levels = problem.dynamics(), problem.no_levels()
    state, trajectory = dynamics.begin(ones, levels), np.zeros_like(dynamics.new_trajectory())
    dynamics.backward(0, dynamics.last_adjoint(), trajectory, Sensitivities(1.0, levels.copy(), ones.copy()))
    dynamics.forward(0, state, trajectory)


def _compile_search(mesh: Mesh) -> None:
    ones = np.ones(mesh.size)
    efforts = np.full((1, mesh.size), 1.5)
    curvatures = np.ones((1, mesh.size), np.float32)
    prices, phi = Prices(area=ones, perimeter=ones), mesh.points[:, 0] - 2.2
    sharp, relaxed = SharpRegions(mesh, prices, -ones, ones), RelaxedRegions(mesh, prices, 0 * ones, ones)
    footprint = sharp.measure(phi)
    QuasiNewtonStep(Memory.empty(efforts), np.full(1, 2.0), efforts, efforts, curvatures, ones).take(1.0)
    derivatives = Derivatives(efforts, curvatures, ones, -phi, ones)
    model = ProximalModel(
        Lagrangian(), Iterate(footprint, efforts, 1.0, 1.0), derivatives, mesh.node_areas, 1.0
    )
    relaxed.propose(relaxed.start(mesh, footprint.share), model)
    sharp.propose(sharp.start(phi), model)


if __name__ == "__main__":
    gc.disable()
    calls.make_calls(calls.new_table(0), 0, in_parts=True)
    _compile_search(tiny := rectangle_mesh(4, 4, 1))
    _compile_steps(tiny)
