"""The bus impedance matrix of a sparse network, without ever forming it.

All-bus studies need only its diagonal, which selected inversion gives at about the cost of the
factorisation (Takahashi, Fagan and Chen, 8th PICA Conference, 1973).
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from arcflash.shortcircuit.errors import NetworkError

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

EARTH = -1
OPEN = complex(np.inf, 0)
_BLOCK_VALUES = 500_000
_FEW_COLUMNS = 8
# Below this, starting the threads of a dense product costs more than they save.
_LEAST_DENSE_WIDTH = 150
# Rounding leaves about three digits where a node's arms differ by this much.
_WIDEST_SPREAD = 1e13
_UNSOLVABLE = (
    "",
    "the impedances cancel, or differ too much in size to be solved; check their units, and "
    "write a connection with next to no impedance as a switch",
)


def components(size: int, start: Indices, end: Indices) -> Indices:
    """A label for each node, shared by those that the edges join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(start)), (start, end)), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.intp)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Slices of `count` columns of `size` values, each small enough to hold at once."""
    step = max(1, _BLOCK_VALUES // size)
    return (slice(first, first + step) for first in range(0, count, step))


class Solver:
    """One sequence network, factorised.

    Arm k runs from node `start[k]`, through an ideal ratio and then `ohm[k]`, to node `end[k]` or
    to EARTH. An OPEN arm is left out. `floating` marks the nodes with no path to EARTH.
    """

    def __init__(
        self, size: int, start: Indices, end: Indices, ratio: Floats, ohm: Complexes
    ) -> None:
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        self.size, self.start, self.end, self.ratio, self.ohm = size, start, end, ratio, ohm
        present = np.isfinite(ohm)
        self.siemens = np.divide(1, ohm, out=np.zeros_like(ohm), where=present)
        series = present & (end != EARTH)
        self.island = components(size, start[series], end[series])
        self.floating = ~np.isin(self.island, self.island[start[present & (end == EARTH)]])
        # Floating nodes stand alone on the diagonal, which keeps the matrix regular.
        series &= ~self.floating[start]
        own = present & ~self.floating[start]
        alone = np.flatnonzero(self.floating)
        i, j, mutual = start[series], end[series], -(self.siemens / ratio)[series]
        values = (mutual, mutual, self.siemens[series], (self.siemens / ratio**2)[own])
        rows = np.concatenate([i, j, j, start[own], alone])
        columns = np.concatenate([j, i, j, start[own], alone])
        entries = np.concatenate([*values, np.ones(len(alone))])
        matrix = csc_array((entries, (rows, columns)), shape=(size, size))
        self._own_siemens = matrix.diagonal()
        try:
            self._lu = splu(
                matrix,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                relax=1,
                panel_size=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise NetworkError(_UNSOLVABLE) from error

    def with_ohms(self, ohm: Complexes) -> "Solver":
        """The same arms with other impedances."""
        return Solver(self.size, self.start, self.end, self.ratio, ohm)

    def voltages(self, injected: Complexes) -> Complexes:
        """The voltage at every node (rows) for each column of injected currents."""
        return np.asarray(self._lu.solve(injected), dtype=complex)

    def columns(self, nodes: Indices) -> Complexes:
        """The voltage at every node (rows) for a unit current into each of `nodes` (columns)."""
        injected = np.zeros((self.size, len(nodes)), dtype=complex, order="F")
        injected[nodes, np.arange(len(nodes))] = ~self.floating[nodes]
        return self.voltages(injected)

    def transfer(self, rows: Indices, columns: Indices) -> Complexes:
        """A block of the impedance matrix, solved from its shorter side."""
        if len(rows) < len(columns):
            return self.columns(rows).T[:, columns]
        return self.columns(columns)[rows]

    def currents(self, voltages: Complexes) -> Complexes:
        """The current in each arm (rows), on the side of its impedance, for each column."""
        far = np.where((self.end == EARTH)[:, None], 0, voltages[self.end])
        across = voltages[self.start] / self.ratio[:, None] - far
        return np.asarray(across * self.siemens[:, None], dtype=complex)

    def driving_point(self, nodes: Indices) -> Complexes:
        """The impedance seen from each of `nodes`; OPEN where it floats."""
        few = len(nodes) <= _FEW_COLUMNS
        ohm = self.transfer(nodes, nodes).diagonal() if few else self._diagonal[nodes]
        if not np.all(np.abs(ohm * self._own_siemens[nodes]) < _WIDEST_SPREAD):
            raise NetworkError(_UNSOLVABLE)
        return np.where(self.floating[nodes], OPEN, ohm)

    @cached_property
    def _diagonal(self) -> Complexes:
        if np.array_equal(self._lu.perm_r, self._lu.perm_c):
            selected = _selected_diagonal(self._lu.L, self._lu.U.diagonal())
            if selected is not None:
                return selected[self._lu.perm_c]
        nodes = np.arange(self.size)
        parts = (nodes[block] for block in blocks(self.size, self.size))
        return np.concatenate([self.transfer(part, part).diagonal() for part in parts])


def _selected_diagonal(lower: "csc_array[np.complex128]", pivots: Complexes) -> Complexes | None:
    """The diagonal of (L·D·Lᵀ)⁻¹, or None if an entry of L has cancelled out of its pattern.

    Z is found on the pattern of L. A column needs only its ancestors in the elimination tree, so
    all the columns at one depth are done in one step.
    """
    lower.sort_indices()
    size, first, row = len(pivots), lower.indptr.astype(np.intp), lower.indices.astype(np.intp)
    count = np.diff(first) - 1
    keys = np.repeat(np.arange(size), count + 1) * size + row
    z = np.zeros(len(row), dtype=complex)
    z[first[:-1]] = 1 / pivots
    tail = _invert_dense_tail(lower, pivots, z)

    order = np.flatnonzero(count[:tail])
    depth = [0] * size
    for column, parent in zip(
        order[::-1].tolist(), row[first[order[::-1]] + 1].tolist(), strict=True
    ):
        depth[column] = depth[parent] + 1
    depths = np.array(depth)
    order = order[np.argsort(depths[order], kind="stable")]
    batch_of = np.cumsum(count[order] ** 2) // _BLOCK_VALUES
    for batch in np.split(order, np.flatnonzero(np.diff(batch_of)) + 1):
        below = count[batch]
        entry, entry_at = _runs(first[batch] + 1, below)
        term, term_at = _runs(np.repeat(first[batch] + 1, below), np.repeat(below, below))
        i, k = np.repeat(row[entry], np.repeat(below, below)), row[term]
        wanted = np.minimum(i, k) * size + np.maximum(i, k)
        known = np.searchsorted(keys, wanted)
        if not np.array_equal(keys[known], wanted):
            return None
        term_l, entry_l = -lower.data[term], lower.data[entry]
        steps = np.flatnonzero(np.diff(depths[batch], prepend=-1, append=-1)).tolist()
        for a, b in pairwise(steps):
            c, d = entry_at[a], entry_at[b]
            e, f = term_at[c], term_at[d]
            found = np.add.reduceat(term_l[e:f] * z[known[e:f]], term_at[c:d] - e)
            z[entry[c:d]] = found
            z[first[batch[a:b]]] -= np.add.reduceat(entry_l[c:d] * found, entry_at[a:b] - c)
    return z[first[:-1]]


def _invert_dense_tail(lower: "csc_array[np.complex128]", pivots: Complexes, z: Complexes) -> int:
    """Fill `z` for the last columns, where meshes have filled L in; return the first of them."""
    from scipy.linalg.lapack import ztrtri

    size, first = len(pivots), lower.indptr
    width = size - np.arange(size)
    tail = int(np.argmax(first[-1] - first[:-1] >= width**2 / 6))
    if size - tail < _LEAST_DENSE_WIDTH:
        return size
    rows = lower.indices[first[tail] :] - tail
    columns = np.repeat(np.arange(size - tail), np.diff(first[tail:]))
    dense = np.zeros((size - tail, size - tail), dtype=complex)
    dense[rows, columns] = lower.data[first[tail] :]
    inverse = ztrtri(dense, lower=1, unitdiag=1)[0]
    z[first[tail] :] = ((inverse.T / pivots[tail:]) @ inverse)[rows, columns]
    return tail


def _runs(starts: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """The ranges from each start laid end to end, and where each begins (and the last ends)."""
    bounds = np.concatenate([[0], np.cumsum(lengths)])
    return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], lengths), bounds
