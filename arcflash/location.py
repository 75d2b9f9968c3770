"""Where an arc may burn: the system, the electrodes, the enclosure and the worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Generic, Literal, TypeVar, get_args

from numpy.typing import ArrayLike

Method = Literal["ieee1584_2018", "ieee1584_2002", "lee", "doughty_neal"]
Config = Literal["VCB", "VCBB", "HCB", "VOA", "HOA"]
EquipmentClass = Literal["switchgear", "mcc_panel", "cable", "open_air"]

METHODS: Mapping[Method, str] = MappingProxyType(
    {
        "ieee1584_2018": "IEEE 1584-2018",
        "ieee1584_2002": "IEEE 1584-2002",
        "lee": "Lee",
        "doughty_neal": "Doughty-Neal",
    }
)
"""Each method's key, and its name for people."""

CONFIGS: tuple[Config, ...] = get_args(Config)
OPEN_AIR: tuple[Config, ...] = ("VOA", "HOA")
EQUIPMENT_CLASSES: tuple[EquipmentClass, ...] = get_args(EquipmentClass)
GEOMETRY = ("gap_mm", "distance_mm", "height_mm", "width_mm", "depth_mm")


@dataclass(frozen=True)
class Preset:
    """Typical equipment of IEEE 1584-2018, tables 8 and 10, for use up to `max_kv`."""

    max_kv: float
    equipment_class: EquipmentClass
    gap_mm: float
    distance_mm: float
    height_mm: float
    width_mm: float
    depth_mm: float


# The standard says of the small boxes only whether they are deeper than 203.2 mm.
_SHALLOW_MM, _DEEP_MM = 100.0, 250.0

PRESETS: Mapping[str, Preset] = MappingProxyType(
    {
        "switchgear_15kv": Preset(15, "switchgear", 152, 914.4, 1143, 762, 762),
        "mcc_15kv": Preset(15, "switchgear", 152, 914.4, 914.4, 914.4, 914.4),
        "switchgear_5kv_36in": Preset(5, "switchgear", 104, 914.4, 914.4, 914.4, 914.4),
        "switchgear_5kv_45in": Preset(5, "switchgear", 104, 914.4, 1143, 762, 762),
        "mcc_5kv": Preset(5, "switchgear", 104, 914.4, 660.4, 660.4, 660.4),
        "switchgear_lv": Preset(1, "switchgear", 32, 609.6, 508, 508, 508),
        "mcc_lv_shallow": Preset(1, "mcc_panel", 25, 457.2, 355.6, 304.8, _SHALLOW_MM),
        "mcc_lv_deep": Preset(1, "mcc_panel", 25, 457.2, 355.6, 304.8, _DEEP_MM),
        "panelboard_lv_shallow": Preset(1, "mcc_panel", 25, 457.2, 355.6, 304.8, _SHALLOW_MM),
        "panelboard_lv_deep": Preset(1, "mcc_panel", 25, 457.2, 355.6, 304.8, _DEEP_MM),
        "cable_junction_box_shallow": Preset(1, "cable", 13, 457.2, 355.6, 304.8, _SHALLOW_MM),
        "cable_junction_box_deep": Preset(1, "cable", 13, 457.2, 355.6, 304.8, _DEEP_MM),
    }
)

Number = TypeVar("Number")


@dataclass(frozen=True, kw_only=True)
class Description(Generic[Number]):
    """The fields that `Location` and `Locations` share."""

    voc_kv: Number
    ibf_ka: Number
    method: Method = "ieee1584_2018"
    preset: str | None = None
    config: Config | None = None
    gap_mm: Number | None = None
    distance_mm: Number | None = None
    height_mm: Number | None = None
    width_mm: Number | None = None
    depth_mm: Number | None = None
    equipment_class: EquipmentClass | None = None
    grounded: bool = False
    with_85_percent: bool = True
    boundary_j_cm2: Number | None = None

    def __post_init__(self) -> None:
        if preset := PRESETS.get(self.preset or ""):
            for name in (*GEOMETRY, *(() if self.config in OPEN_AIR else ("equipment_class",))):
                if getattr(self, name) is None:
                    object.__setattr__(self, name, getattr(preset, name))


@dataclass(frozen=True, kw_only=True)
class Location(Description[float]):
    """One place to study, and the method to study it by. `check` says what is wrong with it.

    Every method needs `voc_kv` (line to line), `ibf_ka` (bolted, three-phase, symmetrical rms)
    and `distance_mm` (from the arc to the worker's face and chest). Besides:

    - ieee1584_2018: `config`, `gap_mm`, and for a box `height_mm` and `width_mm`. `depth_mm`
      matters only for a box under 508 mm both ways, below 600 V.
    - ieee1584_2002: `gap_mm` and `equipment_class`, which an open-air `config`, or a box above
      1 kV, implies. `grounded` means solidly grounded; the default gives the higher energy.
      `with_85_percent=False` leaves out the reduced-current case.
    - doughty_neal: `config`, to tell a box from open air.

    `preset` names an entry of `PRESETS`, which fills the dimensions that are not given. It never
    picks `config`: that depends on how the electrodes face the worker. `boundary_j_cm2` replaces
    the energy that defines the boundary, in any method but ieee1584_2018, which fixes it.
    """


@dataclass(frozen=True, kw_only=True)
class Locations(Description[ArrayLike]):
    """Many places of one method and configuration: `Location` with numbers that broadcast."""
