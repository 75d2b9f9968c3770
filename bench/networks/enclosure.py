"""The equipment of an arc, described in a few words at the command line."""

from dataclasses import dataclass

from arcflash import PRESETS, Config, Location, default_method
from bench.errors import BenchError
from bench.inputs.names import suggest

# Switchgear of IEEE 1584-2018's tables, from the lowest voltage up.
_TYPICAL = ("switchgear_lv", "switchgear_5kv_45in", "switchgear_15kv")


@dataclass(frozen=True)
class Enclosure:
    """No `preset` means the typical switchgear of each bus's voltage."""

    config: Config
    preset: str | None = None
    distance_mm: float | None = None
    gap_mm: float | None = None

    def __post_init__(self) -> None:
        if self.preset is not None and self.preset not in PRESETS:
            raise BenchError(f"there is no preset '{self.preset}'; {suggest(self.preset, PRESETS)}")

    def location(self, kv: float, bolted_ka: float) -> Location:
        typical = next((name for name in _TYPICAL if kv <= PRESETS[name].max_kv), None)
        return Location(
            voc_kv=kv,
            ibf_ka=bolted_ka,
            method=default_method(kv),
            preset=self.preset or typical,
            config=self.config,
            distance_mm=self.distance_mm,
            gap_mm=self.gap_mm,
        )
