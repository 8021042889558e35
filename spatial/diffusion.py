"""One step of du/dt = d Lap(u), with no flux through the border."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ive

from meshes.mesh import Floats, Mesh
from meshes.threads import shared_loop

_SLOWED_SHARE = 0.0005
_STIFF = 40


def conductances(mesh: Mesh) -> sparse.csr_array:
    """Minus the stiffness matrix off its diagonal. A negative one would let densities go negative, and is dropped."""
    entries = mesh.stiffness.tocoo()
    kept = (entries.row != entries.col) & (entries.data < -1e-12)
    return sparse.csr_array(
        (-entries.data[kept], (entries.row[kept], entries.col[kept])), shape=entries.shape
    )


class Diffusion:
    """exp(spread Lap) with lumped mass, where spread = d dt, as a polynomial in a matrix P >= 0.

    With P = I + spread Lap / m, the step is the strong-stability-preserving Runge-Kutta method of order two,
    (I + m P^(m+1)) / (m + 1). It keeps mass and sign and is its own adjoint. m grows as d dt / h^2, so past 40 the
    Chebyshev series of the exponential takes over, whose length grows only as the root of m.

    The few tiny cells along a border would set m for everyone. Their exchange is slowed to once a substep instead,
    as long as the mean slowing is under 0.05%, by area and by people.
    """

    def __init__(self, mesh: Mesh, spread: float, population: Floats) -> None:
        areas, exchange = mesh.node_areas, (spread * conductances(mesh)).tocoo()
        rates = exchange.sum(axis=1) / areas
        substeps = _substeps(rates, [areas, areas * population])
        slowed = substeps / np.maximum(rates, substeps)
        exchange.data *= np.minimum(slowed[exchange.row], slowed[exchange.col]) / (
            substeps * areas[exchange.row]
        )
        matrix = sparse.csr_array(exchange + sparse.diags_array(np.maximum(1 - exchange.sum(axis=1), 0)))
        matrix.sort_indices()
        self._matrix = (
            *_runs(matrix),
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data,
        )
        self._substeps = substeps
        self._series = _chebyshev_series(substeps) if substeps > _STIFF else None
        self._work = [np.zeros(mesh.size) for _ in range(3)]

    def __call__(self, values: Floats, out: Floats) -> None:
        size, substeps, (last, before, spare) = len(values), self._substeps, self._work
        if self._series is None:
            source = values
            for _ in range(substeps):
                _combine(size, *self._matrix, 1.0, source, 0.0, source, 0.0, source, last)
                source, last, spare = last, spare, last
            _combine(
                size,
                *self._matrix,
                substeps / (substeps + 1),
                source,
                1 / (substeps + 1),
                values,
                0.0,
                values,
                out,
            )
            return
        last[:] = before[:] = 0
        for term in self._series[:0:-1]:  # Clenshaw's recurrence
            _combine(size, *self._matrix, 2.0, last, -1.0, before, term, values, spare)
            last, before, spare = spare, last, before
        _combine(size, *self._matrix, 1.0, last, -1.0, before, self._series[0], values, out)


def _substeps(rates: Floats, weights: list[Floats]) -> int:
    low, high = 0, max(1, int(np.ceil(rates.max())))
    while high - low > 1:
        middle = (low + high) // 2
        slowing = 1 - middle / np.maximum(rates, middle)
        if all(slowing @ weight <= _SLOWED_SHARE * weight.sum() for weight in weights):
            high = middle
        else:
            low = middle
    return high


def _chebyshev_series(substeps: int) -> Floats:
    """exp(m (P - I)) on [-1, 1], within 1e-10."""
    terms = 2 * ive(np.arange(int(np.sqrt(50 * substeps)) + 8), substeps)
    terms[0] /= 2
    terms = terms[terms > 1e-11]
    return terms / terms.sum()


def _runs(matrix: sparse.csr_array) -> tuple[Any, Any]:
    """Split the rows into runs that share one seven-point stencil, as on a lattice, and stretches that do not."""
    size = matrix.shape[0]
    seven = np.diff(matrix.indptr) == 7
    rows = np.flatnonzero(seven[1:] & seven[:-1])
    repeats = np.ones(len(rows), bool)
    for k in range(7):
        here, below = matrix.indptr[rows] + k, matrix.indptr[rows + 1] + k
        repeats &= matrix.indices[below] == matrix.indices[here] + 1
        repeats &= np.abs(matrix.data[below] - matrix.data[here]) <= 1e-11 * matrix.data[here]
    joined = np.zeros(size + 1, bool)  # whether a row has the stencil of the one before
    joined[rows[repeats] + 1] = True
    in_run = joined[:-1] | joined[1:]
    starts = np.flatnonzero(~joined[:-1] & (in_run | np.r_[True, in_run[:-1]]))
    return np.r_[starts, size], in_run[starts]


@shared_loop
def _combine(
    start: int, stop: int, run_starts: Any, uniform: Any, first: Any, columns: Any, entries: Any,
    a: float, x: Any, b: float, y: Any, c: float, z: Any, out: Any,
) -> None:  # fmt: skip
    """out = a P x + b y + c z."""
    for run in range(np.searchsorted(run_starts, start), np.searchsorted(run_starts, stop)):
        low, high = np.uint64(run_starts[run]), np.uint64(run_starts[run + 1])
        if uniform[run]:
            at = np.int64(first[low])
            w0, w1, w2, w3 = a * entries[at], a * entries[at + 1], a * entries[at + 2], a * entries[at + 3]
            w4, w5, w6 = a * entries[at + 4], a * entries[at + 5], a * entries[at + 6]
            j0, j1, j2, j3 = columns[at], columns[at + 1], columns[at + 2], columns[at + 3]
            j4, j5, j6 = columns[at + 4], columns[at + 5], columns[at + 6]
            for k in range(high - low):
                near = w0 * x[j0 + k] + w1 * x[j1 + k] + w2 * x[j2 + k] + w3 * x[j3 + k]
                near += w4 * x[j4 + k] + w5 * x[j5 + k] + w6 * x[j6 + k]
                out[low + k] = near + b * y[low + k] + c * z[low + k]
        else:
            for row in range(low, high):
                near = 0.0
                for entry in range(np.uint64(first[row]), np.uint64(first[row + np.uint64(1)])):
                    near += entries[entry] * x[columns[entry]]
                out[row] = a * near + b * y[row] + c * z[row]
