"""The process that sends the samples, and our handle on it.

It runs apart so that nothing that we compute can delay a frame. It sends without a break, because a
relay blocks its protection when a stream stops: a shot's samples if the board has any for that
instant, and zeros otherwise. When its input closes, however we ended, it sends zeros and exits.

Sample number n is due n / rate seconds after 1970, so smpCnt is 0 at the top of the host's second.
"""

import json
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Event, Thread

from goose import live
from goose.sv_codec import locate_fields

SAMPLE_BYTES = 64
# The board begins with the number of its first sample, and how many it holds.
_HEADER_BYTES = 16
_PRIORITY = 45
_ZEROS_AT_THE_END_S = 0.05
# Further than this from its time, the stream goes on from the present instead of catching up.
_OUT_OF_STEP_NS = 100_000_000
_START_WITHIN_S, _STOP_WITHIN_S = 60, 10
_MEMORY_FOLDER = Path("/dev/shm")


def due_ns(number: int, rate_hz: int) -> int:
    return number * 10**9 // rate_hz


def number_at(time_ns: int, rate_hz: int) -> int:
    return time_ns * rate_hz // 10**9


class Streamer:
    """`frames` has each stream's frame at rest. The board holds up to `capacity` samples."""

    def __init__(
        self, interface: str, frames: Sequence[bytes], rate_hz: int, capacity: int, stack: ExitStack
    ) -> None:
        self._stride = SAMPLE_BYTES * len(frames)
        descriptor, name = tempfile.mkstemp(dir=_MEMORY_FOLDER if _MEMORY_FOLDER.is_dir() else None)
        stack.callback(Path(name).unlink, missing_ok=True)
        with os.fdopen(descriptor, "r+b") as file:
            file.truncate(_HEADER_BYTES + capacity * self._stride)
            self._board = stack.enter_context(mmap.mmap(file.fileno(), 0))
        self._header = stack.enter_context(memoryview(self._board)[:_HEADER_BYTES].cast("q"))
        order = {"interface": interface, "board": name, "rate_hz": rate_hz}
        self._process = subprocess.Popen(
            # By its path, so that it loads `goose` alone and not the whole bench.
            [sys.executable, "-P", __file__, json.dumps(order), *(wire.hex() for wire in frames)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        reader = stack.enter_context(ThreadPoolExecutor(1))
        stack.callback(self._stop)
        assert self._process.stdout is not None
        try:
            first_words = reader.submit(self._process.stdout.readline).result(_START_WITHIN_S)
        except TimeoutError:
            first_words = ""
        if first_words.strip() not in ("real time", "ordinary"):
            raise live.LinkError(first_words.strip() or "the sending process did not start")
        self.real_time = first_words.strip() == "real time"

    def write(self, offset: int, samples: bytes) -> None:
        """Put samples on the board, `offset` samples from its start."""
        at = _HEADER_BYTES + offset * self._stride
        self._board[at : at + len(samples)] = samples

    def start(self, number: int, count: int) -> None:
        self.limit(0)
        self._header[0] = number
        self.limit(count)

    def limit(self, count: int) -> None:
        """Send only that many of the board's samples; 0 stops them at once."""
        self._header[1] = count

    def check(self) -> None:
        if self._process.poll() is not None:
            last_words = self._process.stdout.read().strip() if self._process.stdout else ""
            raise live.LinkError(last_words or "the sending process was ended; run with --resume")

    def _stop(self) -> None:
        self.limit(0)
        try:
            self._process.communicate(timeout=_STOP_WITHIN_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()


def _stream(
    sender: live.Sender, board: mmap.mmap, wires: list[bytes], rate_hz: int, stop: Event
) -> None:
    header = memoryview(board)[:_HEADER_BYTES].cast("q")
    streams = []
    for index, wire in enumerate(wires):
        fields = locate_fields(wire)[1][0]
        zeros = wire[fields["sample"]]
        streams.append((bytearray(wire), fields["smpCnt"], fields["sample"], zeros, index))
    number, zeros_left = 0, round(_ZEROS_AT_THE_END_S * rate_hz)
    while zeros_left:
        number += 1
        wait_ns = due_ns(number, rate_hz) - time.time_ns()
        if abs(wait_ns) > _OUT_OF_STEP_NS:
            number = number_at(time.time_ns(), rate_hz)
            continue
        if wait_ns > 0:
            time.sleep(wait_ns / 1e9)
        stopping = stop.is_set()
        zeros_left -= stopping
        count = header[1]  # Before the start, which is written only while the count is 0.
        offset = number - header[0]
        playing = 0 <= offset < count and not stopping
        for frame, counter, sample, zeros, index in streams:
            at = _HEADER_BYTES + (offset * len(streams) + index) * SAMPLE_BYTES
            frame[counter] = (number % rate_hz).to_bytes(2)
            frame[sample] = board[at : at + SAMPLE_BYTES] if playing else zeros
            sender.send(bytes(frame))


def _main(order: str, *frames: str) -> None:
    settings, stop = json.loads(order), Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: stop.set())

    def await_the_end() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    def report(text: str) -> None:
        with suppress(OSError):
            os.write(sys.stdout.fileno(), f"{text}\n".encode())

    with Path(settings["board"]).open("rb") as file:
        board = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    with suppress(OSError):  # Now, so that a kill leaves nothing behind; Windows will not.
        Path(settings["board"]).unlink()
    try:
        with (
            live.open_sender(settings["interface"]) as sender,
            live.real_time(_PRIORITY) as granted,
        ):
            # It inherits the priority, so it never holds the interpreter while others run.
            Thread(target=await_the_end, daemon=True).start()
            report("real time" if granted else "ordinary")
            _stream(sender, board, list(map(bytes.fromhex, frames)), settings["rate_hz"], stop)
    except live.LinkError as error:
        report(" ".join(str(error).split()))


if __name__ == "__main__":
    _main(*sys.argv[1:])
