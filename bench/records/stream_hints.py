"""What a capture of Sampled Values may not show by itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from goose import Scl


@dataclass(frozen=True, kw_only=True)
class StreamHints:
    sv_id: str | None = None
    rate_hz: float | None = None
    currents: int | None = None
    scl: "Scl | None" = None
