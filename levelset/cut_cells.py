"""What the region {phi > 0} of a P1 level set takes of each triangle, and moves of phi that lower a cost.

Shares and boundary are exact, and depend only on where phi = 0 lies.
"""

from functools import cached_property
from typing import Any

import numpy as np

from meshes.mesh import Floats, Mesh
from spatial.compiled.jit import compiled, inlined, unfused
from spatial.control.objective import Footprint
from spatial.problem import Prices

_REST = 0.02  # A node whose trial move has shrunk to this waits until a neighbour moves.
# A trial move is multiplied by these after a success and after a failure, and is at most the third.
_GROWTH, _SHRINKING, _LONGEST = 1.4, 0.4, 0.5
# Beside the whole flip, to -1 or 1, a node tries this one, which opens a smaller piece or hole.
_SMALL_FLIP = 0.4


@inlined
def _corner(
    points: Any, prices: Any, i: int, j: int, k: int, a: float, b: float, c: float
) -> tuple[Any, ...]:
    """The corner at node i that phi = 0 cuts off: its hat integrals over the triangle's area, and its edge's cost."""
    s, t = a / (a - b), a / (a - c)
    dx = s * (points[j, 0] - points[i, 0]) - t * (points[k, 0] - points[i, 0])
    dy = s * (points[j, 1] - points[i, 1]) - t * (points[k, 1] - points[i, 1])
    length, third = np.sqrt(dx * dx + dy * dy), s * t / 3
    price = prices[i] + (s * (prices[j] - prices[i]) + t * (prices[k] - prices[i])) / 2
    return third * (3 - s - t), third * s, third * t, length * price


@compiled
def _cut(points: Any, prices: Any, i: int, j: int, k: int, a: float, b: float, c: float) -> tuple[Any, ...]:
    """The same for the part of a triangle where phi, with corner values a, b and c, is positive."""
    if (a > 0) == (b > 0) == (c > 0):
        whole = 1 / 3 if a > 0 else 0.0
        return whole, whole, whole, 0.0
    if (b > 0) == (c > 0):
        inside = a > 0
        at_i, at_j, at_k, cost = _corner(points, prices, i, j, k, a, b, c)
    elif (a > 0) == (c > 0):
        inside = b > 0
        at_j, at_k, at_i, cost = _corner(points, prices, j, k, i, b, c, a)
    else:
        inside = c > 0
        at_k, at_i, at_j, cost = _corner(points, prices, k, i, j, c, a, b)
    if inside:
        return at_i, at_j, at_k, cost
    return 1 / 3 - at_i, 1 / 3 - at_j, 1 / 3 - at_k, cost


@compiled
def _cut_all(points: Any, triangles: Any, prices: Any, phi: Any) -> Any:
    out = np.empty((4, len(triangles)))
    for t in range(len(triangles)):
        i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        out[0, t], out[1, t], out[2, t], out[3, t] = _cut(points, prices, i, j, k, phi[i], phi[j], phi[k])
    return out


@unfused
def _sum_at_nodes(triangles: Any, parts: Any, areas: Any, crowding: Any, size: int) -> Any:
    """Each hat function's integral over the region: plain, and weighted by the `crowding` unless that is empty."""
    sums = np.zeros((2, size))
    for t in range(len(triangles)):
        for corner in range(3):
            node, hat = triangles[t, corner], parts[corner, t] * areas[t]
            if hat != 0:
                sums[0, node] += hat
                sums[1, node] += hat * (crowding[t, corner] if len(crowding) else 1.0)
    return sums


def people_cost(mesh: Mesh, share: Floats, prices: Prices) -> float:
    """What is paid once for the people who are covered."""
    return float(share @ (mesh.node_areas * prices.people)) if np.any(prices.people) else 0.0


class Cut:
    """Per triangle: `hats` (3, m), its corners' hat functions integrated over the region, and the boundary's cost.

    Per node: the `share` of its people and the `area_share` of its land that are in the region.
    """

    def __init__(self, mesh: Mesh, phi: Floats, prices: Floats) -> None:
        parts = _cut_all(mesh.points, mesh.triangles, np.array(prices, float), np.array(phi, float))
        self._parts, self.costs, self._mesh = parts[:3], parts[3], mesh
        crowding = np.empty((0, 3)) if mesh.crowding is None else np.ascontiguousarray(mesh.crowding, float)
        shares = (
            _sum_at_nodes(mesh.triangles, parts, mesh.triangle_areas, crowding, mesh.size) / mesh.node_areas
        )
        self.area_share, self.share = np.where(shares > 1 - 1e-12, 1, np.maximum(shares, 0))

    @cached_property
    def hats(self) -> Floats:
        return self._parts * self._mesh.triangle_areas

    def footprint(self, prices: Prices) -> Footprint:
        areas = self.area_share * self._mesh.node_areas
        cost = float(areas @ prices.area + self.costs.sum()) + people_cost(self._mesh, self.share, prices)
        return Footprint(self.share, float(areas.sum()), cost)


def cut_slope(mesh: Mesh, phi: Floats, direction: Floats, prices: Prices, gain: Floats) -> float:
    """The derivative, as phi moves in `direction`, of the footprint's cost plus the integral of `gain` times the share.

    It takes a complex step through the formulas of `_corner`, which is exact to rounding.
    """
    inside = phi[mesh.triangles] > 0
    cut = np.flatnonzero(inside.any(axis=1) & ~inside.all(axis=1))
    alone = inside[cut].sum(axis=1) == 1
    corners = ((inside[cut] == alone[:, None]).argmax(axis=1) + np.arange(3)[:, None]) % 3
    nodes = mesh.triangles[cut, corners]
    *hats, cost = _corner.py_func(mesh.points, prices.perimeter, *nodes, *(phi + 1e-30j * direction)[nodes])
    rates = prices.area[nodes] + (gain + prices.people)[nodes] * (
        1 if mesh.crowding is None else mesh.crowding[cut, corners]
    )
    integral = np.where(alone, 1, -1) * mesh.triangle_areas[cut] * (np.array(hats) * rates).sum(axis=0)
    return float((integral + cost).imag.sum() * 1e30)


@inlined
def _charge(limit: Any, more: float) -> float:
    """The change in a constraint's charge when its amount grows by `more`. `limit` is a row of `Lagrangian.table`."""
    plain, power, size, room, use = limit[0], int(limit[1]), limit[2], limit[3], limit[4]
    return plain * more + (
        size * (max(use + more / room, 0.0) ** power - max(use, 0.0) ** power) if size else 0.0
    )


@compiled
def sweep(
    points: Any, first: Any, wings: Any, wing_areas: Any, crowding: Any, areas: Any, prices: Any, area_prices: Any,
    topological: Any, outlay: Any, stiffness: Any,
    limits: Any, money: float, land: float, lower: Any, upper: Any,
    phi: Any, moves: Any, proximal: Any, flipping: bool, backward: bool,
) -> float:  # fmt: skip
    """One sweep of a pattern search: try to move phi at each node, and keep the moves that lower the proximal model.

    It returns how much they lowered it. `moves` holds each node's trial move, which grows on success and else shrinks.

    The triangles at node i are (i, *wings[w]) for w from first[i] up to first[i + 1]. Per km2 of share gained the cost
    changes by `topological + proximal`, and `proximal` then grows by `stiffness`. `limits` has a row for the spend
    and one for the area, whose slopes are about `money` and `land`. With `flipping` a node also tries the other sign,
    which opens pieces and holes.
    """
    gained, size = 0.0, len(phi)
    most = 0  # Numba takes seconds to compile np.diff.
    for i in range(size):
        most = max(most, first[i + 1] - first[i])
    now = np.empty((most, 4))
    change, best_change = np.empty((most + 1, 2)), np.empty((most + 1, 2))
    for turn in range(size):
        i = size - 1 - turn if backward else turn
        own, low, count = phi[i], first[i], first[i + 1] - first[i]
        rent = (money * area_prices[i] + land) * (1.0 if own > 0 else 0.5)  # People may crowd the node.
        tempted = flipping and (topological[i] + proximal[i] + money * outlay[i] + rent < 0) != (own > 0)
        if abs(moves[i]) < _REST and not tempted:
            continue
        at_edge = False
        for w in range(count):
            j, k = wings[low + w, 0], wings[low + w, 1]
            now[w, 0], now[w, 1], now[w, 2], now[w, 3] = _cut(points, prices, i, j, k, own, phi[j], phi[k])
            at_edge |= (own > 0) != (phi[j] > 0) or (own > 0) != (phi[k] > 0)
        best, best_value, best_spend, best_area = 0.0, own, 0.0, 0.0
        for attempt in range(0 if at_edge else 2, 4 if flipping and (tempted or at_edge) else 2):
            if attempt < 2:
                value = own + moves[i] * (1 - 2 * attempt)
            else:
                value = (-1.0 if own > 0 else 1.0) * (1.0 if attempt == 2 else _SMALL_FLIP)
            value = min(max(value, lower[i]), upper[i])
            if value == own or (attempt == 1 and best < 0):
                continue
            # Row w holds what the two other corners of triangle w gain, and the last row what i gains.
            spend, area, own_gain = 0.0, 0.0, 0.0
            for w in range(count):
                j, k, size_w = wings[low + w, 0], wings[low + w, 1], wing_areas[low + w]
                at_i, at_j, at_k, cost = _cut(points, prices, i, j, k, value, phi[j], phi[k])
                at_i, at_j, at_k = (
                    size_w * (at_i - now[w, 0]),
                    size_w * (at_j - now[w, 1]),
                    size_w * (at_k - now[w, 2]),
                )
                own_gain += at_i * crowding[low + w, 0]
                change[w, 0], change[w, 1] = at_j * crowding[low + w, 1], at_k * crowding[low + w, 2]
                area += at_i + at_j + at_k
                spend += (
                    cost - now[w, 3] + at_i * area_prices[i] + at_j * area_prices[j] + at_k * area_prices[k]
                )
            change[-1, 0] = own_gain
            total = own_gain * (topological[i] + proximal[i] + stiffness[i] * own_gain / (2 * areas[i]))
            spend += own_gain * outlay[i]
            for w in range(count):
                for side in range(2):
                    j, gain = wings[low + w, side], change[w, side]
                    # A neighbour lies in two of the triangles, and (x + y)^2 <= 2 x^2 + 2 y^2.
                    total += gain * (topological[j] + proximal[j] + stiffness[j] * gain / areas[j])
                    spend += gain * outlay[j]
            total += _charge(limits[0], spend) + _charge(limits[1], area)
            if total < best:
                best, best_value, best_spend, best_area = total, value, spend, area
                change, best_change = best_change, change
        if best == 0:
            moves[i] *= _SHRINKING if at_edge else 0.0
            continue
        gained -= best
        phi[i], moves[i] = best_value, min(max(_GROWTH * (best_value - own), -_LONGEST), _LONGEST)
        limits[0, 4] += best_spend / limits[0, 3]
        limits[1, 4] += best_area / limits[1, 3]
        proximal[i] += stiffness[i] * best_change[-1, 0] / areas[i]
        for w in range(count):
            for side in range(2):
                j = wings[low + w, side]
                proximal[j] += stiffness[j] * best_change[w, side] / areas[j]
                if abs(moves[j]) < abs(best_value - own) / 2:
                    moves[j] = (best_value - own) / 2
    return gained
