"""The impedance of each element as its nameplate gives it. The standards override parts."""

from arcflash.shortcircuit.network import Network
from arcflash.shortcircuit.passive import Leakage, Line, ThreeWindingTransformer, Transformer
from arcflash.shortcircuit.solver import OPEN
from arcflash.shortcircuit.sources import FaultLevel, Feed, Generator, Motor, Source

# A star arm can come out as nothing at all; this share of the largest stands in for it.
_LEAST_ARM = 1e-6


class Nameplate:
    """Impedances in ohms, with machines at their subtransient values and nothing corrected."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def kv(self, bus: str) -> float:
        return self.network.buses[bus].voltage_kv

    def resistance_factor(self, line: Line) -> float:
        return 1.0

    def transformer_factor(self, name: str, pair: Leakage, lv_kv: float) -> float:
        return 1.0

    def level(self, feed: Feed) -> FaultLevel:
        return feed

    def feed_factor(self, feed: Feed) -> float:
        return 1.0

    def correction(self, generator: Generator) -> float:
        """The factor on all three sequences."""
        return 1.0

    def generator_factor(self, generator: Generator) -> float | None:
        """None leaves the machine out."""
        return self.correction(generator)

    def motor_factor(self, motor: Motor) -> float | None:
        """None leaves the machine out."""
        return 1.0

    def source(self, source: Source) -> complex:
        if isinstance(source, Feed):
            return self.level(source).ohm(self.kv(source.bus)) * self.feed_factor(source)
        factor = (
            self.motor_factor(source)
            if isinstance(source, Motor)
            else self.generator_factor(source)
        )
        return OPEN if factor is None else factor * source.ohm

    def line(self, line: Line, ohm: complex) -> complex:
        """`ohm`, of either sequence, at the temperature that the study assumes."""
        return complex(ohm.real * self.resistance_factor(line), ohm.imag)

    def transformer(self, name: str, unit: Transformer, *, zero: bool = False) -> complex:
        """The leakage impedance on the LV side."""
        factor = self.transformer_factor(name, unit, self.kv(unit.lv_bus))
        return (unit.zero_pu if zero else unit.pu) * factor * unit.lv_kv**2 / unit.rating_mva

    def star(
        self, name: str, unit: ThreeWindingTransformer, *, zero: bool = False
    ) -> list[complex]:
        """The three arms of the equivalent star, on the HV side. One may be negative."""
        third_kv = unit.lv_kv if unit.lv_bus is None else self.kv(unit.lv_bus)
        ab, ac, bc = (
            (pair.zero_pu if zero else pair.pu)
            * self.transformer_factor(name, pair, lv_kv)
            * (unit.hv_kv**2 / pair.rating_mva)
            for pair, lv_kv in zip(
                unit.pairs, (self.kv(unit.mv_bus), third_kv, third_kv), strict=True
            )
        )
        arms = (ab + ac - bc) / 2, (ab + bc - ac) / 2, (ac + bc - ab) / 2
        least = _LEAST_ARM * max(map(abs, arms))
        return [arm if abs(arm) > least else complex(0, least) for arm in arms]


class Sustained(Nameplate):
    """After about 30 cycles: no motors, and generators at their transient reactance."""

    def generator_factor(self, generator: Generator) -> float | None:
        if generator.kind == "condenser":
            return None
        return (
            generator.xd_transient_pu or generator.xd_subtransient_pu
        ) / generator.xd_subtransient_pu

    def motor_factor(self, motor: Motor) -> float | None:
        return None
