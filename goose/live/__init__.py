"""GOOSE and Sampled Values on a network interface.

    with open_listener("enp2s0") as listener:
        for time_ns, wire in listener.receive(timeout_s=1):
            ...

    frame = GooseFrame(gocb_ref="BENCH/LLN0$GO$gcb01", data=(False,))
    with open_sender("enp2s0") as sender, Publisher(sender, frame) as publisher:
        publisher.publish([True])

There is no default interface, and what is published or replayed carries the simulation flag
unless that is turned off. Times are integer nanoseconds on the host's clock.
"""

from goose.live.follower import Follower
from goose.live.link import (
    BATCH_FRAMES,
    HeardFrame,
    LinkError,
    Listener,
    Sender,
)
from goose.live.opening import open_listener, open_sender
from goose.live.pacing import PRIORITY_REMEDY, real_time
from goose.live.publisher import Publisher
from goose.live.recorder import FILE_BUFFER_BYTES, Recorder
from goose.live.replaying import Replay, Replayed
from goose.live.round_trip import RELAY_SHARE, TRANSFER_CLASSES_MS, RoundTrips, ping_pong
from goose.live.simulated import mark_simulated
from goose.live.states import find_member, frame_from_scl, parse_data, with_value
from goose.live.tally import HeardStream, Tally

__all__ = [
    "BATCH_FRAMES",
    "FILE_BUFFER_BYTES",
    "PRIORITY_REMEDY",
    "RELAY_SHARE",
    "TRANSFER_CLASSES_MS",
    "Follower",
    "HeardFrame",
    "HeardStream",
    "LinkError",
    "Listener",
    "Publisher",
    "Recorder",
    "Replay",
    "Replayed",
    "RoundTrips",
    "Sender",
    "Tally",
    "find_member",
    "frame_from_scl",
    "mark_simulated",
    "open_listener",
    "open_sender",
    "parse_data",
    "ping_pong",
    "real_time",
    "with_value",
]
