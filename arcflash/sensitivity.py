"""How the energy moves when one input does."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arcflash.checks import Array, Checks
from arcflash.energy import NOT_CLEARED, incident_energies
from arcflash.errors import RangeError, Violation
from arcflash.location import Location, Locations
from arcflash.methods.prepare import as_array, checked_arcs
from arcflash.protection import Protection
from arcflash.results import Current, Results

SWEEPS = (
    "voc_kv",
    "ibf_ka",
    "gap_mm",
    "distance_mm",
    "height_mm",
    "width_mm",
    "opening_mm",
    "t_ms",
)
"""What `sweep` can vary. `opening_mm` is the height and the width together."""


def sweep(
    location: Location,
    field: str,
    values: ArrayLike,
    duration: tuple[float, float] | Protection | None = None,
    *,
    cap_2s: bool = False,
) -> Results:
    """The results as `field` takes each of `values`. Raises `RangeError`.

    `duration` is the full and the reduced time in ms, or a `Protection`, which is read at each
    point's own arcing currents; that shows where less current means more energy. It is left out
    when the field is `t_ms`.
    """
    checks = Checks()
    checks.one_of("field", field, SWEEPS)
    points = np.ravel(as_array("values", values, checks))
    if field == "t_ms" and duration is not None:
        given = duration.name if isinstance(duration, Protection) else duration[0]
        checks.add("duration", given or "a chain of parts", "left out when t_ms is swept")
    if field != "t_ms" and duration is None:
        checks.add("duration", None, "a time, or the protection that gives one")
    checks.finish()

    if duration is None:
        return incident_energies(varied(location, {}), points, cap_2s=cap_2s)
    names = ("height_mm", "width_mm") if field == "opening_mm" else (field,)
    locations = varied(location, dict.fromkeys(names, points))
    if not isinstance(duration, Protection):
        return incident_energies(locations, *duration, cap_2s=cap_2s)

    def times_ms(iarc_ka: Array, current: Current) -> list[float]:
        currents_ka = np.broadcast_to(iarc_ka, points.shape).tolist()
        return [duration.duration(ka, current).longest_ms for ka in currents_ka]

    full, reduced = checked_arcs(locations)
    full_ms, reduced_ms = times_ms(full.iarc_ka, "full"), times_ms(reduced.iarc_ka, "reduced")
    if not cap_2s and NOT_CLEARED in reduced_ms:
        limit = (
            "where the protection picks up at the reduced arcing current; "
            "narrow the range, lower the pickup, or choose the 2 s cap"
        )
        raise RangeError([Violation(field, float(points[reduced_ms.index(NOT_CLEARED)]), limit)])
    return incident_energies(locations, full_ms, reduced_ms, cap_2s=cap_2s)


def varied(location: Location, changes: Mapping[str, Any]) -> Locations:
    return Locations(**(asdict(location) | dict(changes)))
