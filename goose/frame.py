"""A GOOSE frame, and the rhythm in which a publisher repeats it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain, repeat

from goose.errors import GooseError
from goose.ethernet import DEFAULT_PRIORITY, Redundancy
from goose.values import Value

MAX_COUNTER = 2**32 - 1


@dataclass(frozen=True, kw_only=True)
class GooseFrame:
    """One GOOSE frame. Only `gocb_ref` has no default; vary a frame with `dataclasses.replace`.

    Attributes:
        vlan_id: None for an untagged frame, whose `vlan_priority` then means nothing.
        t_ns: when `st_num` last rose, on the publisher's clock. The wire resolves about 60 ns.
        time_quality: the quality byte of `t`; the default claims 10 bits, about 1 ms.
        simulation: the flag in the PDU (`test` in Edition 1).
        header_simulation: the Simulated bit of the header if it differs from `simulation`;
            None, the usual case, if the two agree.
        declared_entries: numDatSetEntries if it differs from `len(data)`, else None.
    """

    dst: str = "01:0c:cd:01:00:00"
    src: str = "02:00:00:00:00:01"
    vlan_id: int | None = None
    vlan_priority: int = DEFAULT_PRIORITY
    redundancy: Redundancy | None = None
    app_id: int = 0
    gocb_ref: str
    time_allowed_to_live_ms: int = 2000
    dat_set: str = ""
    go_id: str | None = None
    t_ns: int = 0
    time_quality: int = 0x0A
    st_num: int = 1
    sq_num: int = 0
    simulation: bool = False
    header_simulation: bool | None = None
    conf_rev: int = 1
    nds_com: bool = False
    declared_entries: int | None = None
    data: tuple[Value, ...] = ()

    @property
    def simulated_bit(self) -> bool:
        """The Simulated bit of the header, as it is on the wire."""
        return self.simulation if self.header_simulation is None else self.header_simulation

    @property
    def simulated(self) -> bool:
        """Whether either simulation flag is set."""
        return self.simulation or bool(self.header_simulation)


def retransmission_gaps_ms(min_time_ms: float, max_time_ms: float) -> Iterator[float]:
    """The gaps after a state's first frame, without end: min, min, then doubling up to max."""
    if not 0 < min_time_ms <= max_time_ms:
        raise GooseError(
            f"min_time_ms is {min_time_ms} and max_time_ms {max_time_ms}; "
            "the first must be above 0 and no greater than the second"
        )
    first, last = float(min_time_ms), float(max_time_ms)
    return chain([first], accumulate(repeat(first), lambda gap, _: min(2 * gap, last)))
