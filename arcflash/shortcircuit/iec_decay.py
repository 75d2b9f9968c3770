"""How machine currents decay in IEC 60909-0: the factors μ, q and λ, and where they simply add."""

from collections.abc import Sequence
from math import log

import numpy as np
from numpy.typing import ArrayLike

from arcflash.shortcircuit.layout import Layout
from arcflash.shortcircuit.solver import Flags, Floats, Indices
from arcflash.shortcircuit.sources import Feed, Generator, Motor, Source

# A machine that gives no more than this many times its rated current is far from the fault.
FAR_RATIO = 2.0

_DELAYS_MS = (20, 50, 100, 250)
_MU = ((0.84, 0.26, 0.26), (0.71, 0.51, 0.30), (0.62, 0.72, 0.32), (0.56, 0.94, 0.38))
_Q = (1.03, 0.79, 0.57, 0.26)
# The machine for which the standard draws its curves of λ.
_CURVE_XD_PU, _CURVE_SIN_PHI = 0.2, (1 - 0.85**2) ** 0.5


def _weights(t_min_ms: float) -> list[float]:
    """Each tabled delay's part in a linear interpolation."""
    return [float(np.interp(t_min_ms, _DELAYS_MS, row)) for row in np.eye(len(_DELAYS_MS))]


class Decay:
    """The factors of a list of sources at one minimum time delay."""

    def __init__(self, sources: Sequence[Source], t_min_ms: float) -> None:
        self._weights = _weights(t_min_ms)
        self.rated_ka = np.array([np.inf if isinstance(s, Feed) else s.rated_ka for s in sources])
        self.q = np.array([self._q(source) for source in sources])
        self.is_drive = np.array([isinstance(s, Motor) and s.kind == "drive" for s in sources])

    def _q(self, source: Source) -> float:
        if not isinstance(source, Motor) or source.kind != "induction":
            return 1.0
        size = 0.12 * log(source.mw_per_pole_pair)
        return sum(w * min(max(q + size, 0), 1) for w, q in zip(self._weights, _Q, strict=True))

    def mu(self, ratio: Floats) -> Floats:
        """`ratio` is a machine's initial current over its rated current."""
        mu = np.zeros_like(ratio)
        for weight, (a, b, c) in zip(self._weights, _MU, strict=True):
            mu += weight * np.minimum(a + b * np.exp(-c * ratio), 1)
        return np.where(ratio > FAR_RATIO, mu, 1)

    def remaining(self, sources: Indices, ratio: Floats) -> Floats:
        """The share of its initial current that each source still gives at contact parting."""
        share = np.where(ratio > FAR_RATIO, self.mu(ratio) * self.q[sources], 1)
        return np.where(self.is_drive[sources], 0, share)


def lambda_max(ratio: ArrayLike, *, xd_saturated_pu: float, ceiling_pu: float) -> Floats:
    """A generator's greatest steady current over its rated current.

    A closed form for the standard's graphs, from the excitation ceiling behind the saturated
    synchronous reactance.
    """
    emf_pu = ceiling_pu * (1 + 2 * xd_saturated_pu * _CURVE_SIN_PHI + xd_saturated_pu**2) ** 0.5
    loop_pu = (1 + _CURVE_XD_PU * _CURVE_SIN_PHI) / np.maximum(ratio, 1e-9)
    return np.asarray(
        np.minimum(emf_pu / (max(xd_saturated_pu - _CURVE_XD_PU, 0) + loop_pu), ratio)
    )


def steady_share(source: Source, ratio: Floats, *, maximum: bool) -> Floats:
    """The share of its initial current that a source sustains.

    Without the data for λ, a near generator sustains all of it in the maximum case and none in
    the minimum, which errs on the safe side of each.
    """
    if not isinstance(source, Generator):
        return np.full_like(ratio, isinstance(source, Feed) or source.kind == "synchronous")
    if not maximum:
        steady = np.minimum(source.lambda_min or 0, ratio)
    elif source.xd_saturated_pu and source.excitation_ceiling_pu:
        ceiling_pu = source.excitation_ceiling_pu
        steady = lambda_max(ratio, xd_saturated_pu=source.xd_saturated_pu, ceiling_pu=ceiling_pu)
    else:
        steady = ratio
    return np.where(ratio > FAR_RATIO, steady / np.maximum(ratio, FAR_RATIO), 1)


def independently_fed(layout: Layout, present: Flags) -> Flags:
    """The nodes that each `present` machine reaches by a path that no other source shares.

    Taking such a node away leaves every machine alone in its part of the network. The parts are
    found for all nodes in one depth-first search, as for articulation points.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import depth_first_order

    root, count = layout.size, len(layout.branches)
    firsts = np.unique(layout.island, return_index=True)[1]
    start = np.concatenate([layout.start[:count], firsts])
    end = np.concatenate([layout.end[:count], np.full(len(firsts), root)])
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(root + 1, root + 1))
    order, parents = depth_first_order(graph, root, directed=False)
    rank = np.argsort(order)
    reach = rank.copy()
    np.minimum.at(reach, np.concatenate([start, end]), rank[np.concatenate([end, start])])

    # One complex tally counts machines in its real part and feeds in its imaginary part.
    weights = [1j if isinstance(source, Feed) else 1 for source in layout.sources.values()]
    own = np.zeros(root + 1, dtype=complex)
    np.add.at(own, layout.source_nodes, np.array(weights) * present)
    whole = np.zeros(len(firsts), dtype=complex)
    np.add.at(whole, layout.island, own[:root])

    below, cut_off, shared = own.tolist(), own.tolist(), [False] * (root + 1)
    parent_of, lowest, ranks = parents.tolist(), reach.tolist(), rank.tolist()
    for node in order[:0:-1].tolist():
        parent = parent_of[node]
        below[parent] += below[node]
        if lowest[node] < ranks[parent]:
            lowest[parent] = min(lowest[parent], lowest[node])
        elif part := below[node]:
            cut_off[parent] += part
            shared[parent] |= part.real + (part.imag > 0) > 1
    rest = whole[layout.island] - np.array(cut_off[:root])
    has_machine = whole[layout.island].real > 0
    return np.asarray(has_machine & ~np.array(shared[:root]) & (rest.real + (rest.imag > 0) <= 1))
