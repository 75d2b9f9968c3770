"""Relays that decide as in a virtual run, and record the currents that the CMC really gives."""

from dataclasses import replace

from bench.contacts import read_contacts
from comtrade_io import read_record


class Rehearsal:
    """`shot` is the folder of the virtual shot that the CMC plays now."""

    def __init__(self, virtual, cmc):
        self._virtual, self._cmc = virtual, cmc
        cmc.contacts = self._contacts

    def _contacts(self):
        self.shot = self._virtual.shot_folder(len(self._cmc.played) + 1)
        log = read_contacts(self.shot / "test_set.csv")
        self._was_ns = log.inception_ns
        return [((ns - log.inception_ns) / 1e9, int(n), on) for ns, n, on in log.changes]

    def shift_ns(self, played):
        return played.inception_ns - self._was_ns

    def record(self, played, relay, triple):
        was = read_record(self.shot / f"{relay}.cfg")
        times_s = was.times_s + (was.start_ns - self._was_ns) / 1e9
        return replace(
            was,
            station="substation",
            start_ns=was.start_ns + self.shift_ns(played),
            trigger_ns=was.trigger_ns + self.shift_ns(played),
            analog=tuple(
                replace(channel, values=played.samples(f"i({triple}:{phase})", times_s))
                for phase, channel in enumerate(was.analog, 1)
            ),
        )
