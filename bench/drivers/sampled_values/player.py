"""The Sampled Values test set: its streams, its checks, and the evidence that it saves."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import goose
from bench.config.plan import MAX_FAULT_MS
from bench.contacts import ContactLog, write_contacts
from bench.drivers.ethernet import as_bench_errors, host_clock
from bench.drivers.protocols import Setup
from bench.drivers.sampled_values.inputs import Inputs
from bench.drivers.sampled_values.options import SAMPLES_A_CYCLE, SampledValuesOptions
from bench.drivers.sampled_values.streamer import Streamer
from bench.drivers.sampled_values.take import LOOP_PRIORITY, Take
from bench.drivers.sampled_values.waveform import Waveform, at_rest
from bench.errors import BenchError, SpoiltShotError
from bench.inputs.paths import resolve
from bench.runfolder import ClockReading
from bench.shots import Shot
from comtrade_io import write_comtrade
from goose import live

_LISTEN_FOR_RIVALS_S = 0.05


class SampledValuesPlayer:
    """Sends nothing until the first shot, and from then on zeros between shots."""

    def __init__(self, setup: Setup, name: str, stack: ExitStack) -> None:
        self._setup, self._name, self._stack = setup, name, stack
        self._options = options = SampledValuesOptions.model_validate(
            setup.lab.devices[name].options
        )
        self._rate_hz = SAMPLES_A_CYCLE * setup.lab.frequency_hz
        self._breakers = options.breakers(setup.lab)
        scl = goose.load_scl(resolve(setup.config_folder, options.scl)) if options.scl else None
        self._link = stack.enter_context(live.open_sender(options.interface))
        listener = stack.enter_context(live.open_listener(options.interface, sampled_values=False))
        self._inputs = Inputs(listener, options, scl)
        self._frames = _frames_at_rest(options, self._link.address)
        self._streamer: Streamer | None = None
        self._log: ContactLog | None = None

    def identify(self) -> str:
        options = self._options
        with as_bench_errors():
            self._link.check()
            self._inputs.require_alive()
            self._require_no_rival()
        with live.real_time(LOOP_PRIORITY) as granted:
            priority = "with" if granted else "without"
        names = ", ".join(stream.sv_id for stream in options.streams.values())
        flag = "on" if options.simulation else "off"
        return (
            f"9-2LE as {names} on {options.interface}, simulation flag {flag}, "
            f"{priority} real-time priority"
        )

    def watch(self, shot: Shot) -> None:
        self._log = None

    def play(self, shot: Shot, stem: Path, cue: Callable[[], None]) -> str | None:
        waveform = Waveform(self._setup, self._options, shot)
        with as_bench_errors():
            self._link.check()
            streamer = self._streaming()
            self._inputs.require_alive()
            with live.open_listener(self._options.interface, goose=False) as echo:
                take = Take(waveform, streamer, self._inputs, self._frames, self._breakers)
                take.run(echo, cue)
            span = range(*waveform.judged)
            take.departures.write(stem.with_suffix(".csv"), span)
            self._link.check()
            self._require_true_to_time(take, span, streamer)
            self._log = take.contact_log()
        record, inception_ns = waveform.record(), self._log.inception_ns
        start_ns = inception_ns - (record.trigger_ns or 0)
        record = replace(record, device=self._name, start_ns=start_ns, trigger_ns=inception_ns)
        write_comtrade(record, stem.with_suffix(".cfg"))
        return waveform.breaker

    def collect(self, shot: Shot, stem: Path) -> Path | None:
        if self._log is None:
            return None
        write_contacts(path := stem.with_suffix(".csv"), self._log)
        return path

    def read_clock(self) -> ClockReading:
        return host_clock(self._name)

    def _streaming(self) -> Streamer:
        if self._streamer is None:
            plan, options = self._setup.lab.plan, self._options
            most_ms = plan.prefault_ms + MAX_FAULT_MS + plan.postfault_ms + 2 * options.settle_ms
            capacity = round((most_ms / 1000 + 1) * self._rate_hz)
            frames = list(self._frames.values())
            self._streamer = Streamer(
                options.interface, frames, self._rate_hz, capacity, self._stack
            )
        self._streamer.check()
        return self._streamer

    def _require_no_rival(self) -> None:
        """A relay would mix another's samples with ours, unless the simulation flag parts them."""
        options, tally = self._options, live.Tally()
        with live.open_listener(options.interface, goose=False) as listener:
            time.sleep(_LISTEN_FOR_RIVALS_S)
            tally.take(listener.receive(0))
        ours = {stream.sv_id for stream in options.streams.values()}
        for stream in tally.streams if self._streamer is None else ():
            if stream.name in ours and stream.simulated == options.simulation:
                raise BenchError(
                    f"{stream.src} already sends {stream.name}; disconnect it, or change sv_id"
                )

    def _require_true_to_time(self, take: Take, span: range, streamer: Streamer) -> None:
        limit_ms = self._setup.lab.devices[self._name].resolution_ms
        remedy = "lessen the host's load" if streamer.real_time else live.PRIORITY_REMEDY
        if missing := take.departures.missing(span):
            raise SpoiltShotError(
                f"{missing} frames were not seen to leave {self._options.interface}; {remedy}"
            )
        # Any frame's lateness can shift a trip by as much, so it must lie within the uncertainty.
        if (late_ms := take.departures.most_late_ms(span)) > limit_ms:
            raise SpoiltShotError(
                f"a sample left {late_ms:.3f} ms late, which is more than the resolution_ms of "
                f"{self._name}, {limit_ms:g}; raise that, or {remedy}"
            )
        if differing := take.departures.differing(span, take.intended(span)):
            raise SpoiltShotError(
                f"{differing} frames had left before the breaker's opening was worked out; {remedy}"
            )


def _frames_at_rest(options: SampledValuesOptions, src: str) -> dict[str, bytes]:
    values, qualities = (tuple(column) for column in at_rest(1, 1)[0, 0].T.tolist())
    frames = {}
    for index, (relay, stream) in enumerate(options.streams.items()):
        asdu = goose.Asdu(
            sv_id=stream.sv_id,
            smp_cnt=0,
            values=values,
            qualities=qualities,
            conf_rev=stream.conf_rev,
            smp_synch=options.smp_synch,
        )
        frame = goose.SvFrame(
            dst=stream.dst or f"01:0c:cd:04:00:{index:02x}",
            src=src,
            vlan_id=stream.vlan_id,
            vlan_priority=stream.vlan_priority,
            app_id=0x4000 + index if stream.app_id is None else stream.app_id,
            simulation=options.simulation,
            asdus=(asdu,),
        )
        frames[relay] = goose.encode_sv(frame)
    return frames


@contextmanager
def open_player(setup: Setup, name: str) -> Iterator[SampledValuesPlayer]:
    with ExitStack() as stack:
        with as_bench_errors():
            player = SampledValuesPlayer(setup, name, stack)
        yield player
