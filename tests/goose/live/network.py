"""Network namespaces for tests.

They have no name: one lives only while a file descriptor or a process holds it. So none can clash
with another test's, and none outlives a test that is killed.
"""

import ctypes
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

CLONE_NEWNET = 0x40000000
OWN_NAMESPACE = "/proc/thread-self/ns/net"
PATIENCE_S = 60


def _libc(name, *arguments):
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _new_namespace():
    def in_a_thread():
        _libc("unshare", CLONE_NEWNET)
        return os.open(OWN_NAMESPACE, os.O_RDONLY)

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(in_a_thread).result()


def lacking():
    """Why no namespace can be made here; empty if one can."""
    if sys.platform != "linux" or not shutil.which("ip"):
        return "needs Linux with iproute2"
    try:
        os.close(_new_namespace())
    except OSError:
        return "needs the privilege to make network namespaces (root)"
    return ""


def until(condition, what):
    end_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < end_s, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found


class Program(subprocess.Popen):
    """Its output goes to files, so that it never waits for a reader."""

    def __init__(self, command, log):
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("wb") as out, self._err.open("wb") as err:
            # A suite that runs in the background would pass on its ignored Ctrl-C.
            words = ["env", "--default-signal=INT", *map(str, command)]
            super().__init__(words, stdin=subprocess.DEVNULL, stdout=out, stderr=err)

    @property
    def out(self):
        return self._out.read_text(encoding="utf-8")

    @property
    def err(self):
        return self._err.read_text(encoding="utf-8")

    @property
    def messages(self):
        """The whole JSON lines so far."""
        return [json.loads(line) for line in self.out.split("\n")[:-1]]

    def said(self, words):
        until(lambda: words in self.out + self.err or self.poll() is not None, words)
        assert words in self.out + self.err, self.err
        return self

    def stop(self, number=signal.SIGINT):
        self.send_signal(number)
        return self.wait(PATIENCE_S)

    def end(self):
        self.kill()
        self.wait()


class Namespace:
    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        self._descriptor = _new_namespace()
        stack.callback(os.close, self._descriptor)
        self.path = f"/proc/{os.getpid()}/fd/{self._descriptor}"

    @contextmanager
    def entered(self):
        """This thread, and the threads and processes that it starts, are inside."""
        with Path(OWN_NAMESPACE).open("rb") as before:
            _libc("setns", self._descriptor, CLONE_NEWNET)
            try:
                yield
            finally:
                _libc("setns", before.fileno(), CLONE_NEWNET)

    def ip(self, words):
        with self.entered():
            done = subprocess.run(["ip", *words.split()], capture_output=True, text=True)
        assert not done.returncode, done.stderr
        return done.stdout

    def start(self, *command):
        log = self._folder / f"program{len(list(self._folder.glob('program*.out')))}"
        with self.entered():
            program = Program(command, log)
        self._stack.callback(program.end)
        return program

    def relaybench(self, *arguments):
        return self.start(sys.executable, "-m", "bench", *arguments)

    def open(self, opener, *arguments, **keys):
        """A socket stays in the namespace in which it was opened."""
        with self.entered():
            return self._stack.enter_context(opener(*arguments, **keys))


class Lan:
    """`bench0` in `bench` and `relay0` in `relays`: on one cable, or through a bridge."""

    def __init__(self, stack, folder, bridged):
        self.bench, self.relays = Namespace(stack, folder), Namespace(stack, folder)
        ends = [(self.bench, "bench0"), (self.relays, "relay0")]
        if bridged:
            switch = Namespace(stack, folder)
            switch.ip("link add name switch up type bridge")
            for number, (side, name) in enumerate(ends):
                switch.ip(
                    f"link add name port{number} type veth peer name {name} netns {side.path}"
                )
                switch.ip(f"link set dev port{number} master switch up")
        else:
            self.bench.ip(
                f"link add name bench0 type veth peer name relay0 netns {self.relays.path}"
            )
        for side, name in ends:
            side.ip(f"link set dev {name} up")
        for side, name in ends:
            until(lambda s=side, n=name: "state UP" in s.ip(f"link show dev {n}"), "a link")
        if bridged:
            until(lambda: switch.ip("-d link show").count("state forwarding") == 2, "the bridge")


@contextmanager
def lan_in(folder, *, bridged=False):
    with ExitStack() as stack:
        yield Lan(stack, folder, bridged)


def heard(listener, enough):
    """What the listener hears until `enough`: a count, or a test of the frames so far."""
    frames = []

    def done():
        frames.extend(listener.receive(0.05))
        return len(frames) >= enough if isinstance(enough, int) else enough(frames)

    until(done, "frames")
    return frames
