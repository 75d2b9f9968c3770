"""Writes the example's capture: a simulated feeder fault, cleared by the feeder's own breaker.

python make_capture.py OUT.pcapng [--trip-delay-ms MS]
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import goose
from goose import DBPOS_INTERMEDIATE, DBPOS_OFF, DBPOS_ON, GOOD_QUALITY, GooseFrame, Value

START_NS = 1_700_000_000 * 10**9
END_MS = 3000.0
FAULT_MS = 1500.0
MIN_TIME_MS, MAX_TIME_MS = 4, 1000

States = Sequence[tuple[float, tuple[Value, ...]]]


def frames(trip_delay_ms: float = 0.0) -> list[tuple[int, bytes]]:
    """The capture, with the feeder's trip and all that follows it `trip_delay_ms` late."""
    pickup_ms = FAULT_MS + 18.2
    trip_ms = pickup_ms + 100.6 + trip_delay_ms
    feeder: States = [
        (0.0, (False, False, (DBPOS_ON, GOOD_QUALITY))),
        (pickup_ms, (True, False, (DBPOS_ON, GOOD_QUALITY))),
        (trip_ms, (True, True, (DBPOS_ON, GOOD_QUALITY))),
        (trip_ms + 21.0, (True, True, (DBPOS_INTERMEDIATE, GOOD_QUALITY))),
        (trip_ms + 47.5, (True, True, (DBPOS_OFF, GOOD_QUALITY))),
        (trip_ms + 78.0, (False, False, (DBPOS_OFF, GOOD_QUALITY))),
    ]
    incomer: States = [
        (250.0, (False, False)),
        (pickup_ms + 2.7, (True, False)),
        (trip_ms + 80.9, (False, False)),
    ]
    return sorted([*_publish("FEEDER", 1, feeder), *_publish("INCOMER", 2, incomer)])


def _publish(ied: str, number: int, states: States) -> Iterator[tuple[int, bytes]]:
    stream = GooseFrame(
        dst=f"01:0c:cd:01:00:{number:02x}",
        src=f"02:00:00:00:00:{number:02x}",
        vlan_id=10,
        app_id=number,
        gocb_ref=f"{ied}PROT/LLN0$GO$gcb01",
        dat_set=f"{ied}PROT/LLN0$status",
        go_id=ied,
    )
    ends_ms = [start_ms for start_ms, _ in states[1:]] + [END_MS]
    for st_num, ((now_ms, data), end_ms) in enumerate(zip(states, ends_ms, strict=True), start=1):
        state = replace(stream, st_num=st_num, t_ns=_time_ns(now_ms - 0.4), data=data)
        for sq_num, gap_ms in enumerate(goose.retransmission_gaps_ms(MIN_TIME_MS, MAX_TIME_MS)):
            if now_ms >= end_ms:
                break
            frame = replace(state, sq_num=sq_num, time_allowed_to_live_ms=round(2 * gap_ms))
            yield _time_ns(now_ms), goose.encode(frame)
            now_ms += gap_ms


def _time_ns(time_ms: float) -> int:
    return START_NS + round(time_ms * 10**6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the example's simulated capture.")
    parser.add_argument("out", type=Path)
    parser.add_argument("--trip-delay-ms", type=float, default=0.0)
    arguments = parser.parse_args()
    goose.write_pcapng(arguments.out, frames(arguments.trip_delay_ms))
