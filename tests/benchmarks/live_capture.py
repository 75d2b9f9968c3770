"""`relaybench goose capture` beside dumpcap, on one interface in a namespace (Linux, as root).

python -m tests.benchmarks.live_capture [--rate 20000] [--seconds 30]
"""

import argparse
import json
import os
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import goose
from tests.goose.live.network import lacking, lan_in

STREAMS, REPEATS = 100, 20


def traffic(rate, seconds):
    """GOOSE, which costs us more than Sampled Values do. One frame in 20 is a new state."""
    frames = [
        goose.GooseFrame(gocb_ref=f"IED{n}/LLN0$GO$gcb01", app_id=n, vlan_id=10)
        for n in range(STREAMS)
    ]
    for number in range(rate * seconds):
        turn, stream = divmod(number, STREAMS)
        state, repeat = divmod(turn + stream, REPEATS)
        data = (bool(state % 2), goose.GOOD_QUALITY) * 4
        frame = replace(frames[stream], st_num=state + 1, sq_num=repeat, data=data)
        yield number * 10**9 // rate, goose.encode(frame)


def stamps(path):
    """By frame; each is unique."""
    with goose.open_capture(path) as capture:
        return {wire: time_ns for _, time_ns, wire in capture if b"$GO$" in wire}


def cpu_s(program):
    program.send_signal(signal.SIGINT)
    _, status, usage = os.wait4(program.pid, 0)
    program.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=20_000)
    parser.add_argument("--seconds", type=int, default=30)
    options = parser.parse_args()
    if reason := lacking():
        sys.exit(reason)
    with tempfile.TemporaryDirectory() as name, lan_in(folder := Path(name)) as lan:
        sent, ours, theirs = (folder / f"{stem}.pcapng" for stem in ("sent", "ours", "theirs"))
        goose.write_pcapng(sent, traffic(options.rate, options.seconds))
        peer = lan.bench.start("dumpcap", "-q", "-B", 64, "-i", "bench0", "-w", theirs).said(
            "File:"
        )
        capture = lan.bench.relaybench("goose", "capture", "-i", "bench0", "--out", ours, "--json")
        capture.said("Capturing")
        replay = lan.relays.relaybench("goose", "replay", sent, "-i", "relay0", "--arm", "--json")
        replay.wait()
        time.sleep(2)
        own_cpu_s, peer_cpu_s = cpu_s(capture), cpu_s(peer)
        own, other, result = stamps(ours), stamps(theirs), json.loads(capture.out)
        print(f"replay: {json.loads(replay.out)}")
    apart_us = np.abs([own[wire] - other[wire] for wire in own.keys() & other.keys()]) / 1000
    span_s = (max(own.values()) - min(own.values())) / 1e9
    print(f"load average: {os.getloadavg()[0]:.1f}; {len(own) / span_s:.0f} frames a second")
    print(f"ours:    {len(own)} frames, {result['dropped']} dropped, {own_cpu_s:.1f} s of CPU")
    print(f"         {result['unlisted']} left out of the live table")
    print(f"dumpcap: {len(other)} frames, {peer_cpu_s:.1f} s of CPU")
    print(f"stamps apart: p99 {np.percentile(apart_us, 99):.3f} µs, most {apart_us.max():.3f} µs")
    sys.exit(len(own) < options.rate * options.seconds or bool(np.percentile(apart_us, 99) > 50))


if __name__ == "__main__":
    main()
