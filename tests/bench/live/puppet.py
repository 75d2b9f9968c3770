"""A relay that does only what a test tells it to."""

import time
from contextlib import ExitStack, suppress
from threading import Lock

import goose
from goose import live

GOCB_REF = "R/LLN0$GO$trip"


class Puppet:
    """While it is `muted`, or for `losing` frames, none of its GOOSE gets through."""

    def __init__(self, lan, stack: ExitStack):
        self._lan, self._sender = lan, lan.relays.open(live.open_sender, "relay0")
        self.muted, self.losing, self._sending = False, 0, Lock()
        frame = goose.GooseFrame(gocb_ref=GOCB_REF, data=(False,))
        self._publisher = stack.enter_context(live.Publisher(self, frame, max_time_ms=50))
        self._ear = lan.relays.open(live.open_listener, "relay0", goose=False)
        self.samples = []

    def send(self, wire):
        with self._sending:
            if self.muted or self.losing:
                self.losing = max(self.losing - 1, 0)
                return True
            return self._sender.send(wire)

    def check(self):
        pass

    def trip(self):
        self._publisher.publish([True])

    def reset(self, *_):
        self._publisher.publish([False])

    def mute(self):
        with self._sending:  # Or a frame that is on its way out would come after this.
            self.muted = True

    def cut(self):
        self.mute()
        self._lan.relays.ip("link set dev relay0 down")

    def listen(self):
        """All the Sampled Values that have come so far."""
        while frames := self._ear.receive(0):
            self.samples += frames
            if len(frames) < live.BATCH_FRAMES:
                break
        return self.samples

    def is_energised(self):
        """What a relay would be left with: the last sample that came, after a moment."""
        time.sleep(0.1)
        with suppress(live.LinkError):
            self.listen()
        return bool(self.samples) and any(goose.decode_sv(self.samples[-1].wire).asdus[0].values)
