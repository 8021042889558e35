"""Lower a region's area while r0 stays under 1, by the method of multipliers."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from meshes.mesh import Floats
from spatial.threshold import Threshold

# From a region's unknowns to its shares, and the transpose of that map's derivative.
Shares = Callable[[Floats], tuple[Floats, Callable[[Floats], Floats]]]

_STIFFNESS = 40.0
_ITERATIONS = 40
_LOG_RANGE = 60.0


class Descent:
    """Minimises the integral of chi + edge_price chi (1 - chi), with the threshold's excess at most 0 at every node.

    The second term is proportional to the area of the triangles that the region's edge cuts. `gain` is, per km2 that
    joins the region, the area that this would save elsewhere.
    """

    def __init__(self, threshold: Threshold, areas: Floats) -> None:
        self._threshold, self._weights = threshold, areas / np.median(areas)
        self._logs, self._multipliers, self.gain = np.zeros((3, len(areas)))

    def step(
        self, shares: Shares, unknowns: Floats, bounds: tuple[Floats, Floats], edge_price: float
    ) -> Floats:
        """Improve the unknowns at fixed multipliers, then update those."""
        count, weights = len(unknowns), self._weights
        scale = np.sqrt(np.r_[weights, weights])

        def merit(scaled: Floats) -> tuple[float, Floats]:
            values = scaled / scale
            share, pull_share = shares(values[:count])
            excess, pull_excess = self._threshold.excess(share, values[count:])
            self._pressure = np.maximum(self._multipliers + _STIFFNESS * excess, 0)
            by_share, by_logs = pull_excess(self._pressure)
            self.gain = -by_share
            cost = share + edge_price * share * (1 - share) + self._pressure**2 / (2 * _STIFFNESS)
            by_unknowns = pull_share(weights * (1 + edge_price * (1 - 2 * share) + by_share))
            return float(weights @ cost), np.r_[by_unknowns, weights * by_logs] / scale

        limit = np.full(len(weights), _LOG_RANGE)
        found = minimize(
            merit,
            scale * np.r_[unknowns, self._logs],
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(scale * np.r_[bounds[0], -limit], scale * np.r_[bounds[1], limit]),
            options={"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "maxcor": 5, "ftol": 1e-9},
        ).x
        merit(found)
        found = found / scale
        self._logs, self._multipliers = found[count:], self._pressure
        return found[:count]
