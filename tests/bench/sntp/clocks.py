"""A device whose clock is wrong by a known amount, written from RFC 4330 alone."""

import socket
import struct
import threading
import time
from contextlib import contextmanager


def ntp_time(unix_s):
    seconds, fraction = divmod(unix_s + 2_208_988_800, 1)
    return struct.pack("!II", int(seconds) % 2**32, int(fraction * 2**32))


@contextmanager
def device_clock(ahead_s=0.0, *, precision=-18, way_back_s=0.0, change=lambda reply: [reply]):
    """Yields its address. `change` gives the datagrams to send in place of a reply."""

    def serve():
        while not done.is_set():
            try:
                request, client = link.recvfrom(512)
            except TimeoutError:
                continue
            now = ntp_time((time.time() + ahead_s) // 2.0**precision * 2.0**precision)
            head = struct.pack("!BBbb8x4s", 0x24, 2, 4, precision, b"GPS\0")
            time.sleep(way_back_s)
            for datagram in change(head + now + request[40:48] + now + now):
                link.sendto(datagram, client)

    done = threading.Event()
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.bind(("127.0.0.1", 0))
        link.settimeout(0.02)
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"127.0.0.1:{link.getsockname()[1]}"
        finally:
            done.set()
            thread.join()
