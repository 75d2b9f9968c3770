"""Power-system maths: short circuit, relay curves, incident energy and PPE."""

from arcflash.errors import ArcFlashError

__all__ = ["ArcFlashError"]
