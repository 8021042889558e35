"""A polynomial in a sparse matrix, applied to a vector in one sweep over the nodes.

The nodes are cut into *bands*, each of which touches only the band before it and the band after. Every product of the
polynomial follows one band behind the last, so its input is still in the processor's cache. A thread works on its own
bands, and repeats as much of its neighbours' work as it needs in order not to wait for them.
"""

from typing import Any

import numpy as np
from scipy import sparse

from meshes.mesh import Floats, Integers
from meshes.shapes import ranges
from spatial.compiled.jit import inlined
from spatial.compiled.simd import aligned, load, store
from spatial.compiled.threads import owned, shared_loop

_WIDE = 8  # rows that are worked on at once
_LEAST_BAND = 700


class MatrixPolynomial:
    """From x = values, each row (a, b, c) of `stages` makes the next x as a P x + b (the x before) + c values.

    In the first two stages b must be 0. P must have a symmetric pattern.
    """

    def __init__(self, matrix: sparse.csr_array, stages: Floats) -> None:
        matrix.sort_indices()
        starts, ends = _runs(matrix)
        in_run = np.zeros(matrix.shape[0], bool)
        in_run[ranges(starts, ends)[1]] = True
        in_run[starts] = False
        bands = _bands(matrix, np.r_[np.flatnonzero(~in_run), len(in_run)])
        in_run[starts] = True
        others, stencil = np.flatnonzero(~in_run), matrix.indptr[starts, None] + np.arange(7)
        self._arrays = (
            np.column_stack([bands, np.searchsorted(starts, bands), np.searchsorted(others, bands)]),
            np.column_stack([starts, ends, matrix.indices[stencil] - starts[:, None]]).astype(np.int64),
            matrix.data[stencil],
            *_padded(matrix, others),
            np.array(stages, float),
            3 if stages[:, 1].any() else 2,
        )
        self._window = min(len(in_run), 2 * (len(stages) + 2) * int(np.diff(bands).max()))

    def __call__(self, values: Floats, out: Floats, plus: Floats | None = None) -> None:
        _sweep(len(values), *self._arrays, self._window, values, values[:0] if plus is None else plus, out)


def _runs(matrix: sparse.csr_array) -> tuple[Integers, Integers]:
    """The starts and ends of the stretches of rows that share one seven-point stencil, as on a lattice."""
    seven = np.diff(matrix.indptr) == 7
    rows = np.flatnonzero(seven[1:] & seven[:-1])
    repeats = np.ones(len(rows), bool)
    for k in range(7):
        here, below = matrix.indptr[rows] + k, matrix.indptr[rows + 1] + k
        repeats &= matrix.indices[below] == matrix.indices[here] + 1
        repeats &= np.abs(matrix.data[below] - matrix.data[here]) <= 1e-11 * matrix.data[here]
    new = np.ones(len(seven) + 1, bool)
    new[rows[repeats] + 1] = False
    cuts = np.flatnonzero(new)
    long = np.diff(cuts) >= _WIDE
    return cuts[:-1][long], cuts[1:][long]


def _bands(matrix: sparse.csr_array, cuts: Integers) -> Integers:
    """The bands' bounds, chosen among `cuts`."""
    size, entries = matrix.shape[0], matrix.tocoo()
    reach = np.zeros(size + 1, np.int64)  # how far the rows before each bound reach
    np.maximum.at(reach, np.minimum(entries.row, entries.col) + 1, np.maximum(entries.row, entries.col) + 1)
    reach, bounds = np.maximum.accumulate(reach), [0]
    while bounds[-1] < size:
        wanted = min(max(reach[bounds[-1]], bounds[-1] + _LEAST_BAND), size)
        bounds.append(int(cuts[np.searchsorted(cuts, wanted)]))
    return np.array(bounds)


def _padded(matrix: sparse.csr_array, rows: Integers) -> tuple[Any, Any, Floats]:
    """Each row with where its entries start and end, and the columns and entries, in whole vectors.

    Nearly all rows then have one length, which the processor learns to expect.
    """
    lengths = np.diff(matrix.indptr)[rows]
    first = np.r_[0, np.cumsum(-(-lengths // _WIDE) * _WIDE)]
    columns, entries = np.repeat(rows, np.diff(first)), np.zeros(first[-1])
    row, source = ranges(matrix.indptr[rows], matrix.indptr[rows + 1])
    target = first[row] + source - matrix.indptr[rows][row]
    columns[target], entries[target] = matrix.indices[source], matrix.data[source]
    return (
        np.column_stack([rows, first[:-1], first[1:]]).astype(np.uint32),
        columns.astype(np.uint32),
        entries,
    )


@shared_loop
def _sweep(
    start: int, stop: int, bands: Any, runs: Any, stencils: Any, others: Any, columns: Any, entries: Any,
    stages: Any, depth: int, window: int, values: Any, plus: Any, out: Any,
) -> None:  # fmt: skip
    """The last `depth` products are kept for the nodes from `origin` on, in a window that slides along."""
    low, high = owned(bands[:, 0], start, stop)
    last, count = len(stages) - 1, len(bands) - 1
    kept, origin = aligned(min(last, depth) * window, False), bands[max(low - last, 0), 0]
    for front in range(max(low - last, 0), high + last if low < high else 0):
        if bands[min(front + 1, count), 0] - origin > window:
            shift = bands[front - last - 1, 0] - origin
            for base in range(0, len(kept), window):
                for k in range(np.uint64(base), np.uint64(base + window - shift)):
                    kept[k] = kept[k + np.uint64(shift)]
            origin += shift
        for stage in range(last + 1):
            band = front - stage
            if not max(low - (last - stage), 0) <= band < count:
                continue
            a, b, c = stages[stage]
            x, x_at = (kept, (stage - 1) % depth * window - origin) if stage else (values, 0)
            to, to_at = (kept, stage % depth * window - origin) if stage < last else (out, 0)
            y_at, adding = (stage - 2) % depth * window - origin, stage == last and len(plus) > 0
            for run in range(bands[band, 1], bands[band + 1, 1]):
                stencil, steps = _seven(stencils, run), _seven(runs[:, 2:], run)
                first, final = runs[run, 0], runs[run, 1] - _WIDE
                if a == 1 and not (b or c or adding):  # Most stages on a fine mesh are plain products.
                    store(to, to_at + first, _product(stencil, steps, x, x_at + first))
                    for i in range(
                        first + _WIDE - (to_at + first) % _WIDE, final, _WIDE
                    ):  # whole cache lines
                        store(to, to_at + i, _product(stencil, steps, x, x_at + i))
                    store(to, to_at + final, _product(stencil, steps, x, x_at + final))
                    continue
                for each in range(first, final + _WIDE, _WIDE):
                    i = min(each, final)  # The last vector overlaps the one before.
                    near = a * _product(stencil, steps, x, x_at + i)
                    if b:
                        near += b * load(kept, y_at + i, _WIDE)
                    if c:
                        near += c * load(values, i, _WIDE)
                    if adding:
                        near += load(plus, i, _WIDE)
                    store(to, to_at + i, near)
            for other in range(np.uint64(bands[band, 2]), np.uint64(bands[band + 1, 2])):
                row, summed = others[other, 0], 0.0
                for entry in range(others[other, 1], others[other, 2], _WIDE):
                    for k in range(_WIDE):
                        at = np.uint64(entry + k)
                        summed += entries[at] * x[np.uint64(x_at + columns[at])]
                summed = a * summed + c * values[row] + (b * kept[np.uint64(y_at + row)] if b else 0.0)
                to[np.uint64(to_at + row)] = summed + (plus[row] if adding else 0.0)


@inlined
def _product(stencil: Any, steps: Any, x: Any, at: int) -> Any:
    near = stencil[0] * load(x, at + steps[0], _WIDE)
    for k in range(1, 7):
        near += stencil[k] * load(x, at + steps[k], _WIDE)
    return near


@inlined
def _seven(table: Any, row: int) -> tuple[Any, ...]:
    """As a tuple, which stays in registers."""
    return (
        table[row, 0],
        table[row, 1],
        table[row, 2],
        table[row, 3],
        table[row, 4],
        table[row, 5],
        table[row, 6],
    )
