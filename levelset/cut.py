"""What the region {phi > 0} of a P1 level set takes of each triangle, and moves of phi that lower a cost.

Shares and boundary are exact, and depend only on where phi = 0 lies.
"""

from typing import Any

import numpy as np

from meshes.jit import compiled, inlined
from meshes.mesh import Floats, Mesh

_REST = 0.02  # A node whose trial move has shrunk to this waits until a neighbour moves.


@inlined
def _corner(
    points: Any, prices: Any, i: int, j: int, k: int, a: float, b: float, c: float
) -> tuple[Any, ...]:
    """The corner at node i that phi = 0 cuts off: its hat integrals over the triangle's area, its length and cost."""
    s, t = a / (a - b), a / (a - c)
    dx = s * (points[j, 0] - points[i, 0]) - t * (points[k, 0] - points[i, 0])
    dy = s * (points[j, 1] - points[i, 1]) - t * (points[k, 1] - points[i, 1])
    length, third = np.sqrt(dx * dx + dy * dy), s * t / 3
    price = prices[i] + (s * (prices[j] - prices[i]) + t * (prices[k] - prices[i])) / 2
    return third * (3 - s - t), third * s, third * t, length, length * price


@compiled
def _cut(points: Any, prices: Any, i: int, j: int, k: int, a: float, b: float, c: float) -> tuple[Any, ...]:
    """The same for the part of a triangle where phi, with corner values a, b and c, is positive."""
    if (a > 0) == (b > 0) == (c > 0):
        whole = 1 / 3 if a > 0 else 0.0
        return whole, whole, whole, 0.0, 0.0
    if (b > 0) == (c > 0):
        inside = a > 0
        at_i, at_j, at_k, length, cost = _corner(points, prices, i, j, k, a, b, c)
    elif (a > 0) == (c > 0):
        inside = b > 0
        at_j, at_k, at_i, length, cost = _corner(points, prices, j, k, i, b, c, a)
    else:
        inside = c > 0
        at_k, at_i, at_j, length, cost = _corner(points, prices, k, i, j, c, a, b)
    if inside:
        return at_i, at_j, at_k, length, cost
    return 1 / 3 - at_i, 1 / 3 - at_j, 1 / 3 - at_k, length, cost


@compiled
def _cut_all(points: Any, triangles: Any, prices: Any, phi: Any) -> Any:
    out = np.empty((5, len(triangles)))
    for t in range(len(triangles)):
        i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        out[0, t], out[1, t], out[2, t], out[3, t], out[4, t] = _cut(
            points, prices, i, j, k, phi[i], phi[j], phi[k]
        )
    return out


class Cut:
    """Per triangle: `hats`, the integrals (3, m) of its corners' hat functions over the region, and the boundary."""

    def __init__(self, mesh: Mesh, phi: Floats, prices: Floats) -> None:
        parts = _cut_all(mesh.points, mesh.triangles, np.array(prices, float), np.array(phi, float))
        self.hats, self.lengths, self.costs = parts[:3] * mesh.triangle_areas, parts[3], parts[4]
        self.share = np.clip(
            np.bincount(mesh.triangles.ravel(), self.hats.T.ravel(), mesh.size) / mesh.node_areas, 0, 1
        )
        self.share[self.share > 1 - 1e-13] = 1
        self.cost = float(self.costs.sum())


def cut_slope(mesh: Mesh, phi: Floats, direction: Floats, prices: Floats, gain: Floats) -> float:
    """The derivative, as phi moves in `direction`, of the boundary's cost plus the integral of `gain` over the region.

    It takes a complex step through the formulas of `_corner`, which is exact to rounding.
    """
    inside = phi[mesh.triangles] > 0
    cut = np.flatnonzero(inside.any(axis=1) & ~inside.all(axis=1))
    alone = inside[cut].sum(axis=1) == 1
    first = (inside[cut] == alone[:, None]).argmax(axis=1)
    nodes = [mesh.triangles[cut, (first + turn) % 3] for turn in range(3)]
    *hats, _, cost = _corner.py_func(mesh.points, prices, *nodes, *(phi + 1e-30j * direction)[nodes])
    integral = np.where(alone, 1, -1) * mesh.triangle_areas[cut] * (np.array(hats) * gain[nodes]).sum(axis=0)
    return float((integral + cost).imag.sum() * 1e30)


@compiled
def sweep(
    points: Any, first: Any, wings: Any, wing_areas: Any, areas: Any, prices: Any,
    effect: Any, outlay: Any, stiffness: Any, weights: Any, lower: Any, upper: Any,
    phi: Any, moves: Any, pressure: Any, flipping: bool, backward: bool,
) -> float:  # fmt: skip
    """Try to move phi at each node in turn, keep the moves that lower the model cost, and return how much they did.

    The triangles at node i are (i, *wings[w]) for w from first[i] up to first[i + 1]. Per km2 gained at a node the cost
    changes by `effect + pressure`, and `pressure` then grows by `stiffness`. `weights` holds the price of money and of
    area and how fast each grows. With `flipping` a node also tries the other sign, which opens pieces and holes.
    """
    gained, size = 0.0, len(phi)
    now = np.empty((np.diff(first).max(), 4))
    change, best_change = np.empty((len(now) + 1, 2)), np.empty((len(now) + 1, 2))
    for turn in range(size):
        i = size - 1 - turn if backward else turn
        own, low, count = phi[i], first[i], first[i + 1] - first[i]
        tempted = flipping and (effect[i] + pressure[i] + weights[0] * outlay[i] + weights[1] < 0) != (
            own > 0
        )
        if abs(moves[i]) < _REST and not tempted:
            continue
        at_edge = False
        for w in range(count):
            j, k = wings[low + w, 0], wings[low + w, 1]
            now[w, 0], now[w, 1], now[w, 2], _, now[w, 3] = _cut(points, prices, i, j, k, own, phi[j], phi[k])
            at_edge |= (own > 0) != (phi[j] > 0) or (own > 0) != (phi[k] > 0)
        best, best_value, best_spend, best_area = 0.0, own, 0.0, 0.0
        for attempt in range(0 if at_edge else 2, 4 if flipping and (tempted or at_edge) else 2):
            if attempt < 2:
                value = own + moves[i] * (1 - 2 * attempt)
            else:
                value = (-1.0 if own > 0 else 1.0) * (1.0 if attempt == 2 else 0.4)
            value = min(max(value, lower[i]), upper[i])
            if value == own or (attempt == 1 and best < 0):
                continue
            # Row w holds the km2 gained at the two other corners of triangle w, and the last row that gained at i.
            spend, own_gain = 0.0, 0.0
            for w in range(count):
                j, k = wings[low + w, 0], wings[low + w, 1]
                at_i, at_j, at_k, _, cost = _cut(points, prices, i, j, k, value, phi[j], phi[k])
                own_gain += wing_areas[low + w] * (at_i - now[w, 0])
                change[w, 0] = wing_areas[low + w] * (at_j - now[w, 1])
                change[w, 1] = wing_areas[low + w] * (at_k - now[w, 2])
                spend += cost - now[w, 3]
            change[-1, 0], area = own_gain, own_gain
            total = own_gain * (effect[i] + pressure[i] + stiffness[i] * own_gain / (2 * areas[i]))
            spend += own_gain * outlay[i]
            for w in range(count):
                for side in range(2):
                    j, gain = wings[low + w, side], change[w, side]
                    # A neighbour lies in two of the triangles, and (x + y)^2 <= 2 x^2 + 2 y^2.
                    total += gain * (effect[j] + pressure[j] + stiffness[j] * gain / areas[j])
                    spend += gain * outlay[j]
                    area += gain
            total += spend * (weights[0] + weights[2] * spend / 2) + area * (
                weights[1] + weights[3] * area / 2
            )
            if total < best:
                best, best_value, best_spend, best_area = total, value, spend, area
                change, best_change = best_change, change
        if best == 0:
            moves[i] *= 0.4 if at_edge else 0.0
            continue
        gained -= best
        phi[i], moves[i] = best_value, min(max(1.4 * (best_value - own), -0.5), 0.5)
        weights[0] = max(weights[0] + weights[2] * best_spend, 0.0)
        weights[1] = max(weights[1] + weights[3] * best_area, 0.0)
        pressure[i] += stiffness[i] * best_change[-1, 0] / areas[i]
        for w in range(count):
            for side in range(2):
                j = wings[low + w, side]
                pressure[j] += stiffness[j] * best_change[w, side] / areas[j]
                if abs(moves[j]) < abs(best_value - own) / 2:
                    moves[j] = (best_value - own) / 2
    return gained
