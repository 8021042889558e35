"""A Gaussian convolution in O(nodes), through a regular grid.

Cubic B-splines carry the nodal values to the grid, a separable blur supplies the variance that the splines lack,
and the same splines carry the result back. The operator is symmetric and has no negative entry.

Consecutive nodes of equal y form a *line*. They share their weights in y, so a node costs four operations, not
sixteen, and the rest is done on whole lines.
"""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import brentq

from meshes.jit import inlined
from meshes.mesh import Floats, Integers, Mesh
from meshes.threads import shared_loop
from spatial.kernels.quads import add_quad, dot_quad

_VECTOR = 16


def grid_spacing(mesh: Mesh, scale: float) -> float:
    """The splines' error goes as (spacing / scale)^4, so this keeps it in step with the mesh's own h^2."""
    return scale * float(np.clip(0.75 * np.sqrt(mesh.spacing / scale), 0.2, 2 / 3))


class GridBlur:
    """out_i += after_i sum_j G(x_i - x_j) before_j values_j, for a Gaussian G of unit mass."""

    def __init__(self, mesh: Mesh, scale: float) -> None:
        spacing = grid_spacing(mesh, scale)
        self._taps = _taps((scale / spacing) ** 2 - 2 / 3) / spacing
        reach = len(self._taps) - 1
        position = (mesh.points - mesh.points.min(axis=0)) / spacing + reach
        column, row = position.astype(np.int64).T
        fraction = position % 1

        step = np.diff(column)
        first = np.flatnonzero(np.r_[True, (np.diff(position[:, 1]) != 0) | (step < 0) | (step > 12)])
        self._first_node = np.r_[first, mesh.size]
        self._line_row, self._line_column = row[first], column[first]
        widths = column[self._first_node[1:] - 1] + 4 - self._line_column
        lengths = np.diff(self._first_node)
        self._first_cell = np.r_[0, np.cumsum(np.where(lengths > 1, _whole_vectors(widths), 4))]
        self._cell = (column - np.repeat(self._line_column, lengths)).astype(np.uint32)
        self._across = _spline(fraction[:, 0]).astype(np.float32, order="C")
        self._down = _spline(fraction[first, 1])
        self._cells = np.zeros(self._first_cell[-1])

        shape = (row.max() + 4 + reach, (column.max() + 4 + reach) // 8 * 8 + 8 + _VECTOR)
        left, right = np.full(shape[0], shape[1]), np.zeros(shape[0], np.int64)
        for k in range(4):
            np.minimum.at(left, self._line_row + k, self._line_column)
            np.maximum.at(right, self._line_row + k, self._line_column + widths)
        self._touched = _spans(left, right)
        window = 2 * reach + 1
        self._needed = _spans(minimum_filter1d(left, window), maximum_filter1d(right, window))
        self._row_lines = np.searchsorted(self._line_row, np.arange(shape[0])[:, None] + [-3, 1])
        # Threads get ranges of nodes. Each row of the grid goes with the first node at or above it.
        self._row_node = np.minimum(np.searchsorted(row, np.arange(shape[0]) - 1), mesh.size - 1)
        self._half_blurred, self._blurred = np.zeros(shape), np.zeros(shape)

    def __call__(self, values: Floats, before: Floats, after: Floats, out: Floats, keep: float) -> None:
        size, half, rows = len(values), self._half_blurred, self._row_node
        nodes = (self._first_node, self._first_cell, self._cell, self._across)
        lines = (self._line_row, self._line_column, self._down)
        _scatter(size, values, before, *nodes, self._cells, half.shape[1])
        _blur_across(
            size, rows, self._row_lines, self._first_cell, self._cells, *lines, self._taps, self._needed, half
        )
        _blur_down(size, rows, half, self._taps, self._touched, self._blurred)
        _gather(size, self._blurred, *lines, *nodes, after, out, keep)


def _whole_vectors(lengths: Integers) -> Integers:
    """Loops of these lengths have no slow remainder."""
    return -(-lengths // _VECTOR) * _VECTOR


def _spans(left: Integers, right: Integers) -> Integers:
    """The first cell and the length of each row's work, in whole vectors."""
    return np.column_stack([left, _whole_vectors(np.maximum(right - left, 0))])


def _spline(t: Floats) -> Floats:
    s = 1 - t
    return np.column_stack([s**3, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t**3]) / 6


def _taps(variance: float) -> Floats:
    """One side of a sampled Gaussian whose sum is 1 and whose variance is exact. The loops take four taps at a time."""
    offsets = np.arange(4 * int(np.ceil(0.95 * np.sqrt(variance) - 0.25)) + 1)

    def taps(width: float) -> Floats:
        weights = np.exp(-(offsets**2) / (2 * width))
        return weights / (2 * weights.sum() - 1)

    return taps(brentq(lambda width: 2 * taps(width) @ offsets**2 - variance, variance / 2, 2 * variance))


@inlined
def _between(starts: Any, start: int, stop: int) -> range:
    return range(np.searchsorted(starts, start), np.searchsorted(starts, stop))


@shared_loop
def _scatter(
    start: int, stop: int, values: Any, before: Any,
    first_node: Any, first_cell: Any, cell: Any, across: Any, cells: Any, widest: int,
) -> None:  # fmt: skip
    # Each cell gathers its nodes' four weights side by side, so that no two sums overlap in part and stall.
    quads = np.zeros(4 * widest + 12)
    for line in _between(first_node, start, stop):
        low, high, base = (
            np.uint64(first_node[line]),
            np.uint64(first_node[line + 1]),
            np.uint64(first_cell[line]),
        )
        if high - low == 1:
            for j in range(4):
                cells[base + np.uint64(j)] = across[low, j] * (values[low] * before[low])
            continue
        for node in range(low, high):
            add_quad(
                quads, 4 * np.int64(cell[node]) + 12, across, 4 * np.int64(node), values[node] * before[node]
            )
        count = np.uint64(first_cell[line + 1]) - base
        for k in range(count):
            at = np.uint64(4) * k
            near = quads[at + np.uint64(12)] + quads[at + np.uint64(9)]
            cells[base + k] = near + quads[at + np.uint64(6)] + quads[at + np.uint64(3)]
        for k in range(np.uint64(4) * count + np.uint64(12)):
            quads[k] = 0


@shared_loop
def _blur_across(
    start: int, stop: int, row_node: Any, row_lines: Any, first_cell: Any, cells: Any,
    line_row: Any, line_column: Any, down: Any, taps: Any, needed: Any, grid: Any,
) -> None:  # fmt: skip
    width, flat = grid.shape[1], grid.reshape(-1)
    summed = np.zeros(width)
    for row in _between(row_node, start, stop):
        if row_lines[row, 0] == row_lines[row, 1]:
            continue
        for line in range(np.uint64(row_lines[row, 0]), np.uint64(row_lines[row, 1])):
            weight, source = down[line, np.uint64(row - line_row[line])], np.uint64(first_cell[line])
            target, count = np.uint64(line_column[line]), np.uint64(first_cell[line + np.uint64(1)]) - source
            if count == 4:  # A lone node, for which a loop of unknown length is mostly overhead.
                add_quad(summed, np.int64(target), cells, np.int64(source), weight)
            else:
                for k in range(count):
                    summed[target + k] += weight * cells[source + k]
        left, length = needed[row, 0], needed[row, 1]
        _convolve(summed, left, 1, taps, flat, row * width + left, length)
        for k in range(np.uint64(length)):
            summed[np.uint64(left) + k] = 0


@shared_loop
def _blur_down(start: int, stop: int, row_node: Any, grid: Any, taps: Any, touched: Any, out: Any) -> None:
    flat, flat_out, width = grid.reshape(-1), out.reshape(-1), grid.shape[1]
    for row in _between(row_node, start, stop):
        first = row * width + touched[row, 0]
        if touched[row, 1]:
            _convolve(flat, first, width, taps, flat_out, first, touched[row, 1])


@inlined
def _convolve(values: Any, centre: int, stride: int, taps: Any, out: Any, target: int, count: int) -> None:
    own, at = np.uint64(centre), np.uint64(target)
    for tap in range(1, len(taps), 4):
        step = np.uint64(stride)
        a1, b1 = np.uint64(centre - tap * stride), np.uint64(centre + tap * stride)
        a2, a3, a4 = a1 - step, a1 - step - step, a1 - step - step - step
        b2, b3, b4 = b1 + step, b1 + step + step, b1 + step + step + step
        w0, w1, w2, w3, w4 = taps[0], taps[tap], taps[tap + 1], taps[tap + 2], taps[tap + 3]
        if tap == 1:
            for k in range(np.uint64(count)):
                near = w1 * (values[a1 + k] + values[b1 + k]) + w2 * (values[a2 + k] + values[b2 + k])
                far = w3 * (values[a3 + k] + values[b3 + k]) + w4 * (values[a4 + k] + values[b4 + k])
                out[at + k] = w0 * values[own + k] + near + far
        else:
            for k in range(np.uint64(count)):
                near = w1 * (values[a1 + k] + values[b1 + k]) + w2 * (values[a2 + k] + values[b2 + k])
                far = w3 * (values[a3 + k] + values[b3 + k]) + w4 * (values[a4 + k] + values[b4 + k])
                out[at + k] += near + far


@shared_loop
def _gather(
    start: int, stop: int, grid: Any, line_row: Any, line_column: Any, down: Any,
    first_node: Any, first_cell: Any, cell: Any, across: Any, after: Any, out: Any, keep: float,
) -> None:  # fmt: skip
    width, flat = grid.shape[1], grid.reshape(-1)
    summed = np.empty(width)
    for line in _between(first_node, start, stop):
        low, high, corner = (
            np.uint64(first_node[line]),
            np.uint64(first_node[line + 1]),
            line_row[line] * width + line_column[line],
        )
        if high - low == 1:
            total = 0.0
            for j in range(4):
                total += down[line, j] * dot_quad(flat, corner + j * width, across, 4 * np.int64(low))
            out[low] = after[low] * total + (out[low] if keep else 0.0)
            continue
        w0, w1, w2, w3 = down[line, 0], down[line, 1], down[line, 2], down[line, 3]
        r0, r1, r2, r3 = (
            np.uint64(corner),
            np.uint64(corner + width),
            np.uint64(corner + 2 * width),
            np.uint64(corner + 3 * width),
        )
        for k in range(np.uint64(first_cell[line + 1] - first_cell[line])):
            summed[k] = w0 * flat[r0 + k] + w1 * flat[r1 + k] + w2 * flat[r2 + k] + w3 * flat[r3 + k]
        for node in range(low, high):
            total = dot_quad(summed, np.int64(cell[node]), across, 4 * np.int64(node))
            out[node] = after[node] * total + (out[node] if keep else 0.0)
