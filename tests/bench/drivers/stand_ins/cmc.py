"""A CMC behind CM Engine. It knows the documented commands, and refuses every other."""

import json
import re
import socketserver
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

PYWIN32 = Path(__file__).parent / "pywin32"
NUMBER = r"(-?\d+(?:\.\d+)?)"
SETTING = re.compile(rf"out:ana:([iv]\(\d:[123]\)):a\({NUMBER}\);f\({NUMBER}\);p\({NUMBER}\)")
WAIT = re.compile(rf"seq:wait\((?:(bin\(\d+\)(?: or bin\(\d+\))*),1,)?{NUMBER},1\)")
OUTPUT = re.compile(r"out:bin\(1\):(on|off)\((\d+)\)")
# The buffer's times count from some moment long before the shot.
TIMER_S = 4321.5


@dataclass
class Played:
    """One run of a sequence. Its times are seconds from `seq:exec`."""

    began_ns: int
    began_s: float
    states: list = field(default_factory=list)  # (time, {generator: (rms, Hz, degrees)})
    flashes: list = field(default_factory=list)  # (time, output, on)
    changes: list = field(default_factory=list)  # (time, input, closed)
    reference_s: float = 0.0
    end_s: float = 0.0

    @property
    def inception_ns(self):
        return self.began_ns + round(self.reference_s * 1e9)

    @property
    def fault_s(self):
        return self.states[-1][0] - self.reference_s

    def samples(self, generator, after_inception_s):
        times_s = after_inception_s + self.reference_s
        values = np.zeros_like(times_s)
        for number, (from_s, state) in enumerate(self.states):
            rms, hz, degrees = state.get(generator, (0, 0, 0))
            wave = rms * 2**0.5 * np.sin(2 * np.pi * hz * times_s + np.radians(degrees))
            values = np.where((times_s >= from_s) | (number == 0), wave, values)
        return values


class Cmc:
    """`contacts()` gives what the relays do in a shot: (s after the fault, input, closed)."""

    def __init__(self):
        self.contacts = lambda: [(0.0213, 1, True), (0.1213, 1, False)]
        self.on_played = lambda played: None
        self.garble = lambda command, reply: reply
        self.mask = self.mask_at_fault = 0
        self.commands, self.refused, self.played = [], [], []
        self.locked = self.dead = self.hung = False
        self._stored, self._storing, self._buffer = [], False, []
        self._running, self._left_on = None, set()
        self._ending = threading.Event()
        cmc = self

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                if line := self.rfile.readline():
                    self.request.sendall(json.dumps(cmc._call(*json.loads(line))).encode() + b"\n")

        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None
        self.port = self._server.server_address[1]
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self._ending.set()
        self._server.shutdown()
        self._server.server_close()

    def cut(self):
        self.dead = True

    def stall(self):
        self.hung = True

    def is_energised(self):
        return bool(self._outputs_on())

    def _outputs_on(self):
        if not (played := self._running):
            return self._left_on
        now_s = time.monotonic() - played.began_s
        analog = [bool(state) for at_s, state in played.states if at_s <= now_s]
        binary = {number: on for at_s, number, on in played.flashes if at_s <= now_s}
        return {name for name, on in (binary | {"analog": analog[-1]}).items() if on}

    def _call(self, method, arguments):
        if self.hung:
            self._ending.wait()
        if self.dead or self.hung:
            return False, "the test set does not respond"
        match method, *arguments:
            case "DevScanForNew", False:
                return True, None
            case "DevGetList", 0:
                return True, "2,ZZ999Z,1,3;12,AB123C,1,3;"
            case (("DevLock" | "DevUnlock"), 12):
                self.locked = method == "DevLock"
                return True, None
            case "Exec", 12, command if self.locked:
                self.commands.append(command)
                if (reply := self._execute(command)) is not None:
                    return True, self.garble(command, reply)
        self.refused.append((method, arguments))
        return False, "unknown command"

    def _execute(self, command):
        if self._storing and command != "seq:end":
            self._stored.append(command)
            plain = ("out:on", "out:off", "inp:buf:sam(bin,on)", "inp:buf:sam(bin,off)")
            known = command in plain or any(p.fullmatch(command) for p in (SETTING, WAIT, OUTPUT))
            return "" if known else None
        if command.endswith(("?", "?(step)")):
            return self._query(command)
        if command in ("seq:begin", "seq:end"):
            self._storing = command == "seq:begin"
        elif command in ("seq:clr", "inp:buf:clr"):
            (self._stored if command == "seq:clr" else self._buffer).clear()
        elif command == "seq:exec":
            self._run()
        elif command == "seq:stop":
            # Stopping a sequence leaves the outputs as they are.
            self._left_on, self._running = self._outputs_on(), None
        elif command == "out:off":
            self._left_on.discard("analog")
        elif (output := OUTPUT.fullmatch(command)) and output[1] == "off":
            self._left_on.discard(int(output[2]))
        elif not re.fullmatch(r"out:ana:clr|inp:bin\(1:\d+\):def\((pf|[\d.]+)\)", command):
            return None
        return ""

    def _query(self, command):
        if command == "inp:bin(1):get?":
            return f"12,{self.mask};"
        if command == "inp:buf:get?":
            return self._buffer.pop(0) if self._buffer else "12,empty;"
        if command == "seq:status?(step)":
            played = self._running
            return f"12,{int(bool(played) and time.monotonic() < played.began_s + played.end_s)};"
        return None

    def _run(self):
        played, now_s, values = Played(time.time_ns(), time.monotonic()), 0.0, {}
        for command in self._stored:
            if setting := SETTING.fullmatch(command):
                values[setting[1]] = tuple(map(float, setting.groups()[1:]))
            elif command in ("out:on", "out:off"):
                played.states.append((now_s, dict(values) if command == "out:on" else {}))
            elif output := OUTPUT.fullmatch(command):
                played.flashes.append((now_s, int(output[2]), output[1] == "on"))
            elif command == "inp:buf:sam(bin,on)":
                played.reference_s = now_s
                played.changes = sorted((now_s + s, n, on) for s, n, on in self.contacts())
            elif wait := WAIT.fullmatch(command):
                awaited = [int(number) for number in re.findall(r"\d+", wait[1] or "")]
                closings_s = [at_s for at_s, n, on in played.changes if on and n in awaited]
                now_s = min([now_s + float(wait[2]), *closings_s])
        played.end_s, mask = now_s, self.mask | self.mask_at_fault
        self._buffer.append(f"12,bin,{TIMER_S + played.reference_s:.9e},{mask},0;")
        for at_s, number, closed in played.changes:
            mask = mask | 1 << number - 1 if closed else mask & ~(1 << number - 1)
            if at_s <= now_s:
                self._buffer.append(f"12,bin,{TIMER_S + at_s:.4f},{mask},1,0")
        self._running = played
        self.played.append(played)
        self.on_played(played)
