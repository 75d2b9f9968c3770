"""What the tables of a network have in common."""

from math import hypot
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

# Far beyond real equipment, and far inside what the arithmetic can hold.
_SMALLEST, _LARGEST = 1e-12, 1e9


def _not_vanishing(value: float) -> float:
    if 0 < value < _SMALLEST:
        raise ValueError(f"{value:g} is too small to be real; check the unit")
    return value


Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=_LARGEST), AfterValidator(_not_vanishing)]
NotNegative = Annotated[
    float, Field(strict=True, ge=0, le=_LARGEST), AfterValidator(_not_vanishing)
]
Fraction = Annotated[Positive, Field(le=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=100_000)]


class Table(BaseModel):
    """Immutable, with finite numbers and no key that we do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def _one_of(self, *keys: str, required: bool = True) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} say the same thing; keep one")
        if required and not given:
            raise ValueError(f"a value is missing; add one of {', '.join(keys)}")

    def _together(self, *keys: str) -> None:
        absent = [key for key in keys if getattr(self, key) is None]
        if 0 < len(absent) < len(keys):
            raise ValueError(f"{' and '.join(keys)} go together; add {' and '.join(absent)}")


class Element(Table):
    """Anything that is joined to buses and that an operating mode can take out."""

    in_service: bool = True

    @property
    def terminals(self) -> dict[str, str]:
        """The buses that it is joined to, by the key that names each."""
        raise NotImplementedError


class Shunt(Element):
    """An element on one bus."""

    bus: str

    @property
    def terminals(self) -> dict[str, str]:
        return {"bus": self.bus}


class Series(Element):
    """An element between two buses of one voltage."""

    from_bus: str
    to_bus: str

    @property
    def terminals(self) -> dict[str, str]:
        return {"from_bus": self.from_bus, "to_bus": self.to_bus}


class Neutral(Table):
    """The impedance between a star point and earth; solid when both parts are left out."""

    r_ohm: NotNegative = 0.0
    x_ohm: NotNegative = 0.0

    @property
    def ohm(self) -> complex:
        return complex(self.r_ohm, self.x_ohm)


def from_magnitude(magnitude: float, r_over_x: float) -> complex:
    """The impedance with this magnitude and R/X."""
    return complex(r_over_x, 1) * magnitude / hypot(r_over_x, 1)


def either_ratio(x_over_r: float | None, r_over_x: float | None, default: float = 0.0) -> float:
    """R/X, from whichever way round it was given."""
    if x_over_r is not None:
        return 1 / x_over_r
    return default if r_over_x is None else r_over_x
