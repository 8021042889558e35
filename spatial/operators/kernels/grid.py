"""A Gaussian convolution in O(nodes), through a regular grid.

Cubic B-splines carry the nodal values to the grid, a separable blur supplies the variance that the splines lack,
and the same splines carry the result back. The operator is symmetric and has no negative entry.

Consecutive nodes of equal y form a *line*. They share their weights in y, so a node costs four operations, not
sixteen, and the rest is done on whole lines. Only the grid between the two blurs is kept. Before and after it, a
thread holds just the four rows that its present line touches.
"""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import brentq

from meshes.mesh import Floats, Integers, Mesh
from spatial.compiled.jit import inlined
from spatial.compiled.simd import aligned, load, store, totals
from spatial.compiled.threads import Scratch, owned, shared_loop

_WIDE = 16  # cells that are worked on at once
_FOUR = np.uint64(4)


def grid_spacing(mesh: Mesh, scale: float) -> float:
    """The splines' error goes as (spacing / scale)^4, so this keeps it in step with the mesh's own h^2."""
    return scale * float(np.clip(0.75 * np.sqrt(mesh.spacing / scale), 0.2, 2 / 3))


class GridBlur:
    """out_i = factor after_i sum_j G(x_i - x_j) before_j values_j, for a Gaussian G of unit mass."""

    def __init__(self, mesh: Mesh, scale: float) -> None:
        spacing = grid_spacing(mesh, scale)
        self._taps = _taps((scale / spacing) ** 2 - 2 / 3) / spacing
        reach = len(self._taps) - 1
        x, y = ((mesh.points - mesh.points.min(axis=0)) / spacing).T
        column, row = x.astype(np.int64) + reach + 8, y.astype(np.int64) + reach

        step = np.diff(column)
        first = np.flatnonzero(np.r_[True, (np.diff(y) != 0) | (step < 0) | (step > 12)])
        ends = np.r_[first[1:], mesh.size]
        left, right = column[first], column[ends - 1] + 4
        self._lines = np.column_stack([first, ends, row[first], *_spans(left, right).T])
        self._down = _spline(y[first] % 1)
        self._across, entry = _shifted_splines(x, column)
        self._places = (column.astype(np.uint32), entry.astype(np.uint32))

        height = row.max() + 4 + reach
        row_left, row_right = np.full(height, right.max()), np.zeros(height, np.int64)
        for k in range(4):
            np.minimum.at(row_left, row[first] + k, left)
            np.maximum.at(row_right, row[first] + k, right)
        self._touched = _spans(row_left, row_right)
        self._reached = _spans(
            np.maximum(row_left - reach, minimum_filter1d(row_left, 2 * reach + 1)),
            np.minimum(row_right + reach, maximum_filter1d(row_right, 2 * reach + 1)),
        )
        self._reached[row_right == 0] = 0
        self._row_line = np.searchsorted(row[first], np.arange(height + 1))
        # Threads get ranges of nodes. Each row of the grid goes with the first node at or above it.
        self._row_node = np.minimum(np.searchsorted(row, np.arange(height) - 1), mesh.size - 1)
        width = (right.max() + reach + 2 * _WIDE) // 8 * 8
        self._grid = Scratch(lambda: aligned.py_func(height * width).reshape(height, width))

    def __call__(
        self, values: Floats, before: Floats, after: Floats, factor: Floats, out: Floats, add: bool
    ) -> None:
        layout = (self._lines, self._down, *self._places, self._across, self._taps, self._grid.array)
        _scatter(len(values), *layout, self._row_node, self._row_line, self._reached, values, before)
        _gather(len(values), *layout, self._touched, after, factor, out, add)


def _spans(left: Integers, right: Integers) -> Integers:
    """From where to where each stretch is worked on, starting on a cache line."""
    return np.column_stack([left // 8 * 8, right])


def _spline(t: Floats) -> Floats:
    s = 1 - t
    return np.column_stack([s**3, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t**3]) / 6


def _shifted_splines(x: Floats, column: Integers) -> tuple[Floats, Integers]:
    """A table of weights in x, and where each node's four begin. A lattice has few values of x, so the table is small.

    Its rows have eight entries, for the cells from a multiple of four on. Sums into cells then overlap wholly or not
    at all, and the processor need not wait for one before it starts the next.
    """
    _, first, kind = np.unique(x, return_index=True, return_inverse=True)
    entry = 8 * np.argsort(np.argsort(first))[kind] + column % 4
    table = np.zeros(8 * len(first), np.float32)
    table[entry[first, None] + np.arange(4)] = _spline(x[first] % 1)
    return table, entry


def _taps(variance: float) -> Floats:
    """One side of a sampled Gaussian whose sum is 1 and whose variance is exact."""
    offsets = np.arange(4 * int(np.ceil(0.95 * np.sqrt(variance) - 0.25)) + 1)

    def taps(width: float) -> Floats:
        weights = np.exp(-(offsets**2) / (2 * width))
        return weights / (2 * weights.sum() - 1)

    return taps(brentq(lambda width: 2 * taps(width) @ offsets**2 - variance, variance / 2, 2 * variance))


@inlined
def _convolve(values: Any, source: int, stride: int, taps: Any, out: Any, target: int, span: Any) -> None:
    for k in range(span[0], span[1], _WIDE):
        summed = taps[0] * load(values, source + k, _WIDE)
        for tap in range(1, len(taps)):
            at, away = source + k, tap * stride
            summed += taps[tap] * (load(values, at - away, _WIDE) + load(values, at + away, _WIDE))
        store(out, target + k, summed)


@shared_loop
def _scatter(
    start: int, stop: int, lines: Any, down: Any, columns: Any, entries: Any, across: Any, taps: Any, grid: Any,
    row_node: Any, row_line: Any, reached: Any, values: Any, before: Any,
) -> None:  # fmt: skip
    """From the nodes to the grid, and the blur along its rows."""
    (low, high), width = owned(row_node, start, stop), grid.shape[1]
    cells, rows = aligned(width), aligned(4 * width)
    nothing = load(cells, 0, _WIDE)
    for row in range(max(low - 3, 0), high):
        for line in range(row_line[row], row_line[row + 1]):
            first, end = np.uint64(lines[line, 0]), np.uint64(lines[line, 1])
            if end - first == 1:
                quad = values[first] * before[first] * load(across, entries[first], 4)
                for j in range(4):
                    at = (row + j) % 4 * width + columns[first]
                    store(rows, at, load(rows, at, 4) + down[line, j] * quad)
                continue
            for node in range(first, end):
                value, at, entry = values[node] * before[node], columns[node] & -4, entries[node] & -4
                store(cells, at, load(cells, at, 4) + value * load(across, entry, 4))
                store(cells, at + 4, load(cells, at + 4, 4) + value * load(across, entry + 4, 4))
            for k in range(lines[line, 3], lines[line, 4], _WIDE):
                summed = load(cells, k, _WIDE)
                store(cells, k, nothing)
                for j in range(4):
                    at = (row + j) % 4 * width + k
                    store(rows, at, load(rows, at, _WIDE) + down[line, j] * summed)
        span = reached[row, 0], reached[row, 1]
        if row >= low:
            _convolve(rows, row % 4 * width, 1, taps, grid, row * width, span)
        for k in range(span[0], span[1], _WIDE):
            store(rows, row % 4 * width + k, nothing)


@shared_loop
def _gather(
    start: int, stop: int, lines: Any, down: Any, columns: Any, entries: Any, across: Any, taps: Any, grid: Any,
    touched: Any, after: Any, factor: Any, out: Any, add: bool,
) -> None:  # fmt: skip
    """The blur down the grid's columns, and back to the nodes."""
    width, ready, scale = grid.shape[1], 0, factor[0]
    cells, rows = aligned(width), aligned(4 * width)
    low, high = owned(lines[:, 0], start, stop)
    for line in range(low, high):
        first, end, top = np.uint64(lines[line, 0]), np.uint64(lines[line, 1]), lines[line, 2]
        for row in range(max(ready, top), top + 4):
            _convolve(
                grid, row * width, width, taps, rows, row % 4 * width, (touched[row, 0], touched[row, 1])
            )
        ready = top + 4
        r0, r1, r2, r3 = top % 4 * width, (top + 1) % 4 * width, (top + 2) % 4 * width, (top + 3) % 4 * width
        w0, w1, w2, w3 = down[line, 0], down[line, 1], down[line, 2], down[line, 3]
        if end - first == 1:
            at = np.int64(columns[first])
            upper = w0 * load(rows, r0 + at, 4) + w1 * load(rows, r1 + at, 4)
            store(cells, at, upper + w2 * load(rows, r2 + at, 4) + w3 * load(rows, r3 + at, 4))
        else:
            for k in range(lines[line, 3], lines[line, 4], _WIDE):
                above = w0 * load(rows, r0 + k, _WIDE) + w1 * load(rows, r1 + k, _WIDE)
                store(cells, k, above + w2 * load(rows, r2 + k, _WIDE) + w3 * load(rows, r3 + k, _WIDE))
        whole = end - (end - first) % _FOUR
        for node in range(first, whole, _FOUR):
            summed = totals(
                _products(cells, across, columns, entries, node, 0),
                _products(cells, across, columns, entries, node, 1),
                _products(cells, across, columns, entries, node, 2),
                _products(cells, across, columns, entries, node, 3),
            )
            summed = scale * load(after, node, 4) * summed
            store(out, node, summed + load(out, node, 4) if add else summed)
        for node in range(whole, end):
            value = 0.0
            for j in range(_FOUR):
                value += cells[columns[node] + j] * across[entries[node] + j]
            out[node] = scale * after[node] * value + (out[node] if add else 0.0)


@inlined
def _products(cells: Any, across: Any, columns: Any, entries: Any, node: Any, later: int) -> Any:
    at = node + np.uint64(later)
    return load(cells, columns[at], 4) * load(across, entries[at], 4)
