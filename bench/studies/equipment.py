"""The TOML keys that describe an enclosure and its method, the same in every kind of file."""

from pydantic import field_validator

from arcflash import PRESETS, Config, EquipmentClass, Location, Method, default_method
from bench.inputs.names import suggest
from bench.inputs.toml import Table


class Equipment(Table):
    """`arcflash.Location` without its voltage and current; each key is that field's name.

    Ranges depend on the voltage, so check them with `arcflash.check(equipment.location(...))`.
    """

    preset: str | None = None
    method: Method | None = None
    config: Config | None = None
    gap_mm: float | None = None
    distance_mm: float | None = None
    height_mm: float | None = None
    width_mm: float | None = None
    depth_mm: float | None = None
    equipment_class: EquipmentClass | None = None
    grounded: bool = False
    with_85_percent: bool = True
    boundary_j_cm2: float | None = None

    @field_validator("preset")
    @classmethod
    def _known_preset(cls, name: str | None) -> str | None:
        if name is not None and name not in PRESETS:
            raise ValueError(f"{name!r} is not known; {suggest(name, PRESETS)}")
        return name

    @field_validator("config", mode="before")
    @classmethod
    def _any_letter_case(cls, config: object) -> object:
        return config.upper() if isinstance(config, str) else config

    def location(self, *, voc_kv: float, ibf_ka: float) -> Location:
        """With no method stated: IEEE 1584-2018 up to 15 kV, and Lee above."""
        keys = {name: getattr(self, name) for name in Equipment.model_fields}
        keys["method"] = self.method or default_method(voc_kv)
        return Location(voc_kv=voc_kv, ibf_ka=ibf_ka, **keys)
