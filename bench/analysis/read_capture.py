"""The LAN's testimony, from a capture of its GOOSE."""

from collections.abc import Sequence
from pathlib import Path

import goose
from bench.analysis.bounds import Bounds
from bench.analysis.testimony import Edge, Testimony, Trace
from bench.config.devices import Sighting
from bench.errors import BenchError


def read_lan(
    testimony: Testimony, path: Path, sightings: Sequence[Sighting], scl: goose.Scl | None
) -> None:
    capture = goose.read_capture(path, scl)
    if capture.clock_steps:
        raise BenchError(
            f"{path}: its clock steps back, so its times cannot be trusted; capture again"
        )
    testimony.zero_ns = zero_ns = capture.first_ns or 0
    testimony.end_ms = ((capture.last_ns or 0) - zero_ns) / 1e6
    testimony.findings += capture.warnings
    stamp = Bounds.around(0, testimony.device.resolution_ms)

    def bounds(earliest_ns: int, latest_ns: int) -> Bounds:
        return Bounds((earliest_ns - zero_ns) / 1e6, (latest_ns - zero_ns) / 1e6) + stamp

    named = []
    for sighting in sightings:
        gocb_ref = sighting.gocb_ref or ""
        try:
            named.append(capture.stream(gocb_ref, src=sighting.src))
            signal = capture.signal(
                gocb_ref, sighting.member, asserted=sighting.asserted, src=sighting.src
            )
        except goose.SignalError as error:
            testimony.unreadable[sighting] = str(error)
            continue
        edges = [
            Edge(bounds(edge.earliest_ns, edge.latest_ns), edge.level) for edge in signal.edges
        ]
        doubt = next(
            (spot.reason for spot in signal.blind_spots),
            "the capture is cut" if capture.damaged else "",
        )
        testimony.add_trace(sighting, Trace(signal.initial, edges, doubt))

    testimony.goose_findings += map(str, capture.findings)
    for stream in capture.streams:
        # On a busy LAN, only the streams that signals name belong to the shot.
        if named and not any(stream is one for one in named):
            continue
        for found in stream.findings:
            # This flag is the same in every frame of every shot, so its frame is no news.
            text = found.message if found.kind == goose.FindingKind.SIMULATION else found
            testimony.goose_findings.append(f"{stream.gocb_ref}, {text}")
        for change in stream.changes:
            members = "; ".join(map(str, change.changed))
            text = f"stNum {change.st_num}, frame {change.frame_number}: {members}"
            time = bounds(change.earliest_ns, change.captured_ns)
            testimony.state_changes.append((time, stream.gocb_ref, text.removesuffix(": ")))
