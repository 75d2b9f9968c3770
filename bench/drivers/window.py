"""When a shot was played, by a relay's own clock."""

import time
from dataclasses import dataclass

from bench.config.devices import Device
from bench.errors import BenchError
from bench.sntp import read_clock

_UNKNOWN_CLOCK_ERROR_MS = 1000
_LARGEST_CLOCK_ERROR_MS = 30_000
# For the rounding of stamps, and for drift since the clock was read.
_MARGIN_MS = 20


@dataclass(frozen=True)
class Window:
    """In UTC, on a clock that may be wrong by `tolerance_ns`."""

    start_ns: int
    end_ns: int
    tolerance_ns: int

    def miss(self, stamp_ns: int) -> str:
        """How a stamp lies outside the shot, in words; empty if it lies inside."""
        if stamp_ns < self.start_ns - self.tolerance_ns:
            return f"{(self.start_ns - stamp_ns) / 1e9:.3f} s before this shot"
        if stamp_ns > self.end_ns + self.tolerance_ns:
            return f"{(stamp_ns - self.end_ns) / 1e9:.3f} s after this shot"
        return ""


class ShotClock:
    """Keeps shots so far apart that no stamp of the relay can fit two of them."""

    def __init__(self, name: str, device: Device) -> None:
        self._name, self._device = name, device
        self._offset_ns = self._tolerance_ns = self._start_ns = 0
        # A run that was killed may have played a shot just now.
        self._ended_s: float | None = time.monotonic()

    def begin(self) -> None:
        device = self._device
        reading = read_clock(self._name, device.sntp) if device.sntp else None
        error_ms = reading.uncertainty_ns / 1e6 if reading else device.clock_error_ms
        tolerance_ms = (_UNKNOWN_CLOCK_ERROR_MS if error_ms is None else error_ms) + _MARGIN_MS
        if error_ms and error_ms > _LARGEST_CLOCK_ERROR_MS:
            raise BenchError(
                f"{self._name}: a clock that may be over {_LARGEST_CLOCK_ERROR_MS / 1000:g} s "
                "wrong cannot tell shots apart; set it, or set options.match_by_time = false"
            )
        # A spoilt shot is never ended.
        since_s = 0 if self._ended_s is None else time.monotonic() - self._ended_s
        time.sleep(max(0, 2 * tolerance_ms / 1000 - since_s))
        self._offset_ns = reading.offset_ns if reading else 0
        self._tolerance_ns = round(tolerance_ms * 1e6)
        self._start_ns, self._ended_s = time.time_ns(), None

    def end(self) -> Window:
        self._ended_s = time.monotonic()
        return Window(
            self._start_ns + self._offset_ns, time.time_ns() + self._offset_ns, self._tolerance_ns
        )
