"""Protection elements, each stepped once a scan."""

from arcflash import CURVES
from bench.config.protection import Differential, Instantaneous, TimeOvercurrent
from bench.waveforms.circuit import Complexes

_DROPOUT_RATIO = 0.95
# Sums of scan times fall a hair short of a delay that is a whole number of scans.
_ROUNDING = 1e-9


class Timer:
    """Runs out once its input has held for `delay_ms`, and resets at once."""

    def __init__(self, delay_ms: float, scan_ms: float) -> None:
        self._delay_ms, self._scan_ms = delay_ms, scan_ms
        self._scans = 0

    def step(self, running: bool) -> bool:
        self._scans = self._scans + 1 if running else 0
        return running and (self._scans - 1) * self._scan_ms >= self._delay_ms - _ROUNDING


class Overcurrent:
    """ANSI 50 and 51. A block holds the timer at zero, and leaves the pickup alone."""

    def __init__(
        self, setting: Instantaneous | TimeOvercurrent, scan_ms: float, pickup_delay_ms: float
    ) -> None:
        self._pickup_a, self._scan_ms = setting.pickup_a, scan_ms
        self._curve, self._dial = CURVES["definite"], 0.0
        if isinstance(setting, TimeOvercurrent):
            self._curve = CURVES[setting.curve or "definite"]
            self._dial = setting.dial or (setting.delay_ms or 0) / 1000
        self._confirm = Timer(pickup_delay_ms, scan_ms)
        self._above = self._timing = self.picked_up = False
        self._travel = 0.0

    def step(self, rms_a: float, *, blocked: bool) -> bool:
        """Whether the element operates."""
        multiple = rms_a / self._pickup_a
        self._above = multiple > (_DROPOUT_RATIO if self._above else 1)
        self.picked_up = self._confirm.step(self._above)
        was_timing, self._timing = self._timing, self.picked_up and not blocked
        if not self._timing:
            reset_ms = (
                0 if blocked else self._curve.reset_ms(min(multiple, _DROPOUT_RATIO), self._dial)
            )
            self._travel = max(self._travel - self._scan_ms / reset_ms, 0) if reset_ms else 0
            return False
        operate_ms = self._curve.operate_ms(max(multiple, 1 + _ROUNDING), self._dial)
        if operate_ms and was_timing:
            self._travel += self._scan_ms / operate_ms
        return not operate_ms or self._travel >= 1 - _ROUNDING


def differs(setting: Differential, phasors_a: Complexes) -> bool:
    """ANSI 87B, phase by phase. Every CT counts current out of the bus."""
    by_ct_a = phasors_a.reshape(-1, 3)
    restraint_a = abs(by_ct_a).max(axis=0) * setting.slope_percent / 100
    lost_a = abs(by_ct_a.sum(axis=0))
    return bool(((lost_a > setting.pickup_a) & (lost_a > restraint_a)).any())
